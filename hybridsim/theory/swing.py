"""The fluctuations of the swing in S-On, to first order. See docs/theory.md.

The swing is the amplitude with which the oscillators move every x. Each drifting oscillator adds
f(φ)/N to it, where φ is an angle that turns uniformly, and f = Re Σ a_j e^{ijφ}. All of this is
proportional to K_theta, which is taken as 1 here.

The angles of a settled start are independent. As it ages, neighbours in frequency become
correlated. With stratified frequencies, which seldom lie close, the first harmonics then lose a
share of their variance.
"""

import math
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from hybridsim.config.distributions import Distribution
from hybridsim.model.records import Floats
from hybridsim.theory import synchrony

Complexes = NDArray[np.complexfloating]

# The trapezoid rule on a path one width above the axis errs by about exp(−2π/step).
_STEP = 0.4
_PATH = np.arange(-17, 18) * _STEP + 1j
_HARMONICS = np.arange(1, 25)
_ANGLES = 64
_GAUSS = np.polynomial.legendre.leggauss(5)
# Values of λ, in units of 1/max f. At the last, the strongest oscillators are all at their crests.
_TILTS = np.geomspace(0.02, 200, 40)
# The loss is of first order, and means nothing as it nears 1.
_LARGEST_LOSS = 0.5
# The quadrature holds for these values of K, the width and the centre frequency.
_SCALES = (1e-4, 1e4)
_LEAST_R_THETA = 0.01


class Response:
    """How infinitely many synchronised oscillators amplify a small push on their order parameter.

    They have Lorentzian or normal frequencies, and a coupling K above K_0. In the frame of the mean
    phase, with the field H = K r_θ, an oscillator at ν = ω − ω₀ has the mean phasor b = (iν + μ)/H,
    where μ = √(H² − ν²) is the rate at which it relaxes. A change δZ e^{pt} of the order parameter
    moves b by (K/2)(δZ − b² δZ̄)/(p + μ). Summed over a symmetric density g, the parts of a push
    along Z and across it come back multiplied by

        G_r, G_i = 1 / [1 − (K/2) ∫ g (1 ∓ b²)/(p + μ) dν].

    The integrand has poles on the real axis and none above it, so the path is moved up. A
    Lorentzian g then leaves only its own pole, ν = iΔ, which is Ott and Antonsen's result.
    """

    def __init__(self, distribution: str, width: float, K: float) -> None:
        self._normal, self._width = distribution == "normal", width
        self.r_theta = r_theta_of(distribution, width, K)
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
        """Return the density g(ν) of the frequencies, at the distances `nu` from their centre."""
        s = nu / self._width
        if self._normal:
            return np.exp(-s * s / 2) / (self._width * math.sqrt(2 * math.pi))
        return 1 / (self._width * math.pi * (1 + s * s))

    def gains(self, p: ArrayLike) -> tuple[Complexes, Complexes]:
        """Return G_r and p G_i, which are both finite at p = 0."""
        poles = 1 / np.add.outer(p, self._relaxation)
        return 1 / (1 - (poles * self._along).sum(-1)), 1 / (poles * self._across).sum(-1)


