"""Where a cubic first goes below zero, however briefly."""

import math

from hybridsim.kernels.jit import inlined, kernel

Cubic = tuple[float, float, float, float]
"""Coefficients of 1, σ, σ² and σ³, for σ in [0, 1]."""

# A dip must be deeper than rounding to count, or a switch at rest on zero would chatter.
ROUNDING = 1e-13


@inlined
def first_descent(p: Cubic, start: float, end: float) -> float:
    """The first σ in [start, end] at which p falls through zero, or infinity."""
    bend = 2 * abs(p[2]) + 6 * abs(p[3])  # bounds |p''|
    width = end - start
    if min(_value(p, start), _value(p, end)) > bend * width * width * (1 / 8):
        return math.inf
    if abs(_slope(p, (start + end) / 2)) > bend * width / 2:
        return _monotone_descent(p, start, end)
    return _descent_between_extrema(p, start, end)


@kernel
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


@kernel
def _monotone_descent(p: Cubic, low: float, high: float) -> float:
    above, below = _value(p, low), _value(p, high)
    if below >= -ROUNDING or below >= above:
        return math.inf
    if above <= 0:
        return low
    # Newton's method from the secant, bisecting whenever it would leave the bracket.
    root = low + (high - low) * above / (above - below)
    for _ in range(60):
        value = _value(p, root)
        low, high = (root, high) if value > 0 else (low, root)
        change = value / _slope(p, root)
        root -= change
        if not low <= root <= high:
            root = (low + high) / 2
        elif abs(change) < 1e-7:  # The error left is about its square.
            break
    return root


@inlined
def _value(p: Cubic, sigma: float) -> float:
    return p[0] + sigma * (p[1] + sigma * (p[2] + sigma * p[3]))


@inlined
def _slope(p: Cubic, sigma: float) -> float:
    return p[1] + sigma * (2 * p[2] + sigma * 3 * p[3])
