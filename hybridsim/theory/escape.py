"""The rate at which a finite system leaves S-On. docs/theory.md has the derivation."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hybridsim.arguments import number, positive
from hybridsim.config.reader import read_model
from hybridsim.config.schema import Model
from hybridsim.errors import InputError
from hybridsim.model.records import Flags, Floats
from hybridsim.theory.barrier import Barrier, barrier, resolved
from hybridsim.theory.infinite_system import no_on_theory
from hybridsim.theory.swing import Swing, beyond_swing, r_theta_of, swing_of

# Within these limits, benchmarks/theory.py finds the rate right to a factor of 2. Barriers
# are shares of the swing's reach.
_CENTERS_WITH_LAGS = (2, 10)
_HIGHEST = 0.56
_LARGEST_VERGE = 0.3
_FEWEST_SPREAD_SWITCHES = 200
_WIDEST_LAGS = 0.7  # between their 10th and 90th percentiles
# A stratified draw has a drifting oscillator or two more than the mean, or fewer. Among ten, that
# moves its own reach by some 15 %.
_FEWEST_DRIFTING = 10
# Draws are weighed at these shifts of their margin, in its standard deviations between draws, and
# at these margins, in its standard deviations in time, which can be far smaller.
_SHIFTS, _BRINK = np.linspace(-30, 6, 361), np.linspace(-2, 10, 121)
# The pooled rate is set by draws with a narrow margin, so it holds further than the typical one:
# while a draw with this shift has a rate.
_POOLED_SHIFT = -3
_SLOW_SHIFT = 1.2815515655446004  # A tenth of the draws have a wider margin.


class Escape:
    """The exit from S-On at finite size, to first order in the fluctuations.

    `model` is a dict of the keys of a config's `model`, or the `model` of a `Config`. Bad keys or
    values raise `InputError`. What the theory does not give to a factor of 2 is None, and `note`
    says why.

    The methods take `N`, one size or an array of them, which defaults to the model's. They return
    rates per unit time in an array of the same shape, and raise `InputError` for an N below 1.
    The theory can fail at some sizes only. These get NaN, and the result is None if all do. `note`
    is about the model's own size. A rate is 0 where no exit is possible, as at infinite N, and
    where it is too small for a floating-point number.

    >>> escape = Escape({"K_x": 3.2})
    >>> round(escape.exponent, 6)
    0.006762
    >>> [f"{rate:.1e}" for rate in escape.rate([800, 3200])]
    ['4.1e-04', '1.9e-11']
    """

    def __init__(self, model: Model | Mapping[str, Any]) -> None:
        self._model = (model if isinstance(model, Model) else read_model(model)).folded
        self._law = _ExitLaw(self._model)
        self._random = self._model.frequencies.sampling == "random"

    @property
    def margin(self) -> float | None:
        """The troughs of x stay this far above zero at infinite size. It is K_x − K_x_1."""
        return self._law.margin

    @property
    def variance(self) -> float | None:
        """σ² is N times the variance in time of the swing of x."""
        swing = self._law.swing
        return self._model.K_theta**2 * swing.variance if swing else None

    @property
    def draw_variance(self) -> float | None:
        """σ_f² is N times the variance of the margin between random draws of the frequencies."""
        swing = self._law.swing
        return self._model.K_theta**2 * swing.draw_variance if swing else None

    @property
    def exponent(self) -> float | None:
        """A typical draw's rate falls as exp(−cN). This is c, or None if infinite or unknown."""
        return self._law.exponent()

    @property
    def note(self) -> str | None:
        """The reason why a quantity is None, or a rate is 0."""
        return self._law.refusal or self._law.reason(self._sizes(None))

    def rate(self, N: ArrayLike | None = None) -> Floats | None:
        """Return a typical draw's rate: that of stratified frequencies, or the median draw's."""
        return self._of_draw(self._sizes(N), 0.0)

    def rate_percentile(self, percent: float, N: ArrayLike | None = None) -> Floats | None:
        """Return the rate that `percent` of random draws stay below, or None for other samplings.

        Raises `InputError` unless `percent` is between 0 and 100.
        """
        sizes, share = self._sizes(N), number("percent", percent) / 100
        if not 0 < share < 1:
            raise InputError(f"percent is {percent}. Give a number above 0 and below 100.")
        return self._of_draw(sizes, -scipy.special.ndtri(share)) if self._random else None

    def pooled_rate(
        self, burn_in: float, duration: float, N: ArrayLike | None = None
    ) -> Floats | None:
        """Return many replicas' first exits after `burn_in`, over the time spent waiting for them.

        The replicas start in S-On and run for `duration`, which includes the burn-in. Unless they
        draw their frequencies at random this is `rate`.
        Raises `InputError` unless 0 ≤ `burn_in` < `duration`.
        """
        sizes, span = self._sizes(N), positive("duration", duration) - number("burn_in", burn_in, 0)
        if span <= 0:
            raise InputError(f"burn_in is {burn_in}. Make it shorter than duration, {duration}.")
        law = self._law
        if law.refusal:
            return None
        if law.never or not self._random:
            return self.rate(sizes)
        if not law.swing:  # Locked draws without S-On must have left, once x has settled.
            settled = burn_in >= 20 + 2 * math.pi / abs(self._model.frequencies.center)
            return self._of_draw(sizes, 0.0 if settled else _POOLED_SHIFT)
        shifts = law.shifts(sizes, law.swing)
        rates = law.rate(sizes[..., None], shifts)
        exits = np.maximum(rates * span, 1e-300)
        # Each draw's share, times its chance to outlast the burn-in, times its mean wait after.
        log_waits = -(shifts**2) / 2 - rates * burn_in + np.log(-np.expm1(-exits) / exits)
        waits = np.exp(log_waits - log_waits.max(-1, keepdims=True)) * np.gradient(shifts, axis=-1)
        return _where(law.holds(sizes, _POOLED_SHIFT), (waits * rates).sum(-1) / waits.sum(-1))

    def _of_draw(self, sizes: Floats, shift: float) -> Floats | None:
        law = self._law
        return None if law.refusal else _where(law.holds(sizes, shift), law.rate(sizes, shift))

    def _sizes(self, N: ArrayLike | None) -> Floats:
        own = math.inf if self._model.infinite else self._model.sizes[0]
        sizes = np.asarray(own if N is None else N)
        if sizes.dtype.kind not in "iuf" or not (sizes >= 1).all():
            raise InputError(f"N is {N!r}. Give a number of at least 1, or an array of them.")
        return sizes.astype(float)


