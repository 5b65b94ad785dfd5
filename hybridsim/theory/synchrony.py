"""Kuramoto's theory: the steady mean field of oscillators at a fixed coupling k.

For infinitely many, let g be the density of their frequencies about the centre. Above
K_0 = 2/(πg(0)), r_θ solves 1 = k I(k r_θ), with I(H) = ∫ cos²θ g(H sin θ) dθ over [−π/2, π/2].

For a given set of frequencies, take the frame of a field H = k r_θ that turns at Ω. An oscillator
with s = (ω − Ω)/H has the mean phasor b = √(1 − s²) + is if |s| ≤ 1, where it is locked. Otherwise
it drifts, and b = i(s − sgn(s)√(s² − 1)). The field is steady if the mean of b equals r_θ.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hybridsim.config.distributions import Distribution
from hybridsim.model.records import Flags, Floats
from hybridsim.model.settings import middle_two

_TOLERANCE = 1e-8
_MOST_ROUNDS = 150
_MOST_LISTED, _SHARES = 2**12, 200
_IN_CACHE = 2**15  # So many frequencies are solved together, since every round reads them again.

Phasors = Callable[[Floats, Floats, Floats], tuple[Flags, Floats, Floats]]
"""A function that does what `phasors` does, such as its compiled version."""


def _normal(H: Floats) -> Floats:
    z = H * H / 4
    return np.asarray(math.sqrt(math.pi / 8) * (scipy.special.i0e(z) + scipy.special.i1e(z)))


def _uniform(H: Floats) -> Floats:
    edge = 1 / np.maximum(H, 1)  # sin θ at the last oscillator
    return np.asarray((np.arcsin(edge) + edge * np.sqrt(1 - edge * edge)) / 2)


_INTEGRALS = {"normal": _normal, "uniform": _uniform}
"""I(H) for frequencies of width 1. Lorentzian ones need none, since their r_θ has a closed form."""


def critical_coupling(distribution: str, width: float) -> float:
    """Find K_0, the coupling above which the oscillators synchronise."""
    if distribution in _INTEGRALS:
        return width / float(_INTEGRALS[distribution](np.array(0.0)))
    return 2 * width


def order_parameter(distribution: str, width: float, k: ArrayLike) -> Floats:
    """Solve for the r_θ of infinitely many oscillators at each coupling k. It is 0 up to K_0."""
    k, K_0 = np.asarray(k, float), critical_coupling(distribution, width)
    r_theta, above = np.zeros(k.shape), k > K_0
    if distribution in _INTEGRALS and width:
        from scipy.optimize.elementwise import find_root  # It is slow to import.

        integral = _INTEGRALS[distribution]
        scaled = np.minimum(k[above], 1e9 * width) / width  # Beyond that, r_θ rounds to 1.
        # The bracket reaches past 1, where rounding cannot spoil the sign.
        root = find_root(lambda r, k: k * integral(k * r) - 1, (0, 1.5), args=(scaled,))
        r_theta[above] = np.nan_to_num(root.x)
    else:
        r_theta[above] = np.sqrt(1 - K_0 / k[above])
    return r_theta


class Field(NamedTuple):
    """The size r_θ and the angular frequency Ω of mean fields, in arrays of one shape."""

    r_theta: Floats
    Omega: Floats

    def swing(self, K_theta: float) -> Floats:
        """Give the amplitude V = K_θ r_θ/√(1 + Ω²) with which the field moves every switch's x."""
        return np.asarray(K_theta * self.r_theta / np.hypot(1, self.Omega))