class Swing:
    """The swing's fluctuations, for a centre frequency above 0.

    If `aged`, everything is for stratified frequencies long after their start.

    Attributes:
        mean: The swing at infinite size.
        variance: σ², which is N times the swing's variance in time.
        draw_variance: σ_f², which is N times the variance of its mean between random draws.
        drifting: The share of the oscillators that drift.
        reach: The most that they can add to the swing. It is 0 if there are next to none.
        verge: K g(H), which is the pull between the slowest of them over their spacing.
    """

    def __init__(
        self, distribution: str, width: float, K: float, center: float, aged: bool = False
    ) -> None:
        self._response, self.center = Response(distribution, width, K), center
        self._K, self._aged = K, aged
        self.mean = self._response.r_theta / math.hypot(1, center)
        self.verge = K * float(self._response.density(np.array(self._response.H)))
        turning, weights = _turning_rates(self._response.H, width, center)
        density, b = self._drifters(turning)
        self._shares, terms = weights * density, self._terms(b, turning)
        self.drifting = float(self._shares.sum())
        self._density, self._pull = density, self._pair_pull(b, turning)
        self._loss = self._losses(density, self._pull)
        self._lost = self._shares * self._loss * np.abs(terms[:, 0]) ** 2 / 2
        self.variance = float(self._shares @ (np.abs(terms) ** 2).sum(1) / 2 - self._lost.sum())
        self.draw_variance = self._between_draws(b, width)
        self.reach = 0.0
        if self.variance > 1e-100:
            self._c = scipy.interpolate.CubicHermiteSpline(*self._tabulate(terms))
            self.reach = float(self._c.x[-1])

    def exponent(self, excess: Floats) -> Floats:
        """Return c, where the swing is `excess` above its mean with a chance of about exp(−cN)."""
        return np.where(excess < self.reach, self._c(np.minimum(excess, self.reach)), math.inf)

    def young_variance(self, N: float, age: ArrayLike) -> Floats:
        """Return σ² at each `age`, on its way down to `variance`.

        Neighbours part by an angle in this time, and Fejér's integral of it is the share of
        their loss that has come. The closest pairs are last, and lock in about N over their pull.
        """
        t = np.asarray(age, float)[..., None] / N
        turn = np.clip(t / np.maximum(self._density, 1e-100), 1e-100, None)
        left = 1 - 2 / math.pi * (scipy.special.sici(turn)[0] - (1 - np.cos(turn)) / turn)
        return np.asarray(self.variance + (left * np.exp(-np.abs(self._pull) * t)) @ self._lost)

    def spectrum(self, step: float, count: int) -> Floats:
        """Return the shares of σ² at the angular frequencies 0, `step`, … (`count` − 1) `step`."""
        index = np.r_[1 - count : 0, 1:count]
        density, b = self._drifters(index * step)
        power = density[:, None] * np.abs(self._terms(b, index * step)) ** 2
        power[:, 0] *= 1 - self._losses(density, self._pair_pull(b, index * step))
        shares = np.bincount(np.outer(abs(index), _HARMONICS).ravel(), power.ravel())[:count]
        return np.asarray(shares * step / (2 * self.variance))

    def _drifters(self, turning: Floats) -> tuple[Floats, Complexes]:
        """Return the oscillators' density over their rate of turning Ω_ν, and their phasors b."""
        H = self._response.H
        nu = np.copysign(np.hypot(H, turning), turning)
        return self._response.density(nu) * turning / nu, np.asarray(1j * H / (nu + turning))

    def _terms(self, b: Complexes, turning: Floats) -> Complexes:
        """Return the Fourier coefficients a_j of f(φ), in the shape (oscillators, harmonics)."""
        p = 1j * np.outer(turning, _HARMONICS)
        return swing_terms(b, p, self._response.gains(p), self.center)

    def _pair_pull(self, b: Complexes, turning: Floats) -> Floats:
        return pair_pull(self._K, b, p := 1j * turning, self._response.gains(p))

    def _losses(self, density: Floats, pull: Floats) -> Floats:
        """Return the share ℓ of each first harmonic's variance that ageing takes.

        The few neighbours that lie close enough to lock give a little of it back.
        """
        loss = math.pi * density * pull
        loss /= 1 + 8 / (3 * math.pi**2) * np.abs(loss)
        return np.asarray(self._aged * loss.clip(-_LARGEST_LOSS, _LARGEST_LOSS))

    def _between_draws(self, drifting_b: Complexes, width: float) -> float:
        """Return σ_f², the variance over all oscillators of what each adds to the mean swing.

        An oscillator moves r_θ by its Re b, and the frequency of the mean phase by its Im b.
        """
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

        With Λ(λ) = ∫ g (ln⟨e^{λf}⟩ − ℓ|q|²) dν, the excess Λ′(λ) has c = λΛ′ − Λ. Here q is the
        mean of e^{iφ} under the weights e^{λf}.
        """
        f = np.fft.irfft(np.pad(terms, ((0, 0), (1, 0))), _ANGLES) * (_ANGLES / 2)
        tilts = _TILTS / f[self._shares > 1e-6 * self.drifting].max()
        crest = f.max(1)
        odds = np.exp(tilts[:, None, None] * (f - crest[:, None]))
        mean = odds.mean(2)
        phasors = np.exp(2j * math.pi * np.arange(_ANGLES) / _ANGLES)
        rise, q, both = ((odds * own).mean(2) / mean for own in (f, phasors, f * phasors))
        excess = (rise - 2 * self._loss * (q.conj() * (both - q * rise)).real) @ self._shares
        logs = np.log(mean) + np.outer(tilts, crest) - self._loss * np.abs(q) ** 2
        c = tilts * excess - logs @ self._shares
        return np.r_[0, excess], np.r_[0, c], np.r_[0, tilts]


swing_of = lru_cache(256)(Swing)


def swing_terms(
    b: Complexes, p: Complexes, gains: tuple[Complexes, Complexes], center: float | Floats
) -> Complexes:
    """Return the a_j of oscillators with the mean phasors `b`, as (oscillators, harmonics).

    Harmonic j varies as e^{pt}, and comes back with the `gains` G_r and p G_i.
    """
    source = (1 - np.abs(b[:, None]) ** 2) * np.vander(-b.conj(), p.shape[1], increasing=True)
    (along, across), lag = gains, np.exp(1j * np.arctan(center))
    plus, minus = lag / (p + 1 + 1j * center), lag.conj() / (p + 1 - 1j * center)
    return np.asarray(source * (along * (plus + minus) + across / p * (plus - minus)) / 2)


def pair_pull(k: float, b: Complexes, p: Complexes, gains: tuple[Complexes, Complexes]) -> Floats:
    """Return C, where a neighbour that is Δφ ahead speeds an angle up by (C/N) sin Δφ."""
    (along, across), bunched = gains, np.abs(b) ** 2
    return np.asarray(k / 2 * ((1 + bunched) * along + (1 - bunched) * across / p).real)


def beyond_swing(law: Distribution, K: float) -> str | None:
    """Say why `Swing` cannot be used for these frequencies and this coupling, if so."""
    if not law.scale or law.distribution not in ("lorentzian", "normal"):
        return "the escape theory needs Lorentzian or normal frequencies"
    if not all(_SCALES[0] <= scale <= _SCALES[1] for scale in (K, law.scale, abs(law.center))):
        return "the escape theory needs K, the width and the centre between 1e-4 and 1e4"
    if r_theta_of(law.distribution, law.scale, K) < _LEAST_R_THETA:
        return "K is too close to K_0 for the fluctuations to be small"
    return None


@lru_cache(256)
def r_theta_of(distribution: str, width: float, K: float) -> float:
    """Return the order parameter of infinitely many oscillators at the one coupling `K`."""
    return float(synchrony.order_parameter(distribution, width, K))


def _turning_rates(H: float, width: float, center: float) -> tuple[Floats, Floats]:
    """Return nodes and weights for integrals over Ω_ν. They are denser near the resonance at ω₀."""
    broad = np.geomspace(min(H, width, 1) / 4, 100 * max(H, width, center, 1), 15)
    near = center + np.outer([-1, 1], np.geomspace(0.7, max(center / 2, 3), 3)).ravel()
    return _panels(np.unique(np.r_[broad, center, near[near > 0]]))


def _panels(edges: Floats) -> tuple[Floats, Floats]:
    """Return the nodes and weights of Gauss rules between 0 and ± each of the rising `edges`."""
    edges = np.r_[-edges[::-1], 0, edges]
    half, (nodes, weights) = np.diff(edges)[:, None] / 2, _GAUSS
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
