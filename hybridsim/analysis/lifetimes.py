"""How long a state lives: the half-life of the replicas that began in it, divided by ln 2.

A replica's *stay* is the age at which it left the state. It is 0 if the replica did not begin in
the state, and infinite if it had not left when the watch ended.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from hybridsim.analysis.intervals import Z, median_ranks, rate_interval, share_interval
from hybridsim.analysis.rates import Rates
from hybridsim.analysis.ratios import Ratios
from hybridsim.model.records import Floats

Kind = Literal["mean", "typical", "bound", "no state", "not run", "unknown"]

LN_2 = math.log(2)
_LEAST_SHARE = 0.02  # of the replicas, that must be able to begin in a state for it to count
_NEARLY_ALL = 0.9
_FINEST = 0.02  # Exits come at one phase of the swing, so the ends of an interval can coincide.


class Lifetime(NamedTuple):
    """A lifetime with its 95 % interval. NaN is unknown, or unbounded."""

    kind: Kind
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    share: float = math.nan  # of the replicas, that began in the state
    reason: str = ""  # why there is no value, or no upper end

    @property
    def error(self) -> float:
        """How far the interval reaches from the lifetime, as a share of it. Infinite if unknown."""
        if math.isnan(self.value + self.low + self.high):
            return math.inf
        return max(self.high - self.value, self.value - self.low) / self.value

    def withheld(self, reason: str, as_bound: bool) -> "Lifetime":
        """Give up the value, and also the lower end unless that still holds `as_bound`."""
        if as_bound and self.low > 0:
            return Lifetime("bound", low=self.low, share=self.share, reason=reason)
        return Lifetime("unknown", share=self.share, reason=reason)


def if_absent(share: float, replicas: int) -> Lifetime | None:
    """Say what follows if none of so many replicas, or next to none, began in the state."""
    began = share * replicas
    reason = f"Only {began:.0f} of the {replicas:,} replicas began in the state."
    if share_interval(np.array(began), np.array(replicas))[1] < _LEAST_SHARE:
        return Lifetime("no state", share=share, reason=reason)
    reason += " They are too few to rule it out."
    return None if share else Lifetime("unknown", share=share, reason=reason)


def waited_lifetime(stays: Floats, watch: float, adapted: float) -> Lifetime:
    """Find the lifetime from the `stays` of direct runs, whose exits are seen until `watch`.

    The interval comes from the ranks, so it assumes nothing about the law of the stays. From the
    age `adapted` on, the rate of exits is taken not to rise, which tightens a bound.
    """
    began = np.sort(stays[stays > 0])
    if absent := if_absent(share := len(began) / len(stays), len(stays)):
        return absent
    if not (ranks := median_ranks(len(began))):
        reason = "The interval of a half-life needs 6 replicas or more that begin in the state."
        return Lifetime("unknown", share=share, reason=reason)
    (low, high), half_life = began[ranks].tolist(), float(np.median(began))
    if math.isinf(low):
        low = _least_half_life(began, watch, max(watch / 2, adapted))
    if math.isinf(half_life):
        reason = "Fewer than half of the replicas left, so ci_low is only a bound."
        return Lifetime("bound", low=low / LN_2, share=share, reason=reason)
    if math.isinf(high):
        reason = "Barely half of the replicas left, so the interval has no upper end."
        return Lifetime("typical", half_life / LN_2, low / LN_2, share=share, reason=reason)
    return Lifetime("typical", half_life / LN_2, low / LN_2, high / LN_2, share)


def as_rates(lifetimes: Sequence[Lifetime], exits: Floats, replicas: Floats) -> Rates:
    """Share 1 over each point's lifetime among the `PAIRS`, in the proportions of its `exits`.

    Those are NaN for a pair that was not measured. Each rate is given as the Poisson count that
    would have as wide an interval, so that it can be fitted and drawn as a counted rate is.
    """
    value, low, high = np.array([own[1:4] for own in lifetimes], float).T[..., None]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = exits / np.nansum(exits, 1, keepdims=True)
        events = (2 * Z / np.maximum(np.log(high / low), _FINEST)) ** 2
        known = np.isfinite(events * value * shares)
        count, exposure = (np.where(known, own, 0) for own in (events * shares, events * value))
        rate = np.where(known, shares / value, math.nan)
        # The main exit has the lifetime's own interval. Any bound holds for each exit.
        ends = rate_interval(count, exposure, np.ones(()))
        ci_low = np.where(shares > _NEARLY_ALL, shares / high, ends[0])
        ci_high = np.where(known & (shares <= _NEARLY_ALL), ends[1], 1 / low + 0 * exits)
        sizes = np.broadcast_to(replicas[:, None], count.shape)
        ratios = Ratios(count, exposure, rate, rate**2 / count, sizes, sizes)
    return Rates(ratios, np.ones(count.shape), np.where(known, ci_low, math.nan), ci_high)


def _least_half_life(stays: Floats, watch: float, late: float) -> float:
    """Let the fewest that may remain go on leaving at the highest rate since the age `late`."""
    if late >= watch:
        return watch
    exits, stayed = np.array(
        [np.sum((stays > late) & (stays <= watch)), np.sum(stays > watch)], float
    )
    _, rate = rate_interval(exits, np.sum(stays.clip(late, watch) - late), np.ones(()))
    remaining, _ = share_interval(stayed, np.array(len(stays)))
    return watch + max(0.0, math.log(2 * remaining)) / float(rate)
