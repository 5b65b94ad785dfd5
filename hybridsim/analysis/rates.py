"""Transition rates, pooled over each point's replicas."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.intervals import COUNTLESS, Z, dispersion_of, rate_interval, replicas_for
from hybridsim.analysis.ratios import Passes, Ratios, Terms, pool
from hybridsim.analysis.rows import Row, crossed
from hybridsim.errors import InputError
from hybridsim.model.records import I_OFF, S_ON, S_P, STATES, Floats, Records

COLUMNS = ("point", "count", "exposure", "final_state")
"""What is read of the replicas' summaries."""

ORDER = (S_ON, S_P, I_OFF)
SOURCES, TARGETS = map(list, zip(*itertools.permutations(ORDER, 2), strict=True))
PAIRS = [{"from": STATES[a], "to": STATES[b]} for a, b in zip(SOURCES, TARGETS, strict=True)]
FLICKERING = [i for i, pair in enumerate(PAIRS) if "I-Off" not in pair.values()]
_ROUNDING = 1e-6  # of a time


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
    """Arrays indexed by point and, unless other terms were given, by `PAIRS`."""

    ratios: Ratios  # of events to exposure
    dispersion: Floats
    ci_low: Floats
    ci_high: Floats

    @property
    def independent_events(self) -> Floats:
        """The Poisson count that would be as informative."""
        return self.ratios.numerator / self.dispersion

    @property
    def error_bar(self) -> Floats:
        """Half the width of the interval."""
        return (self.ci_high - self.ci_low) / 2

    @property
    def relative_errors(self) -> Floats:
        """How far each interval reaches from its rate, as a share of it. Infinite if unknown."""
        rate = self.ratios.value
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.maximum(self.ci_high - rate, rate - self.ci_low) / rate
        return np.where(np.isnan(reach), np.inf, reach)

    def of(self, point: int) -> "Rates":
        ratios = Ratios._make(values[[point]] for values in self.ratios)
        return Rates(ratios, *(values[[point]] for values in self[1:]))

    def with_points_of(self, other: "Rates", points: Collection[int]) -> "Rates":
        pairs = zip((*self.ratios, *self[1:]), (*other.ratios, *other[1:]), strict=True)
        for ours, theirs in pairs:
            ours[list(points)] = theirs[list(points)]
        return self

    def without_intervals(self, points: Collection[int]) -> "Rates":
        for values in (self.ratios.variance, self.dispersion, self.ci_low, self.ci_high):
            values[list(points)] = np.nan
        return self

    def withhold(self, point: int | slice, sources: Collection[int], as_bound: bool) -> None:
        """Give up a point's rates from some states. Their upper ends may still hold `as_bound`."""
        pairs = np.isin(SOURCES, list(sources))
        for values in (self.ratios.value, self.ci_low, *[self.ci_high] * (not as_bound)):
            values[point, pairs] = np.nan

    def allowing_for_brisk_draws(self, cycle: Floats, kinds: Sequence[int]) -> "Rates":
        """Raise the bounds on rates without events, for draws that are not among the replicas.

        Such a draw may have an event in each `cycle`, which is infinite where all draws are alike.
        """
        exposure, exposed = self.ratios.denominator[:, kinds], self.ratios.exposed[:, kinds]
        events = np.maximum(exposure / np.maximum(exposed, 1) / cycle[:, None], 1)
        self.ci_high[:, kinds] *= np.where(self.ratios.numerator[:, kinds] == 0, events, 1)
        return self


Pooling = Callable[[bool], Rates]
"""A function that gives rates: each pair's own, or else the total of the exits from its source."""


def by_pair(rows: Records | Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """The replicas' counts and exposures, for each of `PAIRS`."""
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
    """Give each of `PAIRS` the sum over all exits from its source, if the `total` is wanted."""
    return values @ np.equal.outer(SOURCES, SOURCES) if total else values


def estimate_rates(summaries: Passes, points: int, total: bool = False) -> Rates:
    def terms(rows: Records) -> tuple[Floats, Floats]:
        count, exposure = by_pair(rows)
        return in_total(count, total), exposure

    return pooled_rates(summaries, points, terms, len(PAIRS))


def pooled_rates(summaries: Passes, points: int, terms: Terms, kinds: int) -> Rates:
    ratios = pool(summaries, terms, (points, kinds))
    dispersion = dispersion_of(
        ratios.numerator, ratios.denominator, ratios.variance, ratios.exposed
    )
    return Rates(
        ratios, dispersion, *rate_interval(ratios.numerator, ratios.denominator, dispersion)
    )


def replicas_needed(rates: Rates, precision: float) -> Floats:
    """Count the replicas for an interval of ± `precision`. It is NaN without events to judge by."""
    events = np.where(rates.ratios.numerator > 0, rates.independent_events, np.nan)
    needed = np.ceil(replicas_for(rates.ratios.replicas, Z / np.sqrt(events), precision))
    return np.where(needed < COUNTLESS, needed, np.nan)


def rate_rows(
    labels: Iterable[Row], rates: Rates, precision: float | None = None, totals: Rates | None = None
) -> Iterator[Row]:
    columns = {
        "count": rates.ratios.numerator.astype(int),
        "exposure": rates.ratios.denominator,
        "rate": rates.ratios.value,
        "ci_low": rates.ci_low,
        "ci_high": rates.ci_high,
        "replicas": rates.ratios.replicas.astype(int),
    }
    if precision is not None:
        whole = np.frompyfunc(lambda number: int(number) if np.isfinite(number) else None, 1, 1)
        columns["replicas_needed"] = whole(replicas_needed(rates, precision))
    if totals:
        with np.errstate(divide="ignore", invalid="ignore"):
            columns["share"] = rates.ratios.value / totals.ratios.value
        columns["total_rate"] = totals.ratios.value
        columns["total_low"], columns["total_high"] = totals.ci_low, totals.ci_high
    return crossed(labels, PAIRS, columns)
