"""The steady mean field of a given set of frequencies, at a fixed coupling k.

In the frame of a field H = k r_θ that turns at Ω, an oscillator with s = (ω − Ω)/H has the mean
phasor b = √(1 − s²) + is if |s| ≤ 1, where it is locked. Otherwise it drifts, and
b = i(s − sgn(s)√(s² − 1)). The field is steady if the mean of b is real and equals r_θ.
"""

from typing import NamedTuple

import numpy as np

from hybridsim.model.records import Flags, Floats

_TOLERANCE = 1e-8
_MOST_ROUNDS = 150
_IN_CACHE = 2**15  # frequencies, which every round reads again


class Field(NamedTuple):
    """One value for each row of frequencies."""

    r_theta: Floats
    Omega: Floats

    def swing(self, K_theta: float) -> Floats:
        """The amplitude with which the field moves every x."""
        return np.asarray(K_theta * self.r_theta / np.hypot(1, self.Omega))


def steady_field(omega: Floats, k: Floats) -> Field:
    """The most synchronised steady field of each row of `omega`, at that row's coupling in `k`.

    The search relaxes from full synchrony at the median frequency, as the oscillators would.
    r_θ is 0 where no two of them lock. Each row stops by itself, so none depends on the others.
    """
    rows = max(1, _IN_CACHE // omega.shape[1])
    if len(omega) > rows:
        parts = (steady_field(omega[i : i + rows], k[i : i + rows]) for i in range(0, len(k), rows))
        return Field(*map(np.concatenate, zip(*parts, strict=True)))
    r_theta, Omega = np.where(k > 0, 1.0, 0.0), np.median(omega, axis=1)
    active = np.flatnonzero(r_theta)
    for _ in range(_MOST_ROUNDS):
        if not len(active):
            break
        H = k[active] * r_theta[active]
        s = omega[active]
        s -= Omega[active, None]
        s /= H[:, None]
        locked, real, imaginary = _phasors(s)
        along, across = real.mean(1), imaginary.mean(1)
        along[np.count_nonzero(locked, axis=1) < min(2, omega.shape[1])] = 0
        moved = np.abs(along - r_theta[active]) + np.abs(across)
        r_theta[active] = along
        Omega[active] += H * across
        active = active[(moved > _TOLERANCE) & (along > 0)]
    return Field(r_theta, Omega)


def mean_sines(omega: Floats, k: float, field: Field) -> tuple[Flags, Floats]:
    """Which oscillators drift in `field`, and Im b. Without a field all drift, with b = 0."""
    H = k * field.r_theta[:, None]
    s = np.divide(omega - field.Omega[:, None], H, out=np.full(omega.shape, np.inf), where=H > 0)
    locked, _, imaginary = _phasors(s)
    return ~locked, imaginary


def _phasors(s: Floats) -> tuple[Flags, Floats, Floats]:
    """Whether each oscillator is locked, Re b and Im b, which takes the place of `s`."""
    root = np.square(s := np.ascontiguousarray(s))
    locked = np.subtract(1, root, out=root) >= 0
    np.sqrt(np.abs(root, out=root), out=root)
    drifting, real, imaginary = np.flatnonzero(~locked), root.reshape(-1), s.reshape(-1)
    fast = imaginary[drifting]
    imaginary[drifting], real[drifting] = 1 / (fast + np.copysign(real[drifting], fast)), 0
    return locked, root, s
