"""Kuramoto's theory: the order parameter of infinitely many oscillators at a fixed coupling k.

Let g be the density of the frequencies about their centre. Above K_0 = 2/(πg(0)), r_θ solves
1 = k I(k r_θ), with I(H) = ∫ cos²θ g(H sin θ) dθ over [−π/2, π/2]. Frequencies are measured here
in units of the distribution's width.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from hybridsim.model.records import Floats


def _normal(H: Floats) -> Floats:
    from scipy.special import i0e, i1e  # Slow to import, and Lorentzian runs do without.

    return np.asarray(math.sqrt(math.pi / 8) * (i0e(H * H / 4) + i1e(H * H / 4)))


def _uniform(H: Floats) -> Floats:
    edge = 1 / np.maximum(H, 1)  # sin θ at the last oscillator
    return np.asarray((np.arcsin(edge) + edge * np.sqrt(1 - edge * edge)) / 2)


_INTEGRALS = {"normal": _normal, "uniform": _uniform}


def critical_coupling(distribution: str, width: float) -> float:
    """Find K_0, the coupling above which the oscillators synchronise."""
    if distribution in _INTEGRALS:
        return width / float(_INTEGRALS[distribution](np.array(0.0)))
    return 2 * width


def order_parameter(distribution: str, width: float, k: ArrayLike) -> Floats:
    """Solve for r_θ at each k."""
    k, K_0 = np.asarray(k, float), critical_coupling(distribution, width)
    r_theta, above = np.zeros(k.shape), k > K_0
    if distribution in _INTEGRALS and width:
        from scipy.optimize.elementwise import find_root

        integral = _INTEGRALS[distribution]
        scaled = np.minimum(k[above], 1e9 * width) / width  # Beyond that, r_θ rounds to 1.
        # The bracket reaches past 1, where rounding cannot spoil the sign.
        root = find_root(lambda r, k: k * integral(k * r) - 1, (0, 1.5), args=(scaled,))
        r_theta[above] = np.nan_to_num(root.x)
    else:
        r_theta[above] = np.sqrt(1 - K_0 / k[above])
    return r_theta