class _ExitLaw:
    """The first-order rate of exits from S-On for any N and draw, and the limits of its validity.

    `refusal` says why a model has no such rate, and then only `margin` may be used. `never` is set
    if no draw of any size can leave. `swing` is None if next to no oscillator drifts. A `shift`
    names a draw, by how many standard deviations its margin is above the mean. All lengths but
    `margin` are in units of K_theta.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.margin: float | None = None
        self.swing: Swing | None = None
        self.never = False
        law = model.frequencies
        # Oscillators are sure to lock if K is at least the range of their frequencies.
        self.locked = not law.scale or (law.distribution == "uniform" and 2 * law.scale <= model.K)
        self.refusal = no_on_theory(model) or self._set_up()

    def exponent(self) -> float | None:
        """Return the c in exp(−cN), or None if it is infinite or unknown."""
        swing = self.swing
        if self.refusal or self.never or not swing or self._height > _HIGHEST * swing.reach:
            return None
        return float(swing.exponent(self._height))

    def holds(self, N: Floats, shift: float) -> Flags:
        """Say at which sizes `rate` is to be believed."""
        if swing := self.swing:
            near = self._draw(N, shift, swing)[0] <= _HIGHEST * swing.reach
            valid = near & (N * swing.drifting >= _FEWEST_DRIFTING)
        else:  # A typical draw's swing is within 1/N of the way to the widest draw's.
            valid = (self.locked and shift >= 0) & (N * self._margin > self._widening)
        return np.asarray(valid | np.isinf(N) | self.never)

    def rate(self, N: Floats, shift: ArrayLike) -> Floats:
        """Return the first-order rate, whether it holds or not."""
        if self.never or not (swing := self.swing):
            return np.zeros(np.broadcast(N, shift).shape)
        finite, (height, spread) = np.minimum(N, 1e30), self._draw(N, shift, swing)
        z = height * np.sqrt(finite / swing.variance)
        beyond_normal = finite * swing.exponent(np.maximum(height, 0)) - np.maximum(z, 0) ** 2 / 2
        tries = swing.center / (2 * math.pi) * (spread.tries(z) if spread else 1)
        return np.where(np.isinf(N), 0, tries * np.exp(scipy.special.log_ndtr(-z) - beyond_normal))

    def shifts(self, N: Floats, swing: Swing) -> Floats:
        """Choose the shifts over which the draws are averaged, along a new last axis of `N`."""
        brink = _BRINK * math.sqrt(swing.variance) - self._margin * np.sqrt(N)[..., None]
        brink = np.maximum(brink / math.sqrt(swing.draw_variance or 1), -40)
        return np.sort(np.concatenate([np.tile(_SHIFTS, (*N.shape, 1)), brink], -1))

    def reason(self, N: Floats) -> str | None:
        """Say why a rate at one size is 0 or unknown."""
        if self.never:
            return "c is infinite: even the widest possible swing leaves x above 0"
        if self.locked:
            return "all oscillators lock, so a draw either keeps S-On for ever or has none"
        if not self.swing or N * self.swing.drifting < _FEWEST_DRIFTING:
            return f"the escape theory needs {_FEWEST_DRIFTING} or more drifting oscillators"
        if self._height > _HIGHEST * self.swing.reach:
            return "the margin is too wide for the drifting oscillators to use up at first order"
        if self._model.frequencies.sampling == "random" and not self.holds(N, _SLOW_SHIFT):
            return "the margin of the slowest draws is too wide for a rate"
        return None

    def _draw(self, N: Floats, shift: ArrayLike, swing: Swing) -> tuple[Floats, Barrier | None]:
        """Return the height that a draw's swing must rise by, and the barrier of spread lags."""
        margin = self._margin + np.multiply(shift, np.sqrt(swing.draw_variance / N))
        spread = self._barrier(margin)
        return spread.height if spread else margin, spread

    def _dip_deficit(self, swing: Swing) -> float:
        """Estimate how much lower the next trough lies, after identical switches graze zero."""
        K_x = self._model.K_x / self._model.K_theta
        time_off = min(1, 2 * K_x / (swing.mean * swing.center**2))
        return K_x * time_off * math.exp(-2 * math.pi / swing.center)

    def _set_up(self) -> str | None:
        """Find the margin, the swing and the barrier's height, or say why there are none."""
        model, law = self._model, self._model.frequencies
        center, r_theta = abs(law.center), r_theta_of(law.distribution, law.scale, model.K)
        self.margin = model.K_x - model.eta - model.K_theta * r_theta / math.hypot(1, center)
        if self.margin <= 0:
            return "there is no S-On to leave: K_x is at most K_x_1"
        # Since |Z| ≤ 1, no swing is wider than the filter's gain at the mean phase's frequency.
        widest = 1 / math.hypot(1, max(center - law.scale, 0) if self.locked else 0)
        self.never = model.K_x - model.eta > model.K_theta * widest
        self._margin = min(self.margin / model.K_theta, 1e6) if model.K_theta else 1e6
        self._widening = widest - r_theta / math.hypot(1, center)
        # Above K_0, uniform frequencies leave no oscillator drifting at infinite size.
        if not (model.K_theta and law.scale and law.distribution in ("lorentzian", "normal")):
            return None
        if reason := beyond_swing(law, model.K):
            return reason
        swing = swing_of(law.distribution, law.scale, model.K, center, law.sampling != "random")
        if not swing.reach:
            return None
        self.swing, self._height = swing, np.asarray(self._margin)
        return None if self.never else self._beyond_first_order(swing)

    def _beyond_first_order(self, swing: Swing) -> str | None:
        """Say why the law would be off by over a factor of 2, if it would."""
        law = self._model.frequencies
        if law.sampling == "quantile":
            return "quantile frequencies have no constant rate"
        if law.draw is not None:
            return "the theory describes all draws, not a chosen one"
        if swing.verge > _LARGEST_VERGE:
            return "too many oscillators nearly lock"
        if self._model.phase_lags.spread:
            return self._spread_lags(swing)
        heals = self._margin > 2 * self._dip_deficit(swing)
        return "a single dip of x heals here, and does not end S-On" if heals else None

    def _spread_lags(self, swing: Swing) -> str | None:
        """Raise the height from the margin to the barrier of spread lags, or say why not."""
        (low, high), lags = _CENTERS_WITH_LAGS, self._model.phase_lags
        highest = _HIGHEST * swing.reach
        if lags.values:
            return "explicit lags have no density"
        if np.ptp(lags.quantile([0.1, 0.9])) > _WIDEST_LAGS:
            return "the lags are too widely spread for the escape theory"
        if self._model.sizes[1] < _FEWEST_SPREAD_SWITCHES and not self._model.infinite:
            return f"with spread lags the escape theory needs {_FEWEST_SPREAD_SWITCHES} switches"
        if not low <= swing.center <= high or self._model.eta <= 0:
            return f"with spread lags the escape theory needs eta > 0 and a centre of {low}–{high}"
        if self._height < highest and not resolved(swing):
            return "the fluctuations are too slow or too fast for the theory of spread lags"
        if self._height < highest and (spread := self._barrier(self._height)):
            self._height = spread.height
        return None if self._height < highest else "the margin is too wide, with spread lags"

    def _barrier(self, margin: Floats) -> Barrier | None:
        model, lags = self._model, self._model.phase_lags
        if not (self.swing and lags.spread):
            return None
        K_x = model.K_x / model.K_theta
        return barrier(self.swing, (lags.distribution, lags.scale), K_x, margin)


def _where(holds: Flags, rates: Floats) -> Floats | None:
    """Keep the rates where the theory `holds`, with NaN elsewhere. Give None if it never does."""
    return np.where(holds, rates, np.nan)[()] if holds.any() or not holds.size else None


@lru_cache(4096)
def predicted_rate(model: Model) -> float | None:
    """Give the rate of `Escape` at the model's own size, if there is one."""
    rate = Escape(model).rate()
    return None if rate is None else float(rate)
