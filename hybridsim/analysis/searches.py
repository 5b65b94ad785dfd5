"""The lifetime that follows from searches, each of which estimates the rate of one draw.

Of the runs of a draw with the rate r, a share exp(−rt) remains after a time t. The half-life is the
t at which the mean of that over the draws is one half. An estimate of r is unbiased but noisy, so
putting it in place of r would leave too many. Each draw is therefore searched twice, and the two
searches measure the noise. If the mean m of the two follows a gamma law of shape κ, then
₀F₁(; κ; −κmt) has exactly the mean exp(−rt), and that is what is averaged.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from hybridsim.analysis.lifetimes import LN_2, Lifetime, if_absent
from hybridsim.analysis.strata import Strata
from hybridsim.model.records import Floats

_NOISELESS = 50.0  # At this shape κ, the noise changes a lifetime by under 1 %.
_LEAST_SHAPE = 1.5  # Below this shape, ₀F₁ swings too widely to be averaged over a few draws.
_ALL_GONE = 1e3  # No run remains beyond this mt.
_NEAR = 2.0  # The noise is that of the draws within about so many e-folds of the lifetime.
_MOST_HIDDEN = 0.1  # of the runs, that may have left unseen if a lifetime is to be given
_OLDEST = 1e120  # A longer half-life is infinite.


class Searches(NamedTuple):
    """What the rare method found for each of R draws of a point."""

    rate: Floats  # (R,), the mean of a draw's searches. It is 0 if they found no exit.
    most: Floats  # (R,), the same with all that unfinished searches may hide
    disagreement: Floats  # (R,), (a − b)/(a + b) of the two searches. NaN is unknown.
    stays: Floats  # (R, runs), of some ordinary runs of each draw
    watch: float  # the age until which those were watched, and from which the rate is used
    strata: Strata

    def remaining(self, rate: Floats, shape: float, age: float) -> Floats:
        """Give each draw's share of runs that remain at an `age`, less half its share at the start.

        The weighted sum over the draws is zero at the half-life. Beyond the age `watch`, the runs
        leave at the draws' `rate`, whose noise follows a gamma law of that `shape`.
        """
        stayed = (self.stays > min(age, self.watch)).mean(1)
        if age > self.watch:
            exits = np.minimum(rate * (age - self.watch), _ALL_GONE)
            stayed *= np.where(exits < _ALL_GONE, scipy.special.hyp0f1(shape, -shape * exits), 0)
        return np.asarray(stayed - (self.stays > 0).mean(1) / 2)

    def half_life(self, rate: Floats, shape: float) -> float:
        """Find the age at which half of the runs remain, for these rates and this noise."""
        weights = self.strata.weights
        return _first_fall(
            lambda age: float(weights @ self.remaining(rate, shape, age)), self.watch
        )

    def hidden(self, age: float) -> float:
        """Find the share of the runs that seem to remain at an `age`, but may have left unseen."""
        seen, least = (self.remaining(own, _NOISELESS, age) for own in (self.rate, self.most))
        return float(np.mean(self.strata.weights * (seen - least)))

    def noise(self) -> tuple[float, Floats]:
        """Measure the mean square of the disagreement, and what each draw adds to its error."""
        squares, rough = self.disagreement**2, self.half_life(self.rate, _NOISELESS)
        known = np.isfinite(squares) & (self.rate > 0) & np.isfinite(self.rate)
        if not known.any() or math.isinf(rough):
            return 0.0, np.zeros(len(squares))
        weights = np.zeros(len(squares))
        weights[known] = 1 / (1 + (np.log(self.rate[known] * rough) / _NEAR) ** 4)
        weights, squares = weights / weights.sum(), np.where(known, squares, 0)
        return float(mean := weights @ squares), weights * (squares - mean)

    def shape(self) -> float:
        """Find the shape κ of the gamma law that describes the noise of a draw's rate.

        The disagreement has the mean square 1/(κ + 1). If no draw has one, all the scatter of the
        rates is taken for noise.
        """
        if np.isfinite(self.disagreement).any():
            noise = self.noise()[0]
            return min(1 / noise - 1, _NOISELESS) if noise else _NOISELESS
        if len(found := self.rate[(self.rate > 0) & np.isfinite(self.rate)]) < 2:
            return _NOISELESS
        return float(np.clip(found.mean() ** 2 / (found.var() or 1), _LEAST_SHAPE, _NOISELESS))


def searched_lifetime(draws: Searches, common: Floats | None = None) -> Lifetime:
    """Find the lifetime, with the range of ages at which the share that remains may be one half.

    If all the draws are one system, `common` has its pooled rate and the two ends of its interval.
    """
    count, share = len(draws.rate), float((draws.stays > 0).mean())
    if absent := if_absent(share, count):
        return absent
    if count < 2:
        return Lifetime("unknown", share=share, reason="An interval needs 2 replicas or more.")
    value, low, high, shortest = _of_many(draws) if common is None else _of_one(draws, common)
    found = Lifetime("typical", value / LN_2, low / LN_2, high / LN_2, share)
    # Searches that did not finish count as 0, which must make no difference to speak of.
    if math.isinf(value) or shortest < math.sqrt(value * low) or draws.hidden(value) > _MOST_HIDDEN:
        reason = "Too many searches stalled, or gave up at rare.least_rate."
        return found.withheld(f"{reason} So ci_low is only a bound.", as_bound=True)
    if common is None and value > draws.watch and draws.shape() < _LEAST_SHAPE:
        reason = "The two searches of a draw disagree too widely. Raise rare.trials."
        return found.withheld(reason, as_bound=False)
    if math.isinf(high):
        reason = "Too few draws are known to leave, so the interval has no upper end."
        return found._replace(high=math.nan, reason=reason)
    return found


def _of_one(draws: Searches, common: Floats) -> tuple[float, float, float, float]:
    """Give one system's half-life, its interval, and the least that stalled searches allow."""
    rate, least, most = (np.full(len(draws.rate), own) for own in np.nan_to_num(common))
    stayed = np.isfinite(draws.rate)
    hidden = (draws.most[stayed] - draws.rate[stayed]).sum() / max(stayed.sum(), 1)
    low, high = (_end(draws, own, _NOISELESS, side) for own, side in ((most, -1), (least, 1)))
    return draws.half_life(rate, _NOISELESS), low, high, draws.half_life(rate + hidden, _NOISELESS)


