"""Where a counted rate should not be trusted, and what to do about it."""

from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.rates import FLICKERING, PAIRS, SOURCES, Rates, by_pair, replicas_needed
from hybridsim.analysis.ratios import Passes, add_by_point, influence
from hybridsim.analysis.tallies import COLUMNS, HALVES, SETTINGS, SUMS, tally_halves
from hybridsim.methods.direct.draws import draw_doubts
from hybridsim.methods.direct.first_exits import (
    DRIFT_ERRORS,
    ENOUGH_EVENTS,
    burn_in_doubts,
    too_young,
)
from hybridsim.methods.interface import Doubt, Evidence
from hybridsim.model.records import S_P, Array, Floats, Records

_BRIEF_SHARE = _SHALLOW_SHARE = 0.1
_BLIND_SHARE = 0.02
_PRECISION = 0.2


def doubts(evidence: Evidence) -> Iterator[Doubt]:
    rates, settings = evidence.rates, evidence.columns(SETTINGS)
    burn_in, duration, min_dwell = settings[:3]

    def halves() -> Iterator[Records]:
        return tally_halves(evidence.chunks("visits", COLUMNS), settings)

    enough, totals = rates.independent_events >= ENOUGH_EVENTS, _totals(halves, len(duration))
    yield from (found for found in _few_events(rates, enough) if found[0] not in evidence.copies)
    drifts = [*_drift(halves, totals, rates.error_bar, enough), *_youth(evidence, enough)]
    yield from {found[:2]: found for found in drifts}.values()
    yield from _doubtful_visits(totals, enough)
    yield from _short_runs(rates, min_dwell / (duration - burn_in))
    yield from _no_visits(rates)
    yield from burn_in_doubts(evidence)
    yield from draw_doubts(evidence)


def _few_events(rates: Rates, enough: Array) -> Iterator[Doubt]:
    count, needed = rates.ratios.numerator, replicas_needed(rates, _PRECISION)
    for point, pair in np.argwhere(~enough & (rates.ratios.denominator > 0)).tolist():
        if np.isnan(rates.dispersion[point, pair]):
            note = "Only one replica visited the source state, so there is no interval. Run more."
            yield point, pair, "few events", note
        elif count[point, pair]:
            note = (
                f"The count, {count[point, pair]:.0f}, is worth "
                f"{rates.independent_events[point, pair]:.1f} independent events, and the upper "
                f"end may be too low. About {needed[point, pair]:,.0f} replicas would give "
                f"±{_PRECISION * 100:.0f} %."
            )
            yield point, pair, "few events", note
        elif pair in FLICKERING:
            note = (
                "Quote the upper bound. It misses any draw too rare to be among these replicas; "
                "more replicas tighten it."
            )
            yield point, pair, "no events", note


def _totals(halves: Passes, points: int) -> Records:
    totals = np.zeros(points, HALVES)
    for tallies in halves():
        for name in SUMS:
            add_by_point(totals[name], tallies, tallies[name])
    return totals


def _half(tallies: Records, half: int) -> tuple[Floats, Floats]:
    return by_pair({name: tallies[name][:, half] for name in ("count", "exposure")})


def _drift(halves: Passes, totals: Records, error_bar: Floats, enough: Array) -> Iterator[Doubt]:
    """The halves share their replicas, so the error of their difference is paired."""
    sums, variance = [_half(totals, half) for half in range(2)], np.zeros(enough.shape)
    for tallies in halves():
        early, late = (influence(sums[i], tallies["point"], _half(tallies, i)) for i in range(2))
        add_by_point(variance, tallies, (late - early) ** 2)
    with np.errstate(invalid="ignore", divide="ignore"):
        early, late = (count / exposure for count, exposure in sums)
    drifts = enough & (np.abs(late - early) > np.fmax(DRIFT_ERRORS * np.sqrt(variance), error_bar))
    for point, pair in np.argwhere(drifts).tolist():
        note = (
            f"The rate is {early[point, pair]:.3g} in the first half of the run and "
            f"{late[point, pair]:.3g} in the second. Lengthen burn_in, or quote the duration."
        )
        yield point, pair, "drift", note


def _youth(evidence: Evidence, enough: Array) -> Iterator[Doubt]:
    """Two long halves can hide the ageing of a solved start."""
    settled, aged = evidence.columns(["initial.settled", "time.ageing"])
    for number, pair in np.argwhere(enough & ((settled == 1) & np.isnan(aged))[:, None]).tolist():
        point, (source, target) = evidence.point(number), PAIRS[pair].values()
        rate, end = evidence.rates.ratios.value[number, pair], point.settings.duration
        if source == point.state and (note := too_young(point, target, rate, end)):
            yield number, pair, "drift", note


def _doubtful_visits(totals: Records, enough: Array) -> Iterator[Doubt]:
    brief, shallow = (
        totals[name] / np.maximum(totals["whole"], 1) for name in ("brief", "shallow")
    )
    # As many visits may fall just below min_dwell, unseen, as lie just above it.
    for point, pair in np.argwhere(enough & (brief[:, SOURCES] > _BRIEF_SHARE)).tolist():
        note = (
            f"{brief[point, SOURCES[pair]] * 100:.0f} % of the visits to {PAIRS[pair]['from']} "
            "last less than twice min_dwell, so the rate depends on it. See "
            "`hybridsim sensitivity`."
        )
        yield point, pair, "brief visits", note
    for point in np.flatnonzero(shallow[:, S_P] > _SHALLOW_SHARE).tolist():
        note = (
            f"{shallow[point, S_P] * 100:.0f} % of the visits to S-P are only dips of r_x through "
            "a level, with its mean still past it. Lower detector.periodic_level, to 0.8 say, or "
            "for rises from I-Off raise detector.off_level."
        )
        yield from ((point, pair, "shallow visits", note) for pair in FLICKERING)


def _short_runs(rates: Rates, blind: Floats) -> Iterator[Doubt]:
    affected = rates.ratios.numerator > 0
    affected[:, FLICKERING] = True
    for point, pair in np.argwhere(affected & (blind[:, None] > _BLIND_SHARE)).tolist():
        note = (
            "Transitions in the last min_dwell cannot be confirmed, which lowers the rate and its "
            f"bounds by about {min(blind[point], 1) * 100:.0f} %. Lengthen the duration."
        )
        yield point, pair, "short run", note


def _no_visits(rates: Rates) -> Iterator[Doubt]:
    exposure, replicas = rates.ratios.denominator, rates.ratios.replicas[:, 0]
    for point in np.flatnonzero(~exposure[:, FLICKERING].any(axis=1) & (replicas > 0)).tolist():
        note = (
            "No replica was in S-On or S-P after the burn-in, so there is no rate. See whether "
            "`hybridsim theory` expects them here."
            if exposure[point].any()
            else "No state was recognised. Lengthen the duration, or shorten detector.min_dwell."
        )
        yield from ((point, pair, "no visits", note) for pair in FLICKERING)
