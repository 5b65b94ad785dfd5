"""Infinitely many oscillators, as their mean phasors b at the nodes ν of a contour.

In the turning frame each obeys the Ott–Antonsen equation, b' = iνb + (H − H̄b²)/2, and Z is their
weighted sum. `model.contour` has the nodes and the weights.
"""

from hybridsim.kernels import simd
from hybridsim.kernels.jit import compiled, inlined
from hybridsim.kernels.simd import Vector, fused, load, put, store, times, where
from hybridsim.model.records import Array, Floats


@compiled
def prepare(
    phasors: Floats, lane: int, contour: Array, start: Array, k: float, dt: float
) -> tuple[complex, complex]:
    """Start a replica from its own phasors, and return Z and dt times its derivative."""
    Z = trend = 0j
    for j in range(len(contour)):
        put(phasors[j], lane, start[j])
        Z = fused(contour[j, 1], start[j], Z)
    for j in range(len(contour)):
        change = _change(start[j], times(k * dt / 2, Z), times(complex(0, dt), contour[j, 0]))
        trend = fused(contour[j, 1], change, trend)
    return Z, trend


@compiled
def step(phasors: Floats, contour: Array, G: Vector, D: Vector, dt: float) -> Vector:
    """Take an RK4 step for every replica, and return their values of Z."""
    Z = simd.splat(0j)
    for j in range(len(contour)):
        b, turn = load(phasors[j]), times(complex(0, dt), contour[j, 0])
        first = _change(b, fused(-0.5, D, G), turn)
        second = _change(fused(0.5, first, b), G, turn)
        third = _change(fused(0.5, second, b), G, turn)
        fourth = _change(b + third, fused(0.5, D, G), turn)
        new = fused(1 / 6, fused(2, second + third, first) + fourth, b)
        store(phasors[j], where(simd.squared(new) < simd.TINY * simd.TINY, b, new))
        Z = fused(contour[j, 1], load(phasors[j]), Z)
    return Z


@inlined
def _change(b: Vector, G: Vector, turn: complex) -> Vector:
    """Give dt times b', for numbers or for vectors."""
    return fused(fused(fused(-2, G.real, G), b, turn), b, G)