def _of_many(draws: Searches) -> tuple[float, float, float, float]:
    """Give unlike draws' half-life, its interval, and the least that stalled searches allow."""
    shape = max(draws.shape(), _LEAST_SHAPE)
    # Noise that was not measured may as well be absent.
    least_noise = shape if np.isfinite(draws.disagreement).any() else _NOISELESS
    low, high = _end(draws, draws.most, shape, -1), _end(draws, draws.rate, least_noise, 1)
    low -= max(low - draws.watch, 0) * (1 - 1 / _if_log_normal(least_noise))
    return draws.half_life(draws.rate, shape), low, high, draws.half_life(draws.most, shape)


def _if_log_normal(shape: float) -> float:
    """Say how many times too long the half-life is, if the noise has a log-normal law's long tail.

    A variance s² of the logarithm of the rates lengthens it by the factor exp(s² ln 2 / 2).
    """
    of_log_normal = math.expm1(scipy.special.polygamma(1, shape / 2)) / 2
    return float(((1 + of_log_normal) / (1 + 1 / shape)) ** (LN_2 / 2))


def _end(draws: Searches, rate: Floats, shape: float, side: int) -> float:
    """Find the lower (`side` −1) or upper (+1) end of the half-life's interval.

    That is the age at which the share that remains is one error bar from one half. The error bar
    comes from the scatter of the draws, and from the error of the measured noise.
    """
    (noise, shifts), weights, step = draws.noise(), draws.strata.weights, 0.01
    noisier = 1 / (1 / (shape + 1) + step) - 1 if noise and shape < _NOISELESS else shape

    def excess(age: float) -> float:
        own = draws.remaining(rate, shape, age)
        slope = weights @ (draws.remaining(rate, noisier, age) - own) / step
        return float(weights @ own + side * draws.strata.reach(own, slope * shifts))

    return _first_fall(excess, draws.watch)


def _first_fall(excess: Callable[[float], float], age: float) -> float:
    """Find where a function of age falls through 0, by decades from `age`, or give infinity."""
    if excess(before := 0.0) <= 0:
        return 0.0
    while excess(age) > 0:
        if age > _OLDEST:
            return math.inf
        before, age = age, 10 * age
    return float(scipy.optimize.brentq(excess, before, age, rtol=1e-6))
