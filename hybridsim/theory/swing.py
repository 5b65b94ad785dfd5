"""The fluctuations of the swing in S-On, to first order. See docs/theory.md.

The swing is the amplitude with which the oscillators move every x. Each drifting oscillator adds
f(φ)/N to it, where φ is an angle that turns uniformly, and f = Re Σ a_j e^{ijφ}. All of this is
proportional to K_theta, which is taken as 1 here.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from hybridsim.model.records import Floats
from hybridsim.theory.response import Complexes, Response

_HARMONICS = np.arange(1, 25)
_ANGLES = 64
_GAUSS = np.polynomial.legendre.leggauss(5)
# Values of λ, in units of 1/max f. At the last, the strongest oscillators are all at their crests.
_TILTS = np.geomspace(0.02, 200, 40)


class Swing:
    """The swing's fluctuations, for a centre frequency above 0.

    `variance` is σ², N times the variance in time. `draw_variance` is σ_f², N times the variance
    of the mean between random draws. `mean` is the swing at infinite size, and `reach` the most
    that the drifting oscillators can add to it, which is 0 if there are next to none.
    `drifting` is their share of all oscillators, and `verge` is K g(H), the pull between the
    slowest of them over their spacing.
    """

    def __init__(self, distribution: str, width: float, K: float, center: float) -> None:
        self._response, self.center = Response(distribution, width, K), center
        self.mean = self._response.r_theta / math.hypot(1, center)
        self.verge = K * float(self._response.density(np.array(self._response.H)))
        turning, weights = _turning_rates(self._response.H, width, center)
        density, b = self._drifters(turning)
        self._shares, terms = weights * density, self._terms(b, turning)
        self.drifting = float(self._shares.sum())
        self.variance = float(self._shares @ (np.abs(terms) ** 2).sum(1)) / 2
        self.draw_variance = self._between_draws(b, width)
        self.reach = 0.0
        if self.variance > 1e-100:
            self._c = CubicHermiteSpline(*self._tabulate(terms))
            self.reach = float(self._c.x[-1])

    def exponent(self, excess: Floats) -> Floats:
        """Return c, where the swing is `excess` above its mean with a chance of about exp(−cN)."""
        return np.where(excess < self.reach, self._c(np.minimum(excess, self.reach)), math.inf)

    def spectrum(self, step: float, count: int) -> Floats:
        """Return the shares of σ² at the angular frequencies 0, `step`, … (`count` − 1) `step`."""
        index = np.r_[1 - count : 0, 1:count]
        density, b = self._drifters(index * step)
        power = density[:, None] * np.abs(self._terms(b, index * step)) ** 2
        shares = np.bincount(np.outer(abs(index), _HARMONICS).ravel(), power.ravel())[:count]
        return np.asarray(shares * step / (2 * self.variance))

    def _drifters(self, turning: Floats) -> tuple[Floats, Complexes]:
        """Return the oscillators' density over their rate of turning Ω_ν, and their phasors b."""
        H = self._response.H
        nu = np.copysign(np.hypot(H, turning), turning)
        return self._response.density(nu) * turning / nu, np.asarray(1j * H / (nu + turning))

    def _terms(self, b: Complexes, turning: Floats) -> Complexes:
        """Return a_j, with a row for each drifting oscillator."""
        p = 1j * np.outer(turning, _HARMONICS)
        source = (1 - np.abs(b[:, None]) ** 2) * (-b.conj()[:, None]) ** (_HARMONICS - 1)
        along, across = self._response.gains(p)
        lag = np.exp(1j * math.atan(self.center))
        plus, minus = lag / (p + 1 + 1j * self.center), lag.conj() / (p + 1 - 1j * self.center)
        return np.asarray(source * (along * (plus + minus) + across / p * (plus - minus)) / 2)

    def _between_draws(self, drifting_b: Complexes, width: float) -> float:
        """An oscillator moves r_θ by its Re b, and the frequency of the mean phase by its Im b."""
        H, center = self._response.H, self.center
        theta, weights = _panels(np.geomspace(min(width / H, 1) / 4, math.pi / 2, 16))
        locked = weights * self._response.density(H * np.sin(theta)) * H * np.cos(theta)
        shares, b = np.r_[locked, self._shares], np.r_[np.exp(1j * theta), drifting_b]
        along, across = (float(gain.real) for gain in self._response.gains(0.0))
        shift = along * b.real - across * b.imag * center / (1 + center**2)
        mean = along * self._response.r_theta
        return max(0.0, float(shares @ shift**2) - mean**2) / (1 + center**2)

    def _tabulate(self, terms: Complexes) -> tuple[Floats, Floats, Floats]:
        """Return excesses, with c at each and its slope there, which is λ.

        With Λ(λ) = ∫ g ln⟨e^{λf}⟩ dν, the excess Λ′(λ) has c = λΛ′ − Λ.
        """
        f = np.fft.irfft(np.pad(terms, ((0, 0), (1, 0))), _ANGLES) * (_ANGLES / 2)
        tilts = _TILTS / f[self._shares > 1e-6 * self.drifting].max()
        crest = f.max(1)
        odds = np.exp(tilts[:, None, None] * (f - crest[:, None]))
        mean = odds.mean(2)
        excess = ((odds * f).mean(2) / mean) @ self._shares
        c = tilts * excess - (np.log(mean) + np.outer(tilts, crest)) @ self._shares
        return np.r_[0, excess], np.r_[0, c], np.r_[0, tilts]


swing_of = lru_cache(256)(Swing)


def _turning_rates(H: float, width: float, center: float) -> tuple[Floats, Floats]:
    """Return a rule for integrals over Ω_ν, which resolves the switches' resonance at ω₀."""
    broad = np.geomspace(min(H, width, 1) / 4, 100 * max(H, width, center, 1), 15)
    near = center + np.outer([-1, 1], np.geomspace(0.7, max(center / 2, 3), 3)).ravel()
    return _panels(np.unique(np.r_[broad, center, near[near > 0]]))


def _panels(edges: Floats) -> tuple[Floats, Floats]:
    """Return the nodes and weights of Gauss rules between 0 and ± each of the rising `edges`."""
    edges = np.r_[-edges[::-1], 0, edges]
    half, (nodes, weights) = np.diff(edges)[:, None] / 2, _GAUSS
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
