"""Transition rates: the transitions of a point's replicas, over their time in the source state.

That time is the *exposure*. Rates are pooled from the replicas' summaries or, for first exits and
for spans of the run, counted again from their visits.
"""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from hybridsim.analysis.intervals import (
    MOST_REPLICAS,
    Passes,
    Ratios,
    Terms,
    Z,
    influence,
    median_interval,
    pool,
    rate_interval,
    replicas_for,
    student,
)
from hybridsim.analysis.rows import Row, as_reals, crossed
from hybridsim.analysis.visits import tally, with_min_dwell
from hybridsim.errors import InputError
from hybridsim.model.records import I_OFF, S_ON, S_P, STATES, Floats, Records

RATE_COLUMNS = ("point", "count", "exposure", "final_state")
"""The columns of the replicas' summaries from which rates are pooled."""
ORDER = (S_ON, S_P, I_OFF)
"""The order in which tables list the states."""
SOURCES, TARGETS = map(list, zip(*itertools.permutations(ORDER, 2), strict=True))
PAIRS = [{"from": STATES[a], "to": STATES[b]} for a, b in zip(SOURCES, TARGETS, strict=True)]
"""The six kinds of transition. Elsewhere a `pair` is an index into this list."""
FLICKERING = [i for i, pair in enumerate(PAIRS) if "I-Off" not in pair.values()]
"""The two pairs between S-On and S-P."""

_OF_SHIFT = ("rate", "changed_rate", "shift", "shift_low", "shift_high", "error_bar", "note")
SHIFT_HEADER = ("from", "to", *_OF_SHIFT)
_ROUNDING = 1e-6  # A shorter exposure is only the rounding of a time.
_AGE_SPANS, _OLDEST_TO_YOUNGEST = 6, 100
_MIN_DWELL_FACTORS = (1, 1.5, 2, 3, 4, 6, 8)


def pair_named(states: Sequence[str] | None) -> int | None:
    """Find the place in `PAIRS` of a transition that the user has named."""
    if states is None:
        return None
    if (pair := dict(zip(("from", "to"), states, strict=False))) not in PAIRS or len(states) != 2:
        raise InputError(
            f"transition is {states!r:.60}. Give a source and another target, such as S-On and S-P."
        )
    return PAIRS.index(pair)


class Rates(NamedTuple):
    """Rates with their 95 % intervals, in arrays of shape (points, pairs). NaN is unknown."""

    ratios: Ratios  # of events to exposure
    dispersion: Floats  # how many events count as one independent event; 1 for a Poisson process
    ci_low: Floats
    ci_high: Floats

    @property
    def independent_events(self) -> Floats:
        """The count of a Poisson process that would give each rate as precisely."""
        return self.ratios.numerator / self.dispersion

    @property
    def error_bar(self) -> Floats:
        """Half the width of each interval."""
        return (self.ci_high - self.ci_low) / 2

    @property
    def relative_errors(self) -> Floats:
        """How far each interval reaches from its rate, as a share of it. Infinite if unknown."""
        rate = self.ratios.value
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.maximum(self.ci_high - rate, rate - self.ci_low) / rate
        return np.where(np.isnan(reach), np.inf, reach)

    def of(self, point: int) -> "Rates":
        """Copy the rates of one point, as arrays of shape (1, pairs)."""
        ratios = Ratios._make(values[[point]] for values in self.ratios)
        return Rates(ratios, *(values[[point]] for values in self[1:]))

    def with_points_of(self, other: "Rates", points: Collection[int]) -> "Rates":
        """Overwrite the rates of some `points`, in place, with those that `other` has for them."""
        for ours, theirs in zip(self.ratios + self[1:], other.ratios + other[1:], strict=True):
            ours[list(points)] = theirs[list(points)]
        return self

    def without_intervals(self, points: Collection[int]) -> "Rates":
        """Make the intervals of some `points` unknown, in place."""
        for values in (self.ratios.variance, self.dispersion, self.ci_low, self.ci_high):
            values[list(points)] = np.nan
        return self

    def withhold(self, point: int | slice, sources: Collection[int], as_bound: bool) -> None:
        """Make a point's rates from the states `sources` unknown. `as_bound` keeps `ci_high`."""
        pairs = np.isin(SOURCES, list(sources))
        for values in (self.ratios.value, self.ci_low, *[self.ci_high] * (not as_bound)):
            values[point, pairs] = np.nan

    def allowing_for_brisk_draws(self, cycle: Floats, kinds: Sequence[int]) -> "Rates":
        """Raise the upper bounds of the rates without events, in place, in the columns `kinds`.

        A random draw that is not among the replicas may flicker although none of them does, with
        an event in each `cycle`. That time is by point, and infinite where all draws are alike.
        """
        exposure, exposed = self.ratios.denominator[:, kinds], self.ratios.exposed[:, kinds]
        events = np.maximum(exposure / np.maximum(exposed, 1) / cycle[:, None], 1)
        self.ci_high[:, kinds] *= np.where(self.ratios.numerator[:, kinds] == 0, events, 1)
        return self


