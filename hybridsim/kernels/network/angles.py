"""Trigonometry on vectors, to about 1e-12."""

import math

from hybridsim.kernels.jit import inlined
from hybridsim.kernels.simd import Vector, copysign, join, magnitude, splat, sqrt, where

# A double of this size has no digits after the point, so adding it rounds.
_ROUNDER = 1.5 * 2.0**52
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(10)))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(10)))
_ARCTANGENT = tuple((-1) ** n / (2 * n + 1) for n in reversed(range(8)))


@inlined
def wrapped(angle: Vector, period: float) -> Vector:
    """A vector or float, less the nearest multiple of `period`."""
    return angle - period * ((angle * (1 / period) + _ROUNDER) - _ROUNDER)


@inlined
def phasor(angle: Vector) -> Vector:
    """e^{i·angle}, for angles within ±π/2."""
    square = angle * angle
    return join(_polynomial(_COSINE, square), angle * _polynomial(_SINE, square))


@inlined
def argument(z: Vector) -> Vector:
    """The angle of a z of modulus 1. Halving it three times lets a short series do."""
    t = magnitude(z.imag) / (1.0 + magnitude(z.real))
    t = t / (1.0 + sqrt(1.0 + t * t))
    t = t / (1.0 + sqrt(1.0 + t * t))
    acute = 8.0 * t * _polynomial(_ARCTANGENT, t * t)
    return copysign(where(z.real < 0.0, math.pi - acute, acute), z.imag)


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Vector) -> Vector:
    value = splat(coefficients[0])
    for i in range(1, len(coefficients)):
        value = value * x + coefficients[i]
    return value
