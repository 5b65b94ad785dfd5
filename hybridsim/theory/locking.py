"""The steady mean field of a given set of frequencies, at a fixed coupling k.

In the frame of a field H = k r_θ that turns at Ω, an oscillator with s = (ω − Ω)/H has the mean
phasor b = √(1 − s²) + is if |s| ≤ 1, where it is locked. Otherwise it drifts, and
b = i(s − sgn(s)√(s² − 1)). The field is steady if the mean of b is real and equals r_θ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybridsim.model.records import Flags, Floats
from hybridsim.model.settings import middle_two

_TOLERANCE = 1e-8
_MOST_ROUNDS = 150
_IN_CACHE = 2**15  # frequencies, which every round reads again

Phasors = Callable[[Floats, Floats, Floats], tuple[Flags, Floats, Floats]]


class Field(NamedTuple):
    """One value for each row of frequencies."""

    r_theta: Floats
    Omega: Floats

    def swing(self, K_theta: float) -> Floats:
        """The amplitude with which the field moves every x."""
        return np.asarray(K_theta * self.r_theta / np.hypot(1, self.Omega))


def phasors(omega: Floats, Omega: Floats, H: Floats) -> tuple[Flags, Floats, Floats]:
    """Whether each oscillator is locked, Re b and Im b. Without a field all drift, with b = 0."""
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
    """The most synchronised steady field of each row of `omega`, at that row's coupling in `k`.

    The search relaxes from full synchrony at the median frequency, as the oscillators would.
    r_θ is 0 where no two of them lock. Each row stops by itself, so none depends on the others.
    """
    rows = max(1, _IN_CACHE // (N := omega.shape[1]))
    if len(omega) > rows:
        spans = (slice(i, i + rows) for i in range(0, len(k), rows))
        parts = (steady_field(omega[span], k[span], phasors) for span in spans)
        return Field(*map(np.concatenate, zip(*parts, strict=True)))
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
    """Which oscillators drift in `field`, and Im b."""
    locked, _, imaginary = phasors(omega, field.Omega, k * field.r_theta)
    return ~locked, imaginary
