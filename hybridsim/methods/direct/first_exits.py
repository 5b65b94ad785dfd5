"""The first exits of a direct point's replicas, and the lifetime that they give."""

import math
from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.lifetimes import Lifetime, waited_lifetime
from hybridsim.analysis.rates import SOURCES, windows
from hybridsim.analysis.spread import Spread, waited_spread
from hybridsim.analysis.visits import TALLY, TALLY_COLUMNS, WATCH, tally
from hybridsim.methods.interface import NOT_RUN, Reader, StoredResult
from hybridsim.model.records import STATES, Floats, Records
from hybridsim.progress import tracked
from hybridsim.simulation.point import Point

# `stay` is the age at which a replica left its start. It is 0 if it was never in that state.
_FIRST_EXIT = np.dtype([*TALLY.descr, ("replica", "i8"), ("stay", "f8")])
STAY_COLUMNS = ("state", "end", "left_censored", "right_censored")
"""The columns of the visits that `stays` reads."""
# While k adapts to a draw, its rate changes: much for so many tau, and a little for so many.
_YOUNG_TAUS, _ADAPTING_TAUS = 2, 5
_YOUNG_DWELLS = 4
_UNSETTLED = "It counts from a start that is not settled, unlike that of `method: auto`."


def exit_pair(point: Point) -> int:
    """Give the first place in `PAIRS` of an exit from the point's start."""
    return SOURCES.index(STATES.index(point.state))


def first_exits(point: Point, read: Reader) -> Records:
    """Tally each replica's first exit. One that did not begin in the point's state has none."""
    replicas, visits = read("replicas")["replica"], read("visits")
    rows = np.zeros(len(replicas), _FIRST_EXIT)
    own = point.settings
    tallies = _tally(visits, len(rows), own.burn_in, own.duration, own.min_dwell)
    rows[list(TALLY.names or ())] = tallies
    rows["stay"] = stays(point, visits, len(rows))
    rows["point"], rows["replica"] = point.number, replicas
    for name in ("count", "exposure"):
        rows[name][rows["stay"] == 0] = 0
    return rows


def stays(point: Point, visits: Records, replicas: int) -> Floats:
    """Give the age at which each of the `replicas` left the point's start, or infinity."""
    (first,), found = np.nonzero(visits["left_censored"]), np.zeros(replicas)
    ends = np.where(visits["right_censored"][first], math.inf, visits["end"][first])
    found[: len(first)] = np.where(visits["state"][first] == STATES.index(point.state), ends, 0)
    return found


def all_first_exits(result: StoredResult) -> Iterator[Records]:
    """Tally the first exits of every point that has visits, from whatever state they begin in."""
    settings = result.columns(WATCH)
    for visits in result.by_point("visits", TALLY_COLUMNS):
        number = visits["point"][0]
        rows = _tally(visits, result.sizes[number], *settings[:, number])
        rows["point"] = number
        yield rows


def lifetime(point: Point, rows: Records) -> Lifetime:
    """Find the lifetime of a point's start, from rows that have each replica's `stay`."""
    if not len(rows):
        return NOT_RUN
    if watch_of(point) <= 0:
        return Lifetime("unknown", reason="The run is too short to recognise a state.")
    found = waited_lifetime(rows["stay"], watch_of(point), _ADAPTING_TAUS * _tau(point))
    if found.value > 0 and not point.case.initial.settled:
        return found._replace(reason=f"{found.reason} {_UNSETTLED}".strip())
    return found


def spread(point: Point, rows: Records, found: Lifetime) -> Spread:
    """Estimate how widely the draws' own lifetimes are spread about the one that was `found`."""
    young = max(_YOUNG_DWELLS * point.settings.min_dwell, _YOUNG_TAUS * _tau(point))
    return waited_spread(rows["stay"], found, young, watch_of(point))


def watch_of(point: Point) -> float:
    """Give the last age at which an exit can be confirmed."""
    return point.settings.duration - point.settings.min_dwell


def without_state(point: Point, result: StoredResult) -> int | None:
    """Count the draws that lack the point's state, or give None if its start is not settled.

    Aged runs have noted such draws. Otherwise, the draws that left soon are solved for the state.
    """
    if not point.case.initial.settled:
        return None
    if point.case.time.ageing:
        return sum(map(len, result.by_point("stateless", ["point"], point.number)))
    count = 0
    for visits in result.by_point("visits", ("replica", *STAY_COLUMNS), point.number):
        began = visits["replica"][visits["left_censored"] == 1]
        left_soon = began[stays(point, visits, len(began)) <= point.start.lingering].tolist()
        for replica in tracked(left_soon, f"Solving the draws of point {point.number}"):
            own, replicas = result.unit(point.number, replica)
            count += own.start.lacks_state(replicas)
    return count


def _tau(point: Point) -> float:
    """Give the time in which k adapts. An infinite tau holds k still, so that it never has to."""
    return point.model.tau if math.isfinite(point.model.tau) else 0.0


def _tally(
    visits: Records, replicas: int, burn_in: float, duration: float, min_dwell: float
) -> Records:
    (window,) = windows(None, None, burn_in, duration, min_dwell)
    return tally(visits, window.start, max(window.start, window.end), replicas, first_exits=True)
