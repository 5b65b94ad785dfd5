"""The rate of exits from S-On as a function of N and of the draw, and the models that have one."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from hybridsim.config.schema import Model
from hybridsim.model.records import Floats
from hybridsim.theory import synchrony
from hybridsim.theory.barrier import Barrier, barrier, resolved
from hybridsim.theory.infinite_system import no_on_theory
from hybridsim.theory.swing import Swing, swing_of

# The swing's quadrature holds for these values of K, the width and the centre frequency.
_SCALES = (1e-4, 1e4)
_LEAST_R_THETA = 0.01
# What benchmarks/escape_theory.py has tested. Barriers are shares of the swing's reach.
_CENTERS_WITH_LAGS = (2, 10)
_HIGHEST_WITH_LAGS = 0.7
_HIGHEST_ACCURATE = 0.5
_LARGEST_VERGE = 0.15
_FEWEST_SPREAD_SWITCHES = 200


class ExitLaw:
    """`refusal` says why a model has no law, and then nothing else may be used but `margin`.

    `swing` is None if x does not fluctuate. Private lengths are in units of K_theta, as in `Swing`.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.margin: float | None = None
        self.swing: Swing | None = None
        self.refusal = no_on_theory(model) or self._set_up()

    def exponent(self) -> float:
        """c, which may be infinite."""
        return float(self.swing.exponent(self._height)) if self.swing else math.inf

    def log_rate(self, N: Floats, shift: ArrayLike) -> Floats:
        """For a draw whose margin is `shift` standard deviations above the mean."""
        if not (swing := self.swing):
            return np.full(np.broadcast(N, shift).shape, -math.inf)
        finite = np.minimum(N, 1e30)
        height = self._margin + np.multiply(shift, np.sqrt(swing.draw_variance / finite))
        if spread := self._barrier(height):
            height = spread.height
        z = height * np.sqrt(finite / swing.variance)
        beyond_normal = finite * swing.exponent(np.maximum(height, 0)) - np.maximum(z, 0) ** 2 / 2
        tries = swing.center / (2 * math.pi) * (spread.tries(z) if spread else 1)
        return np.where(np.isinf(N), -math.inf, np.log(tries) + log_ndtr(-z) - beyond_normal)

    def cautions(self) -> list[str]:
        """Why the rate is 0 at any N, or else what makes it doubtful."""
        model, law = self._model, self._model.frequencies
        if not model.K_theta:
            return ["c is infinite: the oscillators do not move x at K_theta = 0"]
        if not self.swing:
            return ["c is infinite: all oscillators lock, so the swing of x is steady"]
        if self._height >= self.swing.reach:
            return ["c is infinite: the drifting oscillators are too few to use up the margin"]
        wide = self._height > _HIGHEST_ACCURATE * self.swing.reach
        crowded = self.swing.verge > _LARGEST_VERGE
        heals = not model.phase_lags.spread and self._margin > 2 * self._dip_deficit(self.swing)
        few = model.phase_lags.spread and model.sizes[1] < _FEWEST_SPREAD_SWITCHES
        cautions = {
            "the margin is wide, so the rate may be several times too high": wide,
            "many oscillators nearly lock, so the rate may be several times too high": crowded,
            "a single dip of x heals here, so the rate may be far too high": heals,
            "the switches are few, so the rate may be several times too low": few,
            "the rate is for stratified frequencies, not quantiles": law.sampling == "quantile",
        }
        return [caution for caution, holds in cautions.items() if holds]

    def _dip_deficit(self, swing: Swing) -> float:
        """Roughly how much lower the next trough lies, after identical switches graze zero."""
        K_x = self._model.K_x / self._model.K_theta
        time_off = min(1, 2 * K_x / (swing.mean * swing.center**2))
        return K_x * time_off * math.exp(-2 * math.pi / swing.center)

    def _set_up(self) -> str | None:
        """Find the margin, the swing and the barrier's height, or say why there are none."""
        model, law = self._model, self._model.frequencies
        center, r_theta = abs(law.center), _r_theta(law.distribution, law.scale, model.K)
        self.margin = model.K_x - model.eta - model.K_theta * r_theta / math.hypot(1, center)
        if self.margin <= 0:
            return "there is no S-On to leave: K_x is at most K_x_1"
        # Above K_0, uniform frequencies leave no oscillator drifting.
        if not (model.K_theta and law.scale and law.distribution in ("lorentzian", "normal")):
            return None
        if not all(_SCALES[0] <= scale <= _SCALES[1] for scale in (model.K, law.scale, center)):
            return "the escape theory needs K, the width and the centre between 1e-4 and 1e4"
        if r_theta < _LEAST_R_THETA:
            return "K is too close to K_0 for the fluctuations to be small"
        swing = swing_of(law.distribution, law.scale, model.K, center)
        if not swing.reach:
            return None
        self.swing, self._margin = swing, min(self.margin / model.K_theta, 1e6)
        self._height = np.asarray(self._margin)
        return self._spread_lags(swing) if model.phase_lags.spread else None

    def _spread_lags(self, swing: Swing) -> str | None:
        (low, high), highest = _CENTERS_WITH_LAGS, _HIGHEST_WITH_LAGS * swing.reach
        if self._model.phase_lags.values:
            return "explicit lags have no density"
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


@lru_cache(256)
def _r_theta(distribution: str, width: float, K: float) -> float:
    return float(synchrony.order_parameter(distribution, width, K))