def phasors(omega: Floats, Omega: Floats, H: Floats) -> tuple[Flags, Floats, Floats]:
    """Say which oscillators are locked, and give the real and imaginary parts of their phasors b.

    `omega` and the results have the shape (draws, N), and `Omega` and `H` have a value for each
    draw. Without a field all oscillators drift, with b = 0.
    """
    Omega, H = Omega[:, None], H[:, None]
    s = np.divide(omega - Omega, H, out=np.full(omega.shape, np.inf), where=H > 0)
    root = np.square(s)
    locked = np.subtract(1, root, out=root) >= 0
    np.sqrt(np.abs(root, out=root), out=root)
    drifting, real, imaginary = np.flatnonzero(~locked), root.reshape(-1), s.reshape(-1)
    fast = imaginary[drifting]
    imaginary[drifting], real[drifting] = 1 / (fast + np.copysign(real[drifting], fast)), 0
    return locked, root, s


def steady_field(omega: Floats, k: Floats, phasors: Phasors = phasors) -> Field:
    """Find the most synchronised steady field of each row of `omega`, at that row's coupling `k`.

    The search relaxes from full synchrony at the median frequency, as the oscillators would.
    r_θ is 0 where no two of them lock. Each row stops by itself, so none depends on the others.
    """
    rows = max(1, _IN_CACHE // (N := omega.shape[1]))
    if len(omega) > rows:
        spans = (slice(i, i + rows) for i in range(0, len(k), rows))
        fields = (steady_field(omega[span], k[span], phasors) for span in spans)
        return Field(*map(np.concatenate, zip(*fields, strict=True)))
    r_theta, Omega = np.where(k > 0, 1.0, 0.0), np.mean(middle_two(omega), axis=0)
    active = np.flatnonzero(r_theta)
    for _ in range(_MOST_ROUNDS):
        if not len(active):
            break
        H = k[active] * r_theta[active]
        own = omega if len(active) == len(omega) else omega[active]
        locked, real, imaginary = phasors(own, Omega[active], H)
        along, across = real.sum(1) / N, imaginary.sum(1) / N
        if along.min() <= 1 / N:  # A locked oscillator adds at most 1.
            along[np.count_nonzero(locked, axis=1) < min(2, N)] = 0
        moved = np.abs(along - r_theta[active]) + np.abs(across)
        r_theta[active] = along
        Omega[active] += H * across
        active = active[(moved > _TOLERANCE) & (along > 0)]
    return Field(r_theta, Omega)


def mean_sines(
    omega: Floats, k: float, field: Field, phasors: Phasors = phasors
) -> tuple[Flags, Floats]:
    """Say which oscillators drift in a `field`, and give their means of sin(θ − ψ), or Im b."""
    locked, _, imaginary = phasors(omega, field.Omega, k * field.r_theta)
    return ~locked, imaginary


def infinite_field(law: Distribution, k: Floats, phasors: Phasors = phasors) -> Field:
    """Give the mean field of infinitely many oscillators, for each coupling in `k`.

    Listed frequencies stand for infinitely many copies of each. Of a long list, only evenly spaced
    quantiles are used.
    """
    if not law.values:
        return Field(order_parameter(law.distribution, law.scale, k), np.full(len(k), law.center))
    omega = law.evenly(min(len(law.values), _MOST_LISTED))
    return steady_field(np.broadcast_to(omega, (len(k), len(omega))), k, phasors)


@lru_cache(64)
def resembling_law(listed: Distribution) -> tuple[Distribution, float]:
    """Find the law with a list's quartiles that fits it best, and how far their shares part."""
    values, gap = np.sort(listed.values or ()), float(np.ptp(listed.quantile([0.25, 0.75])))
    shares, fits = (np.arange(_SHARES) + 0.5) / _SHARES, []
    for name in ("normal", "lorentzian", "uniform"):
        unit = Distribution.model_construct(distribution=name)
        width = gap / float(np.ptp(unit.quantile([0.25, 0.75])))
        law = unit.changed({"center": listed.median, "width": width})
        below = np.searchsorted(values, law.quantile(shares)) / len(values)
        fits.append((law, float(np.abs(below - shares).max()) if np.ptp(values) else 0.0))
    return min(fits, key=lambda fit: fit[1])
