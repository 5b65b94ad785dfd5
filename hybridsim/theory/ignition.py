"""The rate at which x rises through zero in I-Off, by Rice's formula. See docs/theory.md."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from hybridsim.config.distributions import Purpose, Stream, sample
from hybridsim.config.reader import read_model
from hybridsim.config.schema import Model
from hybridsim.model.records import Floats

_FEWEST = 10  # oscillators, with which the integrals converge
# A law is averaged at so many frequencies in all, and at least at one for each oscillator.
_FREQUENCIES = 1024
# Both integrals reach so many times the inverse of a standard deviation, with so many nodes.
_REACH, _NODES = 9.0, 24
_UNDERFLOW = -750


class Ignition:
    """An upper bound on the rate of exits from I-Off.

    In I-Off the oscillators run free, and the switches can only turn on once x has risen through
    zero. Rice's formula gives the rate of that exactly. It is the rate of exits where every such
    crossing ignites the switches, as at a large `K_x`, and crossings are far apart.

    `model` is a dict of the keys of a config's `model`, or the `model` of a `Config`. Bad keys or
    values raise `InputError`. Listed, quantile and `draw` frequencies get their own rate, and a
    `draw` depends on the `seed`. Others get the mean over their draws.

    >>> f"{Ignition({'N': 24, 'eta': 1.7, 'frequencies': {'sampling': 'quantile'}}).bound():.1e}"
    '1.4e-06'
    """

    def __init__(self, model: Model | Mapping[str, Any], seed: int = 1) -> None:
        self._model = (model if isinstance(model, Model) else read_model(model)).folded
        self._seed = seed

    @property
    def note(self) -> str | None:
        """The reason why there is no bound, if so."""
        model = self._model
        if model.noise or model.drive != "sine" or model.feedback != "coupling":
            return "the bound needs the sine drive and coupling feedback, without noise"
        if "drive" in model.layers or model.staggered:
            return "the bound needs one drive for all switches, and identical lags and thresholds"
        if model.eta <= 0:
            return "there is no I-Off unless eta is above 0"
        if not model.frequencies.spread:
            return "the bound needs frequencies that differ"
        if not model.infinite and model.sizes[0] < _FEWEST:
            return f"the bound needs {_FEWEST} oscillators or more"
        return None

    def bound(self) -> float | None:
        """Return the rate of crossings. It is 0 where x cannot reach zero, or too seldom to say."""
        if self.note:
            return None
        if self._model.infinite or not self._model.K_theta:
            return 0.0
        omega, copies = self._frequencies()
        amplitude = self._model.K_theta / (self._model.sizes[0] * np.hypot(1, omega))
        return _crossing_rate(amplitude, omega, copies, self._model.eta)

    def _frequencies(self) -> tuple[Floats, int]:
        """Give rows of frequencies, and the number of oscillators that each row stands for.

        Each of those oscillators takes any value of its row with the same chance.
        """
        law, N = self._model.frequencies, self._model.sizes[0]
        if not law.is_random:
            return sample(law, Stream(self._seed, Purpose.FREQUENCIES, N, range(1))).T, 1
        if law.sampling == "random":
            return law.quantiles(_FREQUENCIES)[None], N
        return law.quantiles(N * math.ceil(_FREQUENCIES / N)).reshape(N, -1), 1


def _crossing_rate(amplitude: Floats, omega: Floats, copies: int, level: float) -> float:
    """Find how often Σ a sin ψ rises through `level`, where each ψ is uniform and turns at its ω.

    With f(u) the density of the sum there, weighted by cos(u · slope), the rate is
    ∫ [f(0) − f(u)] du/(πu²). The density is inverted along the line through its saddle point.
    """
    if level >= copies * amplitude.max(1).sum() * (1 - 1e-9):
        return 0.0

    def tilted(tilt: float) -> tuple[Floats, Floats, Floats]:
        """Give each row's log ⟨exp(tilt·a sin ψ)⟩, and its values' weights and means of sin ψ."""
        bessel = scipy.special.i0e(z := tilt * amplitude)
        weights = bessel * np.exp(z - (top := z.max(1, keepdims=True)))
        total = weights.sum(1, keepdims=True)
        return np.log(total / z.shape[1]) + top, weights / total, scipy.special.i1e(z) / bessel

    def excess(log_tilt: float) -> float:
        _, weights, sines = tilted(math.exp(log_tilt))
        return float(copies * (weights * amplitude * sines).sum() - level)

    tilt = math.exp(scipy.optimize.brentq(excess, -60, 60))
    logs, weights, sines = tilted(tilt)
    if (exponent := copies * logs.sum() - tilt * level) < _UNDERFLOW:
        return 0.0
    cosines = sines / (tilt * amplitude)  # the means of cos² ψ
    means = (weights * amplitude * sines).sum(1)
    variance = copies * ((weights * amplitude**2 * (1 - cosines)).sum() - means @ means)
    slope_variance = copies * (weights * (amplitude * omega) ** 2 * cosines).sum()
    nodes, shares = np.polynomial.legendre.leggauss(_NODES)
    nodes, shares = _REACH * (nodes + 1) / 2, _REACH * shares / 2
    s = nodes / math.sqrt(variance) - 1j * tilt

    def density(u: float) -> float:
        z = amplitude[..., None] * np.sqrt(s * s + (omega[..., None] * u) ** 2)
        factors = (scipy.special.jve(0, z) * np.exp(np.abs(z.imag) - logs[..., None])).mean(1)
        return float(shares @ (factors.prod(0) ** copies * np.exp(-1j * s.real * level)).real)

    whole = density(0)
    losses = whole - np.array([density(u) for u in nodes / math.sqrt(slope_variance)])
    integral = shares @ (losses / nodes**2) + whole / _REACH
    return float(math.exp(exponent) * math.sqrt(slope_variance / variance) * integral / math.pi**2)
