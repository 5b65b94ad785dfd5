"""A few complex frequencies that stand for infinitely many oscillators.

The mean phasor b of the oscillators at the frequency ω₀ + ν obeys the Ott–Antonsen equation, and is
analytic above the real axis of ν. So the order parameter Z = ∫ g(ν) b(ν) dν can be taken along a
path through the upper half-plane, where b is smooth and a short sum does.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hybridsim.model.records import Floats

Contour = tuple[tuple[complex, complex], ...]
"""Pairs of a node ν and its weight. The nodes run from left to right, in mirror images."""

# Above K_0 these give the steady r_θ to 5e-6 for a normal law, and to 1e-4 for a uniform one.
_NORMAL_NODES, _SPACING, _HEIGHT = 12, 0.85, 1.75
_UNIFORM_NODES, _ARCH = 16, 0.5


@lru_cache(64)
def contour_of(distribution: str, width: float) -> Contour:
    """Give the nodes and the weights of a law of frequencies. A Lorentzian needs only its pole."""
    nodes, weights = np.array([1j]), np.ones(1)
    if width and distribution == "normal":
        nodes = _SPACING * (np.arange(_NORMAL_NODES) - (_NORMAL_NODES - 1) / 2) + 1j * _HEIGHT
        weights = np.exp(-(nodes**2) / 2)
    elif width and distribution == "uniform":  # The path is an arch between the law's two ends.
        along, shares = np.polynomial.legendre.leggauss(_UNIFORM_NODES)
        nodes, weights = along + 1j * _ARCH * (1 - along**2), shares * (1 - 2j * _ARCH * along)
    return tuple(zip((width * nodes).tolist(), (weights / weights.sum()).tolist(), strict=True))


def steady_phasors(contour: Contour, H: float | Floats) -> NDArray[np.complex128]:
    """Give b at each node, in a steady field H = k r_θ above 0 and in the frame of its phase."""
    nodes = np.array(contour)[:, 0]
    return np.asarray(H / (np.sqrt(H * H - nodes**2) - 1j * nodes))
