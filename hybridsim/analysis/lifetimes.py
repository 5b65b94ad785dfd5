"""How long a state lives: the inverse of its rate of first exits, or of the typical draw's."""

import math
from typing import Literal, NamedTuple

import numpy as np

from hybridsim.analysis.intervals import median_ranks
from hybridsim.analysis.rates import Rates
from hybridsim.model.records import Floats

Kind = Literal["mean", "typical", "bound", "no state", "not run", "unknown"]


class Lifetime(NamedTuple):
    """A lifetime with its 95 % interval. NaN is unknown, or unbounded."""

    kind: Kind
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @property
    def error(self) -> float:
        """How far the interval reaches from the lifetime, as a share of it. Infinite if unknown."""
        if math.isnan(self.value + self.low + self.high):
            return math.inf
        return max(self.high - self.value, self.value - self.low) / self.value


def mean_lifetime(totals: Rates, pair: int) -> Lifetime:
    """Invert one point's rate of all first exits, which stands at the place `pair`."""
    if not totals.ratios.denominator[0, pair]:
        return Lifetime("unknown")
    value, low, high = (
        1 / float(rate[0, pair]) if rate[0, pair] > 0 else math.nan
        for rate in (totals.ratios.value, totals.ci_high, totals.ci_low)
    )
    return Lifetime("bound" if math.isnan(value) else "mean", value, low, high)


def typical_lifetime(lifetimes: Floats, bounds: Floats | float) -> Lifetime:
    """Take the median of the draws' `lifetimes`, with the interval of its rank.

    A draw that lacks the state has 0. One that was not seen to leave has infinity, and is known
    only to exceed its entry in `bounds`.
    """
    if not (median := float(np.median(lifetimes))):
        return Lifetime("no state")
    low = high = math.nan
    if ranks := median_ranks(len(lifetimes)):
        low = np.sort(np.where(np.isinf(lifetimes), bounds, lifetimes))[ranks[0]]
        high = np.sort(lifetimes)[ranks[1]]
    if math.isinf(median):
        return Lifetime("bound", low=float(low))
    return Lifetime("typical", median, float(low), float(high) if high < math.inf else math.nan)
