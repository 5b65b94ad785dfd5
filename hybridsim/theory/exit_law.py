"""The rate of exits from S-On for each N and draw, and where it holds."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from hybridsim.config.schema import Model
from hybridsim.model.records import Flags, Floats
from hybridsim.theory.barrier import Barrier, barrier, resolved
from hybridsim.theory.infinite_system import no_on_theory
from hybridsim.theory.swing import Swing, beyond_swing, r_theta_of, swing_of

# Within these limits, benchmarks/escape_theory.py finds the rate right to a factor of 2. Barriers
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


class ExitLaw:
    """`refusal` says why a model has no law, and then nothing else may be used but `margin`.

    `never` is set if no draw of any size can leave. `swing` is None if next to no oscillator
    drifts. A `shift` names a draw, by how many standard deviations its margin is above the mean.
    Private lengths are in units of K_theta, as in `Swing`.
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
        """Return c, or None if it is infinite or unknown."""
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
        return np.where(np.isinf(N), 0, tries * np.exp(log_ndtr(-z) - beyond_normal))

    def shifts(self, N: Floats, swing: Swing) -> Floats:
        """Return rising shifts for each size, along a new axis, that resolve the draws' rates."""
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
        if self._model.frequencies.sampling == "random" and not self.holds(N, ndtri(0.9)):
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
        (low, high), highest, lags = (
            _CENTERS_WITH_LAGS,
            _HIGHEST * swing.reach,
            self._model.phase_lags,
        )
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
