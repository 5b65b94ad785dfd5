"""The rate at which a finite system leaves S-On. docs/theory.md has the derivation."""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, logsumexp, ndtri

from hybridsim.config.schema import Model
from hybridsim.model.records import Floats
from hybridsim.theory import synchrony
from hybridsim.theory.infinite_system import no_on_theory
from hybridsim.theory.swing import Swing, swing_of

# Shifts of the margin by a random draw, in standard deviations. Exits come from the low tail.
_SHIFTS = np.linspace(-30, 6, 721)


class Escape:
    """The exit from S-On of one model. What the theory does not give is None; `note` says why.

    `N` is one size or an array of them, and defaults to the model's. A rate has the shape of `N`.
    It is 0 at infinite N, and where it is too small for a floating-point number.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._law = model, model.frequencies
        self._center = abs(self._law.center)

    @cached_property
    def margin(self) -> float | None:
        """K_x − K_x_1: how far the troughs of x stay above zero at infinite size."""
        model, law = self._model, self._law
        if no_on_theory(model):
            return None
        r_theta = _r_theta(law.distribution, law.scale, model.K)
        return model.K_x - model.eta - model.K_theta * r_theta / math.hypot(1, self._center)

    @property
    def variance(self) -> float | None:
        """σ²: N times the variance in time of the swing of x."""
        return self._model.K_theta**2 * self._swing.variance if self._swing else None

    @property
    def draw_variance(self) -> float | None:
        """σ_f²: N times the variance of the margin between random draws of the frequencies."""
        return self._model.K_theta**2 * self._swing.draw_variance if self._swing else None

    @cached_property
    def exponent(self) -> float | None:
        """c, where the rate of a typical draw falls as exp(−cN)."""
        if self._no_theory or self._never:
            return None
        return float(self._exponent(self.margin or 0.0))

    def rate(self, N: ArrayLike | None = None) -> Floats | None:
        """The rate of a typical draw: that of stratified frequencies, or the median draw's."""
        return None if self._no_theory else np.exp(self._log_rate(self._sizes(N), np.zeros(())))

    def rate_percentile(self, percent: float, N: ArrayLike | None = None) -> Floats | None:
        """The rate that `percent` of random draws stay below. None for other samplings."""
        if self._no_theory or self._law.sampling != "random":
            return None
        return np.exp(self._log_rate(self._sizes(N), -ndtri(percent / 100)))

    def pooled_rate(
        self, burn_in: float, duration: float, N: ArrayLike | None = None
    ) -> Floats | None:
        """First exits after the burn-in over the time spent waiting for them, in many replicas.

        The replicas start in S-On. Unless they draw their frequencies at random, this is `rate`.
        """
        if (draws := self._draws(N)) is None:
            return None
        log_shares, log_rates = draws
        rates = np.maximum(np.exp(log_rates), 1e-300)
        exits = np.maximum(rates * (duration - burn_in), 1e-300)
        log_waits = log_shares - rates * burn_in + np.log(-np.expm1(-exits) / exits)
        return np.asarray(np.exp(logsumexp(log_waits + log_rates, -1) - logsumexp(log_waits, -1)))

    def expected_exits(self, burn_in: float, duration: float) -> float | None:
        """The exits of one replica that is in S-On when the burn-in ends, counting only its first.

        So it is at most 1, and too low where the system often returns to S-On.
        """
        if (draws := self._draws(None)) is None:
            return None
        log_shares, log_rates = draws
        return float(np.exp(log_shares) @ -np.expm1(-np.exp(log_rates) * (duration - burn_in)))

    @property
    def note(self) -> str | None:
        """Why a quantity is None, or should be read with care."""
        return self._no_theory or self._never

    @cached_property
    def _no_theory(self) -> str | None:
        if self.margin is None:
            return no_on_theory(self._model)
        if self.margin <= 0:
            return "there is no S-On to leave: K_x is at most K_x_1"
        if self._model.phase_lags.spread:
            return "the escape theory covers only identical lags"
        return None

    @cached_property
    def _never(self) -> str | None:
        """Why the rate is 0 at any N, if so."""
        if not self._model.K_theta:
            return "c is infinite: the oscillators do not move x at K_theta = 0"
        if not self._swing:
            return "c is infinite: all oscillators lock, so the swing of x is steady"
        if (self.margin or 0.0) >= self._model.K_theta * self._swing.reach:
            return "c is infinite: the drifting oscillators are too few to use up the margin"
        return None

    @cached_property
    def _swing(self) -> Swing | None:
        law = self._law
        # Above K_0, uniform frequencies leave no oscillator drifting.
        if self.margin is None or not law.scale or law.distribution not in ("lorentzian", "normal"):
            return None
        return swing_of(law.distribution, law.scale, self._model.K, self._center)

    def _sizes(self, N: ArrayLike | None) -> Floats:
        own = math.inf if self._model.infinite else self._model.sizes[0]
        return np.asarray(own if N is None else N, float)

    def _exponent(self, margin: ArrayLike) -> Floats:
        assert self._swing
        return self._swing.exponent(np.maximum(margin, 0) / self._model.K_theta)

    def _log_rate(self, N: Floats, shift: Floats) -> Floats:
        """For a draw whose margin is `shift` standard deviations above the mean."""
        if not self.variance:
            return np.full(np.broadcast(N, shift).shape, -math.inf)
        finite = np.where(np.isinf(N), 1, N)
        margin = (self.margin or 0.0) + shift * np.sqrt((self.draw_variance or 0.0) / finite)
        height = margin * np.sqrt(finite / self.variance)
        beyond_normal = finite * self._exponent(margin) - np.maximum(height, 0) ** 2 / 2
        log_rate = math.log(self._center / (2 * math.pi)) + log_ndtr(-height) - beyond_normal
        return np.where(np.isinf(N), -math.inf, log_rate)

    def _draws(self, N: ArrayLike | None) -> tuple[Floats, Floats] | None:
        """The logarithms of the shares and rates of the replicas' draws, along the last axis."""
        random, sizes = self._law.sampling == "random", self._sizes(N)[..., None]
        if self._no_theory or (random and self._law.draw is not None):
            return None
        shifts = np.zeros(1)
        if random and self.draw_variance:
            shifts = _SHIFTS
        log_shares = -(shifts**2) / 2
        return log_shares - logsumexp(log_shares), self._log_rate(sizes, shifts)


@lru_cache(256)
def _r_theta(distribution: str, width: float, K: float) -> float:
    return float(synchrony.order_parameter(distribution, width, K))
