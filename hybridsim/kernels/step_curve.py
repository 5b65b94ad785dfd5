"""The curve that one replica's switches follow within a step in which they may cross zero.

With s the time since the step began and σ = (e^s − 1)/(e^h − 1) in [0, 1],

    e^s x_m = level + slope σ + Im(Q(σ) e^{−iβ_m}) + memory x_m(0) − δ_m (e^s − memory).

Q is a cubic common to all switches, and δ_m is the offset of a switch's threshold. The line is
exact between crossings, and each crossing bends it, which moves every later one.
"""

import math

import numpy as np

from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.simd import Vector, fused, polynomial
from hybridsim.model.records import Records

CURVE = np.dtype(
    [
        ("Q", "c16", (4,)),
        ("level", "f8"),
        ("slope", "f8"),
        ("memory", "f8"),
        ("reach", "f8"),  # bounds |Q|
        ("growth", "f8"),  # e^h − 1
        ("kick", "f8"),  # the change in slope when one switch turns on
        ("rows", "i8"),  # of switches
        ("each", "f8"),  # 1 / rows
        ("on", "i8"),
        ("jumps", "i8"),  # rows of `jumps` in use
    ],
    align=True,
)

JUMP = np.dtype([("time", "f8"), ("change", "f8"), ("r_x", "f8")], align=True)
"""A change in r_x, and the value that the detector sees after it."""

Cubic = tuple[float, float, float, float]
"""Coefficients of 1, σ, σ² and σ³, for σ in [0, 1]."""

ROUNDING = 1e-13
"""A dip must be deeper than this to count, or a switch at rest on zero would chatter."""


@inlined
def note(curve: Record, jumps: Records, time: float, change: float, on: float) -> None:
    """Add a jump, given in numbers of switches."""
    jump = jumps[curve.jumps]
    jump.time, jump.change, jump.r_x = time, change * curve.each, on / curve.rows
    curve.jumps += 1


@inlined
def time_at(curve: Record, sigma: float) -> float:
    """s = log(1 + σ(e^h − 1)), by a series that is exact to rounding at any safe step."""
    x = sigma * curve.growth
    if x > 0.125:
        return math.log1p(x)
    y = x / (2 + x)
    return 2 * y * polynomial(y * y, (1.0, 1 / 3, 1 / 5, 1 / 7, 1 / 9))


@inlined
def projected(Q: Vector, lag: Vector, addend: Vector) -> Vector:
    """Compute Im(Q e^{−iβ}) + `addend`, for numbers or vectors. `lag` is e^{iβ}."""
    return fused(Q.imag, lag.real, fused(-Q.real, lag.imag, addend))


@inlined
def first_descent(p: Cubic, start: float, end: float) -> float:
    """Find the first σ in [start, end] at which p dips below zero, or give infinity."""
    bend = 2 * abs(p[2]) + 6 * abs(p[3])  # bounds |p''|
    width = end - start
    if min(polynomial(start, p), polynomial(end, p)) > bend * width * width * (1 / 8):
        return math.inf
    if abs(_slope(p, (start + end) / 2)) > bend * width / 2:
        return _monotone_descent(p, start, end)
    return _descent_between_extrema(p, start, end)


@compiled
def _descent_between_extrema(p: Cubic, start: float, end: float) -> float:
    first = second = end
    discriminant = p[2] * p[2] - 3 * p[1] * p[3]
    if discriminant > 0:
        pivot = -(p[2] + math.copysign(math.sqrt(discriminant), p[2]))
        one, other = p[1] / pivot, pivot / (3 * p[3])
        first, second = min(one, other), max(one, other)
    for edge in (first, second, end):
        if start < edge <= end:
            root = _monotone_descent(p, start, edge)
            if root <= edge:
                return root
            start = edge
    return math.inf


@compiled
def _monotone_descent(p: Cubic, low: float, high: float) -> float:
    above, below = polynomial(low, p), polynomial(high, p)
    if below >= -ROUNDING or below >= above:
        return math.inf
    if above <= 0:
        return low
    # Newton's method from the secant, bisecting whenever it would leave the bracket.
    root = low + (high - low) * above / (above - below)
    for _ in range(60):
        value = polynomial(root, p)
        low, high = (root, high) if value > 0 else (low, root)
        change = value / _slope(p, root)
        root -= change
        if not low <= root <= high:
            root = (low + high) / 2
        elif abs(change) < 1e-7:  # The error left is about its square.
            break
    return root


@inlined
def _slope(p: Cubic, sigma: float) -> float:
    return polynomial(sigma, (p[1], 2 * p[2], 3 * p[3]))
