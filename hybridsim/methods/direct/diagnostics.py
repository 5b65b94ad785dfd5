"""Check the rates that direct runs give.

A rate gets a warning if it depends on the length of the run or on min_dwell. It has a flaw if the
states that the detector named are not really different states.
"""

import math
from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.intervals import Passes, add_by_point, influence
from hybridsim.analysis.lifetimes import Lifetime
from hybridsim.analysis.rates import FLICKERING, PAIRS, SOURCES, Rates, by_pair
from hybridsim.analysis.visits import (
    HALVES,
    HALVES_COLUMNS,
    HALVES_SETTINGS,
    HALVES_SUMS,
    tally_halves,
)
from hybridsim.methods.interface import Flaw, RateWarning, StoredResult
from hybridsim.model.records import I_OFF, S_ON, S_P, STATES, Array, Floats, Records
from hybridsim.model.settings import LONGEST_MIN_DWELL
from hybridsim.simulation.point import Point
from hybridsim.theory import ageing

DRAWS_DIFFER = Flaw(
    "no plateau",
    "The rate of first exits is no constant here: it changes with age, as the fast draws leave. "
    "`hybridsim lifetimes` gives the lifetime.",
    spares_lifetime=True,
)
LEAST_CONTRAST = 0.06
"""Two states whose means of r_x differ by less are one regime, which a level has cut in two."""
_MOST_MISNAMED = 0.2  # of the time in S-On
_VISITS = ("point", "state", "start", "end", "mean_r_x")
_ENOUGH_EVENTS, _DRIFT_ERRORS = 10, 3
_BRIEF_SHARE = _SHALLOW_SHARE = 0.1
_AGES = 400


def rate_warnings(result: StoredResult) -> Iterator[RateWarning]:
    """Find the rates that lack an interval, drift, or rest on doubtful visits or on none."""
    rates, settings = result.rates, result.columns(HALVES_SETTINGS)

    def halves() -> Iterator[Records]:
        return tally_halves(result.chunks("visits", HALVES_COLUMNS), settings)

    enough = (rates.independent_events >= _ENOUGH_EVENTS) & (rates.ratios.value > 0)
    totals = _totals(halves, len(result.sizes))
    yield from (found for found in _lone_replicas(rates) if found.point not in result.copies)
    yield from _youth(result, enough)
    yield from _drift(halves, totals, rates.error_bar, enough)
    yield from _doubtful_visits(totals, enough)
    yield from _no_visits(rates)


def _lone_replicas(rates: Rates) -> Iterator[RateWarning]:
    alone = np.isnan(rates.dispersion) & (rates.ratios.value > 0)
    for point, pair in np.argwhere(alone).tolist():
        note = "Only one replica visited the source state, so there is no interval. Run more."
        yield RateWarning(point, pair, "one replica", note)


def _totals(halves: Passes, points: int) -> Records:
    totals = np.zeros(points, HALVES)
    for tallies in halves():
        for name in HALVES_SUMS:
            add_by_point(totals[name], tallies, tallies[name])
    return totals


def _half(tallies: Records, half: int) -> tuple[Floats, Floats]:
    return by_pair({name: tallies[name][:, half] for name in ("count", "exposure")})


def _drift(
    halves: Passes, totals: Records, error_bar: Floats, enough: Array
) -> Iterator[RateWarning]:
    """Warn of rates that differ between the two halves of the run.

    The halves share their replicas, so the error of their difference is paired.
    """
    sums, variance = [_half(totals, half) for half in range(2)], np.zeros(enough.shape)
    with np.errstate(invalid="ignore", divide="ignore"):
        early, late = (count / exposure for count, exposure in sums)
    suspect = enough & ~(np.abs(late - early) <= error_bar)
    for tallies in halves() if suspect.any() else ():
        shifts = [influence(sums[i], tallies["point"], _half(tallies, i)) for i in range(2)]
        add_by_point(variance, tallies, (shifts[1] - shifts[0]) ** 2)
    drifts = enough & (np.abs(late - early) > np.fmax(_DRIFT_ERRORS * np.sqrt(variance), error_bar))
    for point, pair in np.argwhere(drifts).tolist():
        note = (
            f"The rate is {early[point, pair]:.3g} in the first half of the run and "
            f"{late[point, pair]:.3g} in the second. Lengthen burn_in, or quote the duration."
        )
        yield RateWarning(point, pair, "drift", note)


def _youth(result: StoredResult, enough: Array) -> Iterator[RateWarning]:
    """Warn of runs whose settled start is still ageing.

    Two long halves can hide the ageing of a solved start.
    """
    settled, aged = result.columns(["initial.settled", "time.ageing"])
    for number, pair in np.argwhere(enough & ((settled == 1) & np.isnan(aged))[:, None]).tolist():
        point, (source, target) = result.point(number), PAIRS[pair].values()
        rate = result.rates.ratios.value[number, pair]
        if source == point.state and (note := _too_young(point, target, rate)):
            yield RateWarning(number, pair, "drift", note)


def _too_young(point: Point, target: str, rate: float) -> str | None:
    start, end = point.settings.burn_in, point.settings.duration
    if point.schedules or ageing.surely_aged(point.model, point.state, start):
        return None
    own = ageing.Ageing(point.model, point.state, target)
    factor = own.factor(rate, np.linspace(max(start, point.settings.min_dwell), end, _AGES))
    if start >= own.settling or factor <= ageing.NOTABLE_FACTOR:
        return None
    return (
        f"The rate of first exits falls until an age of about {own.settling:g}, so it is "
        f"{ageing.in_words(factor)} here. Lengthen burn_in to that age."
    )


