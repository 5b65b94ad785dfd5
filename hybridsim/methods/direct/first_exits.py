"""The first exits of a direct point's replicas, and the lifetime that they give."""

import math
from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.lifetimes import Lifetime, waited_lifetime
from hybridsim.analysis.rates import SOURCES, windows
from hybridsim.analysis.spread import Spread, waited_spread
from hybridsim.analysis.visits import TALLY, TALLY_COLUMNS, WATCH, tally
from hybridsim.methods.interface import Evidence, Reader
from hybridsim.model.records import STATES, Floats, Records
from hybridsim.simulation.point import Point

# `stay` is the age at which a replica left its start. It is 0 if it was never in that state.
_FIRST_EXIT = np.dtype([*TALLY.descr, ("replica", "i8"), ("stay", "f8")])
_VISITS = ("point", "replica", "state", "end", "left_censored", "right_censored")
# While k adapts to a draw, its rate changes: much for so many tau, and a little for so many.
_YOUNG_TAUS, _ADAPTING_TAUS = 2, 5
_YOUNG_DWELLS = 4


def exit_pair(point: Point) -> int:
    """The first place in `PAIRS` of an exit from the point's start."""
    return SOURCES.index(STATES.index(point.state))


def first_exits(point: Point, read: Reader) -> Records:
    """A replica that was never in the point's state has no first exit from it."""
    replicas, visits = read("replicas")["replica"], read("visits")
    rows, first = np.zeros(len(replicas), _FIRST_EXIT), visits[visits["left_censored"] == 1]
    rows[list(TALLY.names or ())] = tally(visits, *_window(point), len(rows), first_exits=True)
    rows["stay"][: len(first)] = _stays(point, first)
    rows["point"], rows["replica"] = point.number, replicas
    for name in ("count", "exposure"):
        rows[name][rows["stay"] == 0] = 0
    return rows


def all_first_exits(evidence: Evidence) -> Iterator[Records]:
    """Tally those of every point that has visits, without planning the sweep."""
    settings = evidence.columns(WATCH)
    for visits in evidence.by_point("visits", TALLY_COLUMNS):
        (window,) = windows(None, None, *settings[:, number := visits["point"][0]])
        rows = tally(visits, window.start, window.end, evidence.sizes[number], first_exits=True)
        rows["point"] = number
        yield rows


def lifetime(point: Point, rows: Records) -> Lifetime:
    if watch_of(point) <= 0:
        return Lifetime("unknown", reason="The run is too short to recognise a state.")
    return waited_lifetime(rows["stay"], watch_of(point), _ADAPTING_TAUS * _tau(point))


def spread(point: Point, rows: Records, found: Lifetime) -> Spread:
    young = max(_YOUNG_DWELLS * point.settings.min_dwell, _YOUNG_TAUS * _tau(point))
    return waited_spread(rows["stay"], found, young, watch_of(point))


def watch_of(point: Point) -> float:
    """The last age at which an exit can be confirmed."""
    return point.settings.duration - point.settings.min_dwell


def without_state(point: Point, evidence: Evidence) -> int | None:
    """Aged runs note the draws that lack the state. Otherwise those that left soon are solved."""
    if not point.case.initial.settled:
        return None
    if point.case.time.ageing:
        return sum(map(len, evidence.by_point("stateless", ["point"], point.number)))
    count = 0
    for visits in evidence.by_point("visits", _VISITS, point.number):
        first = visits[visits["left_censored"] == 1]
        for replica in first["replica"][_stays(point, first) <= point.start.lingering].tolist():
            own, replicas = evidence.unit(point.number, replica)
            count += own.start.lacks_state(replicas)
    return count


def _stays(point: Point, first: Records) -> Floats:
    """Give the age at which each of the `first` visits left the point's start, or infinity."""
    ends = np.where(first["right_censored"], math.inf, first["end"])
    return np.where(first["state"] == STATES.index(point.state), ends, 0)


def _tau(point: Point) -> float:
    """An infinite tau holds k still, so that it never has to adapt."""
    return point.model.tau if math.isfinite(point.model.tau) else 0.0


def _window(point: Point) -> tuple[float, float]:
    own = point.settings
    (window,) = windows(None, None, own.burn_in, own.duration, own.min_dwell)
    return window.start, max(window.start, window.end)