Pooling = Callable[[bool], Rates]
"""A function that gives each pair's rate or, given True, that of all exits from its source."""


def by_pair(rows: Records | Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """Give the replicas' counts and exposures, each in the shape (replicas, pairs)."""
    return rows["count"][:, SOURCES, TARGETS], rows["exposure"][:, SOURCES]


def watched(rows: Records, blind: Floats | float) -> Records:
    """Take the last `blind` time of each run out of its exposure, since no exit is seen in it.

    That time is at most min_dwell, and so lies within the last visit.
    """
    rows, is_last = rows.copy(), rows["final_state"][:, None] == np.arange(len(STATES))
    exposure = rows["exposure"] - is_last * np.reshape(blind, (-1, 1))
    rows["exposure"] = np.where(exposure > _ROUNDING, exposure, 0)
    return rows


def in_total(values: Floats, total: bool = True) -> Floats:
    """If `total`, replace each pair's value by the sum over all the pairs with its source."""
    return values @ np.equal.outer(SOURCES, SOURCES) if total else values


def estimate_rates(summaries: Passes, points: int, total: bool = False) -> Rates:
    """Pool the rate of each pair or, if `total`, the rate of all the exits from its source."""

    def terms(rows: Records) -> tuple[Floats, Floats]:
        count, exposure = by_pair(rows)
        return in_total(count, total), exposure

    return with_intervals(pool(summaries, terms, (points, len(PAIRS))))


@np.errstate(divide="ignore", invalid="ignore")
def with_intervals(ratios: Ratios) -> Rates:
    """Give pooled ratios of events to exposure the intervals that their variances imply."""
    count, exposure = ratios.numerator, ratios.denominator
    # A count is never known to better than one event, even if all replicas agree.
    dispersion = np.maximum(ratios.variance * exposure**2, 1.0) / count
    dispersion = np.where(count > 0, dispersion * (student(ratios.exposed - 1) / Z) ** 2, 1.0)
    return Rates(ratios, dispersion, *rate_interval(count, exposure, dispersion))


@np.errstate(divide="ignore", invalid="ignore")
def rate_rows(
    labels: Iterable[Row], rates: Rates, precision: float | None = None, totals: Rates | None = None
) -> Iterator[Row]:
    """Make a row for each point and pair.

    A `precision` adds the number of replicas that would reach it, where there are events to judge
    by. `totals` adds the rate of all the exits from the pair's source, and the pair's share of it.
    """
    columns = {
        "count": rates.ratios.numerator.astype(int),
        "exposure": rates.ratios.denominator,
        "rate": rates.ratios.value,
        "ci_low": rates.ci_low,
        "ci_high": rates.ci_high,
        "replicas": rates.ratios.replicas.astype(int),
    }
    if precision is not None:
        error = Z / np.sqrt(rates.independent_events)
        needed = np.ceil(replicas_for(rates.ratios.replicas, error, precision))
        columns["replicas_needed"] = np.array(
            [int(count) if count < MOST_REPLICAS else None for count in needed.flat], object
        )
    if totals:
        columns["share"] = rates.ratios.value / totals.ratios.value
        columns["total_rate"] = totals.ratios.value
        columns["total_low"], columns["total_high"] = totals.ci_low, totals.ci_high
    return crossed(labels, PAIRS, columns)


def rate_percentiles(rates: Floats, method: Literal["linear", "nearest"]) -> Row:
    """Give percentiles of the replicas' own `rates`, and the interval of their median."""
    found = np.percentile(rates if len(rates) else np.nan, [10, 50, 90], method=method)
    names = ("rate_10", "rate_50", "rate_90", "rate_50_low", "rate_50_high")
    values = dict(zip(names, (*found, *median_interval(rates)), strict=True))
    return {"exposed": int(np.isfinite(rates).sum())} | as_reals(values)


class Window(NamedTuple):
    """The span of a run in which rates are counted again, and the shortest visit that counts."""

    label: Row
    start: float
    end: float
    min_dwell: float = 0  # 0 takes the visits as they are stored.


def windows(
    by: str | None, at: Floats | None, burn_in: float, duration: float, min_dwell: float
) -> list[Window]:
    """List a point's windows for rates `by` "age" or "min_dwell", or its whole run for None.

    `at` has the edges of the ages, or the values of min_dwell, if the user gave them. No transition
    can be confirmed in the first or the last min_dwell of a run.
    """
    if by == "min_dwell":
        values = [min_dwell * own for own in _MIN_DWELL_FACTORS] if at is None else at.tolist()
        if values[0] < min_dwell * (1 - 1e-3):
            raise InputError(
                f"Visits shorter than {min_dwell:.4g} were not stored, so there is no rate at a "
                f"min_dwell of {values[0]:g}. Give longer ones, or use `hybridsim sensitivity`."
            )
        return [Window({by: W}, burn_in, duration - W, W if min_dwell < W else 0) for W in values]
    last = max(duration - min_dwell, min_dwell)
    if by is None:
        return [Window({}, max(burn_in, min_dwell), last)]
    if at is None:
        ages = np.geomspace(max(min_dwell, last / _OLDEST_TO_YOUNGEST), last, _AGE_SPANS + 1)
        rounded = [min_dwell, *(float(f"{age:.2g}") for age in ages[1:-1]), last]
        at = np.sort(np.clip(rounded, min_dwell, last))
    return [
        Window({"age_start": start, "age_end": end}, max(start, min_dwell), min(end, last))
        for start, end in itertools.pairwise(at.tolist())
    ]


def recounted(visits: Records, windows: list[Window], first_exits: bool, replicas: int) -> Pooling:
    """Count one point's visits in each window. The rates have the shape (windows, pairs)."""
    tallies = [
        tally(with_min_dwell(visits, min_dwell), start, max(start, end), replicas, first_exits)
        for _, start, end, min_dwell in windows
    ]
    for i, rows in enumerate(tallies):
        rows["point"] = i
    return partial(estimate_rates, lambda: tallies if replicas else [], len(windows))


@np.errstate(divide="ignore", invalid="ignore")
def shift_rows(
    runs: tuple[Records, Records],
    terms: Terms,
    rates_of: Callable[[Passes, int], Rates],
    random: bool,
) -> list[Row]:
    """Compare the rates of two runs of the same replicas, for each pair with events in the first.

    A shift is relative to the first run's rate. The runs share their draws, so its interval is
    paired by replica. Replicas that are not `random` are copies, and give no interval.
    """
    rows, count = np.concatenate(runs), len(runs[0])
    rows["point"] = np.repeat([0, 1], count)
    rates, (above, below) = rates_of(lambda: [rows], 2), terms(rows)
    old, new = rates.ratios.value
    totals = np.add.reduceat(above, [0, count]), np.add.reduceat(below, [0, count])
    lost_before, lost_after = np.split(influence(totals, rows["point"], (above, below)), 2)
    error: Floats = np.linalg.norm(lost_after - lost_before * new / old, axis=0) / old
    shift, half = new / old - 1, student(count - 1) * error * (1 if random else np.nan)
    bar = rates.without_intervals([] if random else [0]).error_bar[0] / old
    notes = np.select(
        [~np.isfinite(shift + half + bar), np.abs(shift) <= half, np.abs(shift) <= bar],
        ["too few replicas to tell", "no shift beyond noise", "a shift within the error bar"],
        "a shift BEYOND the error bar",
    )
    measured = (old, new, shift, shift - half, shift + half, bar, notes)
    found = crossed([{}], PAIRS, dict(zip(_OF_SHIFT, measured, strict=True)))
    return list(itertools.compress(found, old > 0))
