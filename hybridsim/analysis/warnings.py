"""Where a rate should not be trusted, and what to do about it."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.estimate_warnings import doubts
from hybridsim.analysis.estimates import pair_of
from hybridsim.analysis.precision import relative_errors
from hybridsim.analysis.rates import FLICKERING, PAIRS, SOURCES, Rates, by_pair, replicas_needed
from hybridsim.analysis.ratios import Passes, add_by_point, influence
from hybridsim.analysis.visit_tallies import SUMS, TALLY
from hybridsim.model.advice import COPIES, QUANTILES
from hybridsim.model.records import S_P, Array, Floats, Records
from hybridsim.tables.rows import Row

_ENOUGH_EVENTS = 10
_DRIFT_ERRORS = 3
_BRIEF_SHARE = _SHALLOW_SHARE = 0.1
_BLIND_SHARE = 0.02
_PRECISION = 0.2

Finding = tuple[int, int, str, str]
"""A point, a pair, the kind of doubt and a sentence on it."""


class Circumstances(NamedTuple):
    """What the settings of the points imply."""

    blind: Floats  # min_dwell, as a share of the time after the burn-in
    precision: Floats  # as asked for, or NaN
    copies: Collection[int]  # the points whose replicas are one trajectory
    ageing: Collection[int]  # those with quantile frequencies at a size where they mislead
    rare: Collection[int]  # those of the rare method
    random_draws: Collection[int]  # those of them whose replicas each have a rate of their own


def warning_rows(
    labels: Sequence[Row],
    rates: Rates,
    halves: Passes,
    estimates: Iterable[Records],
    circumstances: Circumstances,
) -> list[Row]:
    """`estimates` yields those of each rare point."""
    enough = rates.independent_events >= _ENOUGH_EVENTS
    totals = _totals(halves, len(labels))
    counted = [
        *(found for found in _few_events(rates, enough) if found[0] not in circumstances.copies),
        *_drift(halves, totals, rates.error_bar, enough),
        *_doubtful_visits(totals, enough),
        *_short_runs(rates, circumstances.blind),
        *_no_visits(rates),
    ]
    findings = [found for found in counted if found[0] not in circumstances.rare]
    sought = np.zeros(enough.shape, bool)
    sought[:, FLICKERING] = True
    sought[list(circumstances.rare)] = False
    for rows in estimates:
        point, pair = int(rows["point"][0]), pair_of(rows)
        sought[point, pair] = True
        findings += [
            (point, pair, *doubt) for doubt in doubts(rows, point in circumstances.random_draws)
        ]
    findings += _imprecise(rates, circumstances.precision, sought)
    findings += _misleading_draws(circumstances, sought)
    return [
        labels[point] | PAIRS[pair] | {"kind": kind, "note": note}
        for point, pair, kind, note in sorted(findings)
    ]


def _few_events(rates: Rates, enough: Array) -> Iterator[Finding]:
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
    totals = np.zeros(points, TALLY)
    for tallies in halves():
        for name in SUMS:
            add_by_point(totals[name], tallies, tallies[name])
    return totals


def _half(tallies: Records, half: int) -> tuple[Floats, Floats]:
    return by_pair({name: tallies[name][:, half] for name in ("count", "exposure")})


def _drift(halves: Passes, totals: Records, error_bar: Floats, enough: Array) -> Iterator[Finding]:
    """The halves share their replicas, so the error of their difference is paired."""
    sums, variance = [_half(totals, half) for half in range(2)], np.zeros(enough.shape)
    for tallies in halves():
        early, late = (influence(sums[i], tallies["point"], _half(tallies, i)) for i in range(2))
        add_by_point(variance, tallies, (late - early) ** 2)
    with np.errstate(invalid="ignore", divide="ignore"):
        early, late = (count / exposure for count, exposure in sums)
    drifts = enough & (np.abs(late - early) > np.fmax(_DRIFT_ERRORS * np.sqrt(variance), error_bar))
    for point, pair in np.argwhere(drifts).tolist():
        note = (
            f"The rate is {early[point, pair]:.3g} in the first half of the run and "
            f"{late[point, pair]:.3g} in the second. Lengthen burn_in, or quote the duration."
        )
        yield point, pair, "drift", note


def _doubtful_visits(totals: Records, enough: Array) -> Iterator[Finding]:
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


def _short_runs(rates: Rates, blind: Floats) -> Iterator[Finding]:
    affected = rates.ratios.numerator > 0
    affected[:, FLICKERING] = True
    for point, pair in np.argwhere(affected & (blind[:, None] > _BLIND_SHARE)).tolist():
        note = (
            "Transitions in the last min_dwell cannot be confirmed, which lowers the rate and its "
            f"bounds by about {min(blind[point], 1) * 100:.0f} %. Lengthen the duration."
        )
        yield point, pair, "short run", note


def _no_visits(rates: Rates) -> Iterator[Finding]:
    exposure, replicas = rates.ratios.denominator, rates.ratios.replicas[:, 0]
    for point in np.flatnonzero(~exposure[:, FLICKERING].any(axis=1) & (replicas > 0)).tolist():
        note = (
            "No replica was in S-On or S-P after the burn-in, so there is no rate. See whether "
            "`hybridsim theory` expects them here."
            if exposure[point].any()
            else "No state was recognised. Lengthen the duration, or shorten detector.min_dwell."
        )
        yield from ((point, pair, "no visits", note) for pair in FLICKERING)


def _imprecise(rates: Rates, precision: Floats, sought: Array) -> Iterator[Finding]:
    errors = relative_errors(rates)
    for point, pair in np.argwhere(errors > precision[:, None]).tolist():
        if sought[point, pair]:
            error, replicas = errors[point, pair], rates.ratios.replicas[point, pair]
            note = f"±{precision[point] * 100:g} % was not reached with {replicas:,.0f} replicas. "
            if np.isfinite(error):
                needed = np.ceil(replicas * (error / precision[point]) ** 2)
                note += f"The rate has ±{error * 100:.3g} %; raise replicas to about {needed:,.0f}."
            else:
                note += "There are too few transitions to say how many it would take."
            yield point, pair, "imprecise", note


def _misleading_draws(circumstances: Circumstances, sought: Array) -> Iterator[Finding]:
    for kind, points, note in (
        ("copies", circumstances.copies, COPIES),
        ("quantiles", circumstances.ageing, QUANTILES),
    ):
        for point in points:
            yield from (
                (point, pair, kind, note) for pair in np.flatnonzero(sought[point]).tolist()
            )