def _doubtful_visits(totals: Records, enough: Array) -> Iterator[RateWarning]:
    whole = np.maximum(totals["whole"], 1)
    brief, shallow = totals["brief"] / whole, totals["shallow"] / whole
    # As many visits may fall just below min_dwell, unseen, as lie just above it.
    for point, pair in np.argwhere(enough & (brief[:, SOURCES] > _BRIEF_SHARE)).tolist():
        note = (
            f"{brief[point, SOURCES[pair]] * 100:.0f} % of the visits to {PAIRS[pair]['from']} "
            "last less than twice min_dwell, so the rate depends on it. See "
            "`hybridsim sensitivity`."
        )
        yield RateWarning(point, pair, "brief visits", note)
    for point in np.flatnonzero(shallow[:, S_P] > _SHALLOW_SHARE).tolist():
        note = (
            f"{shallow[point, S_P] * 100:.0f} % of the visits to S-P are only dips of r_x through "
            "a level, with its mean still past it. Lower detector.periodic_level, to 0.8 say, or "
            "for rises from I-Off raise detector.off_level."
        )
        yield RateWarning(point, FLICKERING[0], "shallow visits", note)


def _no_visits(rates: Rates) -> Iterator[RateWarning]:
    exposure, replicas = rates.ratios.denominator, rates.ratios.replicas[:, 0]
    for point in np.flatnonzero(~exposure[:, FLICKERING].any(axis=1) & (replicas > 0)).tolist():
        note = (
            "No replica was in S-On or S-P after the burn-in, so there is no rate. See whether "
            "`hybridsim theory` expects them here."
            if exposure[point].any()
            else "No state was watched. Lengthen the duration, or shorten detector.min_dwell."
        )
        yield RateWarning(point, FLICKERING[0], "no visits", note)


def contradicts(rate: float, found: Lifetime) -> bool:
    """Whether 1 over a rate of first exits lies outside the interval of the lifetime."""
    return bool(rate * found.low > 1 or rate * found.high < 1)


def misnamed_states(result: StoredResult) -> Iterator[tuple[int, Flaw]]:
    """Find the points whose states the detector has misnamed, each with its flaw."""
    yield from slow_swings(result)
    yield from _misplaced_levels(result)


def one_regime(states: tuple[int, int], contrast: float) -> Flaw:
    """Make the flaw of two states whose means of r_x differ only by this `contrast`."""
    note = (
        f"{STATES[states[0]]} and {STATES[states[1]]} are not distinct here: their means of r_x "
        f"differ by only {contrast:.3f}. So there is no rate between them, and no lifetime."
    )
    return Flaw("one regime", note, states)


def slow_swings(result: StoredResult) -> Iterator[tuple[int, Flaw]]:
    """Find the points whose S-P is so slow that each of its phases outlasts min_dwell.

    This can happen because the default min_dwell has a limit.
    """
    center, min_dwell = result.columns(["frequencies.center", "detector.min_dwell"])
    slow = (center != 0) & (np.abs(center) * min_dwell < 2 * math.pi)
    for number in np.flatnonzero(slow & (min_dwell == LONGEST_MIN_DWELL)).tolist():
        note = (
            f"A period lasts {2 * math.pi / abs(center[number]):.3g}, so the on and off phases of "
            "S-P pass for states. Set detector.min_dwell to a few periods, or to what you want."
        )
        yield number, Flaw("slow swing", note)


def _misplaced_levels(result: StoredResult) -> Iterator[tuple[int, Flaw]]:
    """Find the points at which a level of r_x cuts one state in two, or misses S-P.

    Where all switches move as one, the levels have no say and the states cannot be confused.
    """
    periodic_level, on_level = result.columns(["detector.periodic_level", "detector.on_level"])
    if not (differ := periodic_level < 1).any():
        return
    time, integral, below = np.zeros((3, len(differ), len(STATES)))
    for visits in result.chunks("visits", _VISITS):
        place, length = (visits["point"], visits["state"]), visits["end"] - visits["start"]
        np.add.at(time, place, length)
        np.add.at(integral, place, length * visits["mean_r_x"])
        np.add.at(below, place, length * (visits["mean_r_x"] < on_level[visits["point"]]))
    with np.errstate(invalid="ignore"):
        r_x = integral / time
    for state in (S_ON, I_OFF):
        contrast = np.abs(r_x[:, state] - r_x[:, S_P])
        for number in np.flatnonzero(differ & (contrast < LEAST_CONTRAST)).tolist():
            yield number, one_regime((state, S_P), contrast[number])
    dim = differ & (below[:, S_ON] > _MOST_MISNAMED * time[:, S_ON])
    for number in np.flatnonzero(dim).tolist():
        if _all_can_stay_on(result.point(number)):
            note = (
                f"S-P passes for S-On, whose mean r_x is only {r_x[number, S_ON]:.3f}. Run the "
                "point again with detector.periodic_level and detector.on_level above that of S-P."
            )
            yield number, Flaw("levels", note, (S_ON, S_P))


def _all_can_stay_on(point: Point) -> bool:
    model = point.model
    return not (model.unequal or point.schedules or model.layers.keys() & {"switches", "drive"})
