"""Infinitely many synchronised oscillators amplify a small push on their order parameter.

In the frame of the mean phase, with the field H = K r_θ, an oscillator at ν = ω − ω₀ has the mean
phasor b = (iν + μ)/H, where μ = √(H² − ν²) is the rate at which it relaxes. A change δZ e^{pt} of
the order parameter moves b by (K/2)(δZ − b² δZ̄)/(p + μ). Summed over a symmetric density g, the
parts of a push along Z and across it come back multiplied by

    G_r, G_i = 1 / [1 − (K/2) ∫ g (1 ∓ b²)/(p + μ) dν].

The integrand has poles on the real axis and none above it, so the path is moved up. A Lorentzian
g then leaves only its own pole, ν = iΔ, which is Ott and Antonsen's result.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hybridsim.model.records import Floats
from hybridsim.theory import synchrony

Complexes = NDArray[np.complex128]

# The trapezoid rule on a path one width above the axis errs by about exp(−2π/step).
_STEP = 0.4
_PATH = np.arange(-17, 18) * _STEP + 1j


class Response:
    """The oscillators have Lorentzian or normal frequencies, and a coupling K above K_0."""

    def __init__(self, distribution: str, width: float, K: float) -> None:
        self._normal, self._width = distribution == "normal", width
        self.r_theta = float(synchrony.order_parameter(distribution, width, K))
        self.H = K * self.r_theta
        nu, weights = np.array([1j * width]), np.ones(1)
        if self._normal:
            nu, weights = width * _PATH, _STEP * np.exp(-(_PATH**2) / 2) / math.sqrt(2 * math.pi)
        self._relaxation = np.sqrt(self.H**2 - nu**2)
        b = (1j * nu + self._relaxation) / self.H
        self._along = K / 2 * weights * (1 - b * b)
        # Turning all phases costs nothing, so 1/G_i vanishes at p = 0. That zero is factored out.
        self._across = K / 2 * weights * (1 + b * b) / self._relaxation

    def density(self, nu: Floats) -> Floats:
        """Return g(ν)."""
        s = nu / self._width
        if self._normal:
            return np.exp(-s * s / 2) / (self._width * math.sqrt(2 * math.pi))
        return 1 / (self._width * math.pi * (1 + s * s))

    def gains(self, p: ArrayLike) -> tuple[Complexes, Complexes]:
        """Return G_r and p G_i, which are both finite at p = 0."""
        poles = 1 / np.add.outer(p, self._relaxation)
        return 1 / (1 - (poles * self._along).sum(-1)), 1 / (poles * self._across).sum(-1)
