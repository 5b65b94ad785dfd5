"""Ratios of sums over replicas, and 95 % intervals with the replica as the independent unit.

A ratio's variance comes from the jackknife, which leaves out one replica at a time. A rate or a
fraction then gets the exact interval of the Poisson or binomial sample that would have this
variance. docs/statistics.md has the reasons and the measured coverage.
"""

import bisect
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load on first use, so a run does not wait for them.
from numpy.typing import ArrayLike

from hybridsim.model.records import Array, Floats, Records

TAIL, Z = 0.025, 1.9599639845400545
"""The probability that an interval leaves out on each side, and its normal deviate."""
MOST_REPLICAS = 1e12
"""A config may ask for no more replicas than this."""

Passes = Callable[[], Iterable[Records]]
"""A function that reads the replicas' rows anew at each call, in chunks sorted by `point`."""
Terms = Callable[[Records], tuple[Floats, Floats]]
"""A function that gives the numerators and denominators, (replicas, ratios), of a chunk of rows."""


class Ratios(NamedTuple):
    """Ratios of sums over each point's replicas, in arrays of shape (points, ratios)."""

    numerator: Floats
    denominator: Floats
    value: Floats  # NaN is unknown, here and in the variance.
    variance: Floats
    exposed: Floats  # the number of replicas that add to the denominator
    replicas: Floats


@np.errstate(divide="ignore", invalid="ignore")
def pool(passes: Passes, terms: Terms, shape: tuple[int, int]) -> Ratios:
    """Sum the `terms` of each point's replicas, in memory that does not grow with their number."""
    numerator, denominator, exposed, replicas, shifts, squares = np.zeros((6, *shape))
    for rows in passes():
        above, below = terms(rows)
        for sums, values in ((numerator, above), (denominator, below), (exposed, below > 0)):
            add_by_point(sums, rows, values)
        add_by_point(replicas, rows, np.ones((len(rows), 1)))
    for rows in passes():
        shift = influence((numerator, denominator), rows["point"], terms(rows))
        add_by_point(shifts, rows, shift)
        add_by_point(squares, rows, shift**2)
    variance = (exposed - 1) / exposed * (squares - shifts**2 / exposed)
    return Ratios(numerator, denominator, numerator / denominator, variance, exposed, replicas)


@np.errstate(divide="ignore", invalid="ignore")
def influence(totals: tuple[Floats, Floats], point: Array, terms: tuple[Floats, Floats]) -> Floats:
    """Find how far a pooled ratio A/B falls when a replica's terms a and b are left out.

    That is (a − bA/B)/(B − b). The `totals` A and B have the shape (points, ratios), the `terms`
    and the result have (replicas, ratios), and `point` holds each replica's point.
    """
    numerator, denominator = (total[point] for total in totals)
    return np.asarray((terms[0] - numerator / denominator * terms[1]) / (denominator - terms[1]))


def add_by_point(sums: Floats, rows: Records, values: Array) -> None:
    """Add the `values` of each of the `rows`, which are sorted by point, to its point's `sums`."""
    (starts,) = np.nonzero(np.diff(rows["point"], prepend=-1))
    sums[rows["point"][starts]] += np.add.reduceat(values, starts, dtype=np.float64)


def as_only_point(rows: Records) -> Records:
    """Copy the rows of one point and number it 0, so that they can be pooled by themselves."""
    own = rows.copy()
    own["point"] = 0
    return own


def student(freedom: Floats | float) -> Floats:
    """Give the 97.5 % point of Student's distribution with so many degrees of `freedom`."""
    return np.asarray(-scipy.special.stdtrit(freedom, TAIL))


@np.errstate(divide="ignore", invalid="ignore")
def rate_interval(count: Floats, exposure: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    """Give the exact Poisson interval of the rate count/exposure, or NaN if there is no exposure.

    Every `dispersion` events count as one independent event.
    """
    events, scale = count / dispersion, np.where(exposure > 0, dispersion / exposure, np.nan)
    low = np.where(count > 0, scipy.special.gammaincinv(events, TAIL) * scale, 0 * scale)
    return low, scipy.special.gammaincinv(events + 1, 1 - TAIL) * scale


def share_interval(count: Floats, total: Floats) -> tuple[Floats, Floats]:
    """Give the exact binomial (Clopper–Pearson) interval of the share count/total."""
    low = scipy.special.betaincinv(count, total - count + 1, TAIL)
    high = scipy.special.betaincinv(count + 1, total - count, 1 - TAIL)
    return np.where(count > 0, low, 0.0), np.where(count < total, high, 1.0)


@np.errstate(divide="ignore", invalid="ignore")
def fraction_interval(
    fraction: Floats, variance: Floats, replicas: Floats, freedom: Floats | float
) -> tuple[Floats, Floats]:
    """Give the interval of a pooled fraction, whose `variance` has `freedom` degrees of freedom.

    Where all the replicas agree, as at 0 and 1, each counts as one binomial trial.
    """
    trials = fraction * (1 - fraction) / variance * (Z / student(freedom)) ** 2
    trials = np.where(variance > 1e-24, trials, replicas)
    low, high = share_interval(fraction * trials, trials)
    unknown = np.isnan(fraction) | (replicas < 2)
    return np.where(unknown, np.nan, low), np.where(unknown, np.nan, high)


def median_interval(values: Floats) -> tuple[float, float]:
    """Give the interval of the median from the ranks of the `values`. Below six it is NaN."""
    count = len(values)
    outside = bisect.bisect(range(count), TAIL, key=lambda k: scipy.special.bdtr(k, count, 0.5))
    low, high = np.sort(values)[[outside - 1, -outside]] if outside else (np.nan, np.nan)
    return float(low), float(high)


@np.errstate(over="ignore")
def replicas_for(replicas: ArrayLike, error: ArrayLike, precision: float) -> Floats:
    """Find how many replicas reach a `precision`, if so many `replicas` have a relative `error`."""
    return np.asarray(np.minimum(replicas * np.square(np.divide(error, precision)), MOST_REPLICAS))
