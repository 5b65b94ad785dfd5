"""The first exits of a direct point's replicas, and the lifetime that they give."""

import math
from collections.abc import Iterator

import numpy as np

from hybridsim.analysis import recount
from hybridsim.analysis.lifetimes import Lifetime, mean_lifetime, typical_lifetime
from hybridsim.analysis.rates import PAIRS, SOURCES, estimate_rates
from hybridsim.analysis.ratios import as_only_point
from hybridsim.analysis.survival import WATCH
from hybridsim.analysis.tallies import TALLY, tally
from hybridsim.methods.interface import Doubt, Evidence, Reader, Remark
from hybridsim.model.records import STATES, Floats, Records
from hybridsim.points.point import Point

# `stay` is the age at which a replica left its start. It is 0 if it was never in that state.
_FIRST_EXIT = np.dtype([*TALLY.descr, ("replica", "i8"), ("stay", "f8")])
_VISITS = ("point", "state", "end", "left_censored", "right_censored")
ENOUGH_EVENTS, DRIFT_ERRORS = 10, 3
_AGES, _LIFETIMES_WATCHED = 400, 2


def exit_pair(point: Point) -> int:
    """The first place in `PAIRS` of an exit from the point's start."""
    return SOURCES.index(STATES.index(point.state))


def stays_of(point: Point, first: Records) -> Floats:
    """Give the age at which each of the `first` visits left the point's start, or infinity."""
    ends = np.where(first["right_censored"], math.inf, first["end"])
    return np.where(first["state"] == STATES.index(point.state), ends, 0)


def first_exits(point: Point, read: Reader) -> Records:
    """A replica that was never in the point's state has no first exit from it."""
    replicas, visits = read("replicas")["replica"], read("visits")
    rows, first = np.zeros(len(replicas), _FIRST_EXIT), visits[visits["left_censored"] == 1]
    rows[list(TALLY.names or ())] = tally(visits, *_window(point), len(rows), first_exits=True)
    rows["stay"][: len(first)] = stays_of(point, first)
    rows["point"], rows["replica"] = point.number, replicas
    for name in ("count", "exposure"):
        rows[name][rows["stay"] == 0] = 0
    return rows


def all_first_exits(evidence: Evidence) -> Iterator[Records]:
    """Tally those of every point that has visits, without planning the sweep."""
    settings = evidence.columns(WATCH)
    for visits in evidence.by_point("visits", recount.COLUMNS):
        (window,) = recount.windows(None, None, *settings[:, number := visits["point"][0]])
        rows = tally(visits, window.start, window.end, evidence.sizes[number], first_exits=True)
        rows["point"] = number
        yield rows


def lifetime(point: Point, rows: Records) -> Lifetime:
    """Half of the runs of one draw have left after ln 2 of its lifetime."""
    if point.settings.duration < point.settings.min_dwell:
        return Lifetime("unknown")
    if not rows["stay"].any():
        return Lifetime("no state")
    if point.disordered:
        return typical_lifetime(rows["stay"] / math.log(2), _window(point)[1] / math.log(2))
    totals = estimate_rates(lambda: [as_only_point(rows)], 1, total=True)
    found = mean_lifetime(totals, exit_pair(point))
    swallowed = found.kind == "bound" and np.mean(rows["stay"] < math.inf) > 0.5
    return Lifetime("unknown") if swallowed else found


def first_exit_remarks(point: Point, rows: Records) -> Iterator[Remark]:
    """Judge the lifetime of one point."""
    if point.disordered:
        return
    (start, end), stays = _window(point), rows["stay"]
    ages = stays[(stays > start) & (stays <= end)]
    if note := _swallowed(
        int(np.sum(stays <= point.settings.burn_in)), len(ages), len(rows), point.settings.burn_in
    ):
        yield "burn-in", note
    elif 0 < len(ages) < ENOUGH_EVENTS:
        yield (
            "few events",
            f"Few first exits count, only {len(ages)}. Run more replicas, or longer.",
        )
    elif len(ages):
        middle = np.median(ages)
        early, late = np.diff(np.minimum(stays[:, None], [start, middle, end])).sum(0)
        rate, target = len(ages) / (early + late), PAIRS[exit_pair(point)]["to"]
        watched = min(end, start + _LIFETIMES_WATCHED / rate)
        if note := too_young(point, target, rate, watched):
            yield "drift", note
        elif abs(math.log(late / early)) > DRIFT_ERRORS * 2 / math.sqrt(len(ages)):
            note = (
                f"The lifetime is no constant: it is {2 * early / len(ages):.3g} before the age "
                f"{middle:.3g}, and {2 * late / len(ages):.3g} after it. Quote the burn-in and "
                "the duration, or see `hybridsim survival --first-passage`."
            )
            yield "drift", note


def too_young(point: Point, target: str, rate: float, end: float) -> str | None:
    """Exits are more frequent soon after a solved start. These were counted until the `end`."""
    from hybridsim.theory import ageing  # It needs much of SciPy.

    start, solved = (
        point.settings.burn_in,
        point.case.initial.settled and not point.case.time.ageing,
    )
    if not solved or point.schedules or ageing.surely_aged(point.model, point.state, start):
        return None
    own = ageing.Ageing(point.model, point.state, target)
    factor = own.factor(rate, np.linspace(max(start, point.settings.min_dwell), end, _AGES))
    if start >= own.settling or factor <= ageing.NOTABLE_FACTOR:
        return None
    return (
        f"The rate of first exits falls until an age of about {own.settling:g}, so it is "
        f"{ageing.in_words(factor)} here. Lengthen burn_in to that age."
    )


def burn_in_doubts(evidence: Evidence) -> Iterator[Doubt]:
    (burn_in,), sizes = evidence.columns(["time.burn_in"]), np.array(evidence.sizes)
    before, after = np.zeros((2, len(sizes)), int)
    for visits in evidence.chunks("visits", _VISITS):
        left = visits[visits["left_censored"] > visits["right_censored"]]
        early = left["end"] <= burn_in[left["point"]]
        before += np.bincount(left["point"][early], minlength=len(sizes))
        after += np.bincount(left["point"][~early], minlength=len(sizes))
    for i in np.flatnonzero(before).tolist():
        note = _swallowed(before[i], after[i], sizes[i], burn_in[i])
        if note and (point := evidence.point(i)).state in STATES and not point.schedules:
            yield i, exit_pair(point), "burn-in", note


def _swallowed(before: int, after: int, replicas: int, burn_in: float) -> str | None:
    if not burn_in or after >= ENOUGH_EVENTS or 2 * before <= replicas:
        return None
    return (
        f"{before} of the {replicas} replicas left their start before the age {burn_in:.4g}, so "
        f"only {after} first exits count. For those and for a lifetime, shorten burn_in."
    )


def _window(point: Point) -> tuple[float, float]:
    own = point.settings
    (window,) = recount.windows(None, None, own.burn_in, own.duration, own.min_dwell)
    return window.start, max(window.start, window.end)
