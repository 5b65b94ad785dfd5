"""The frequency of an oscillatory bifurcation, and whether it is subcritical or supercritical.

Near one, the neutral mode's amplitude A is mapped to μA + c A|A|², where |μ| = 1. If the cubic term
makes A grow, the bifurcation is *subcritical*, and the system jumps away. Otherwise it is
*supercritical*, and a small oscillation sets in.
"""

import itertools
import math
from functools import cache

import numpy as np
import scipy

from hybridsim.theory.family import INCOHERENT, Family, Orbit

_OSCILLATORY = ("hopf", "neimark-sacker", "period-doubling")
_TOLERANCE = 1e-11  # of a step, since c shows only in the third order
_AMPLITUDES = 0.008 / 2 ** np.arange(6)
_AGREEMENT = 0.3  # Two amplitudes in a row must give c to this share.
_WAVE = np.exp(2j * math.pi * np.arange(8) / 8)


def frequency(orbit: Orbit) -> float | None:
    """Give the angular frequency of a bifurcation's neutral mode, which is 0 at a fold."""
    if orbit.kind not in _OSCILLATORY:
        return 0.0 if orbit.kind == "fold" else None
    if _is_onset(orbit):
        return 2 * math.pi / orbit.period
    return orbit.frequency(_neutral_mode(orbit))


def criticality(family: Family, orbit: Orbit) -> str | None:
    """Say whether an oscillatory bifurcation is "subcritical" or "supercritical", if c can tell."""
    is_smooth = family.model.frequencies.distribution in ("lorentzian", "normal")
    if orbit.kind not in _OSCILLATORY or (_is_onset(orbit) and not is_smooth):
        return None
    growths = cache(_CentreManifold(family, orbit).growth)
    cubic = (np.diff([growths(a), growths(2 * a)])[0] / (3 * a * a) for a in _AMPLITUDES / 2)
    for coarse, fine in itertools.pairwise(cubic):
        if abs(coarse - fine) < _AGREEMENT * abs(fine):
            return "subcritical" if fine > 0 else "supercritical"
    return None


class _CentreManifold:
    """The rings of states that the map takes into themselves, near a bifurcation."""

    def __init__(self, family: Family, orbit: Orbit) -> None:
        self._system = system = family.fresh_system(orbit.value, tolerance=_TOLERANCE)
        self._state = orbit.state.copy()
        if _is_onset(orbit):
            self._state[2:] = 0
        turn = system.turn(self._state, jacobian=True)
        assert turn, "The orbit has been integrated before."
        self._turn, self._matrix = turn, system.shift_matrix(turn)
        shifts, left, right = scipy.linalg.eig(self._matrix, left=True)
        mode = np.argmin(np.abs(shifts - orbit.shifts[_neutral_mode(orbit)]))
        self._multiplier, self._mode = 1 + shifts[mode], right[:, mode]
        self._projection = left[:, mode].conj() / (left[:, mode].conj() @ self._mode)

    def growth(self, amplitude: float) -> float:
        """Find by what share the mode grows at an amplitude, or NaN if x then grazes zero."""
        ring = 2 * (amplitude * np.outer(_WAVE, self._mode)).real
        # The terms of second order bend the ring: they shift it, and add a second harmonic.
        first, identity = self._harmonics(ring), np.eye(len(self._state))
        if np.isnan(first).any():
            return math.nan
        shift = np.linalg.lstsq(-self._matrix, first[0])[0]
        second = np.linalg.lstsq((self._multiplier**2 - 1) * identity - self._matrix, first[2])[0]
        change = self._harmonics(ring + (shift + 2 * np.outer(_WAVE**2, second)).real)[1]
        return float((self._projection @ change / self._multiplier).real / amplitude)

    def _harmonics(self, ring: np.ndarray) -> np.ndarray:
        """Give the Fourier coefficients of how the map moves the states of a ring."""
        changes = np.full(ring.shape, math.nan)
        for change, push in zip(changes, ring, strict=True):
            turn = self._system.turn(self._state + push)
            if turn and turn.crossings == self._turn.crossings:
                change[:] = turn.change - self._turn.change
        changes[:, 0] *= self._system.k_unit
        return np.fft.fft(changes, axis=0) / len(ring)


def _is_onset(orbit: Orbit) -> bool:
    """Whether a bifurcation is the onset of synchrony, whose mode turns with the mean phase."""
    return orbit.kind == "hopf" and orbit.r_theta < 2 * INCOHERENT


def _neutral_mode(orbit: Orbit) -> int:
    """Find the mode of a bifurcation. At a long tau, that of k is nearly neutral too."""
    shifts = orbit.shifts
    swings = (shifts.imag != 0) | (shifts.real < -1) | _is_onset(orbit)
    return int(np.argmin(np.where(swings, np.abs(orbit.growth), np.inf)))
