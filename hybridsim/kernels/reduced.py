"""Infinitely many oscillators with Lorentzian frequencies, on the Ott–Antonsen manifold.

In the turning frame their order parameter obeys Z' = −ΔZ + (H − H̄Z²)/2. This stands in for
`oscillators.step`; the switches, k and the detector are those of a finite run.
"""

from hybridsim.kernels.jit import kernel
from hybridsim.kernels.mean_field import TINY, squared


@kernel
def step(Z: complex, G: complex, D: complex, damping: float) -> complex:
    """One RK4 step. G and D are as for `oscillators.step`, and `damping` is Δh."""
    first = change(Z, G - D / 2, damping)
    second = change(Z + first / 2, G, damping)
    third = change(Z + second / 2, G, damping)
    fourth = change(Z + third, G + D / 2, damping)
    new = Z + (first + 2 * (second + third) + fourth) / 6
    return new if squared(new) > TINY**2 else Z


@kernel
def change(Z: complex, G: complex, damping: float) -> complex:
    """hZ', for G = Hh/2."""
    return G - G.conjugate() * Z * Z - damping * Z
