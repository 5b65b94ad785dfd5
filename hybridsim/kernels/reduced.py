"""Infinitely many oscillators with Lorentzian frequencies, on the Ott–Antonsen manifold.

In the turning frame their order parameter obeys Z' = −ΔZ + (H − H̄Z²)/2. This stands in for
`oscillators.step`; the switches, k and the detector are those of a finite run.
"""

from hybridsim.kernels.jit import inlined, kernel
from hybridsim.kernels.lanes import TINY, conjugate, squared
from hybridsim.kernels.simd import Vector, join, load, store, where
from hybridsim.model.records import Floats


@inlined
def step(state: Floats, G: Vector, D: Vector, damping: float) -> Vector:
    """Take one RK4 step. G and D are those of `step_matrix`, and `damping` is Δh."""
    Z = load(state)
    first = _change(Z, G - 0.5 * D, damping)
    second = _change(Z + 0.5 * first, G, damping)
    third = _change(Z + 0.5 * second, G, damping)
    fourth = _change(Z + third, G + 0.5 * D, damping)
    new = Z + (first + 2 * (second + third) + fourth) * (1 / 6)
    gone = squared(new) < TINY**2
    store(state, join(where(gone, Z.real, new.real), where(gone, Z.imag, new.imag)))
    return load(state)


@kernel
def trend(Z: complex, k: float, width: float, dt: float) -> complex:
    """The change of Z in one step at its present speed, hZ'."""
    return dt * (k / 2 * (1 - squared(Z)) - width) * Z


@inlined
def _change(Z: Vector, G: Vector, damping: float) -> Vector:
    return G - conjugate(G) * Z * Z - damping * Z
