"""The oscillators' step in every kernel: a 2 × 2 real matrix, with no sine or cosine.

In a frame turning at ω₀, with ν = ω − ω₀ and H = kZ, z = e^{iθ} obeys z' = iνz + (H − H̄z²)/2.
That is linear in ζ, any real multiple of e^{iθ/2}: ζ' = (iνζ + Hζ̄)/2, and z = ζ²/|ζ|². Let
a = νh/2, G the mean of Hh/2 over the step h, and D its change across the step. To fourth order
(Magnus, then Padé), and up to a real factor,

    ζ ← (1 + (|G|² − a²)/3 + i(a + Im(ḠD)/6)) ζ + (G − iaD/6) ζ̄.

All but the term in a² is then multiplied by 1 + |G|²/5, and G by 1 + |G|⁴/45 besides. In a steady
field, that cancels the leading errors in where an oscillator locks and in how fast it drifts.

With ζ = u + iv, the entries are uu + a(tilt − a) and uv + a·uv_slope for the new u, and
vu + a·vu_slope and vv − a(tilt + a) for the new v.

An oscillator may be too fast for the step. Its a is `adjusted` so that its free rotation is exact
all the same, and a `low_pass` weight takes the rotation that the steps cannot resolve out of Z.
"""

import math

from hybridsim.kernels import simd
from hybridsim.kernels.jit import inlined
from hybridsim.kernels.simd import Vector, dot, fused, join, magnitude, polynomial, squared, where

Terms = tuple[Vector, Vector, Vector, Vector, Vector, Vector, Vector]
"""All of a matrix that does not depend on a: uu, vv, uv, vu, tilt, uv_slope and vu_slope."""

UNIT = math.sqrt(3)
"""The unit of a in `difference_terms`, in which a²/3 needs no factor."""

_LARGEST_A = 1e7
# A double of this size has no digits after the point, so adding it rounds.
_ROUNDER = 1.5 * 2.0**52

SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10))
COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(10))
"""The series of sin(x)/x and of cos(x) in x², which are exact to rounding within ±π/2."""


@inlined
def terms(G: Vector, D: Vector) -> Terms:
    """Give the terms of three times the matrix."""
    uu, vv, uv, vu, tilt, uv_slope, vu_slope = _less_identity(G, D, 3.0, 3.0)
    return uu + 3, vv + 3, uv, vu, tilt, uv_slope, vu_slope


@inlined
def difference_terms(G: Vector, D: Vector) -> Terms:
    """Give the terms of the matrix less the identity, for a in units of `UNIT`."""
    return _less_identity(G, D, 1.0, UNIT)


@inlined
def _less_identity(G: Vector, D: Vector, size: float, slope: float) -> Terms:
    """Give the terms of the matrix less the identity, times `size`, or times `slope` beside a."""
    g, shift = squared(G), fused(G.real, D.imag, -G.imag * D.real)
    diagonal = g * fused(size / 15, g, size * 8 / 15)
    G, turn = G * polynomial(g, (size, size / 5, size / 45)), fused(slope / 5, g, slope)
    uv, vu = fused(-size / 6, shift, G.imag), fused(size / 6, shift, G.imag)
    slopes = fused(-slope / 6, D.real, -turn), fused(-slope / 6, D.real, turn)
    return (diagonal + G.real, diagonal - G.real, uv, vu, slope / 6 * D.imag, *slopes)


@inlined
def applied(terms: Terms, a: Vector, zeta: Vector) -> Vector:
    """Take the step with these `terms`, and return the new ζ."""
    (uu, uv, vu, vv), u, v = _entries(terms, a), zeta.real, zeta.imag
    return join(fused(uv, v, uu * u), fused(vu, u, vv * v))


@inlined
def added(terms: Terms, a: Vector, zeta: Vector) -> Vector:
    """Take the step with these `difference_terms`, and return the new ζ."""
    (uu, uv, vu, vv), u, v = _entries(terms, a), zeta.real, zeta.imag
    return join(fused(uv, v, fused(uu, u, u)), fused(vu, u, fused(vv, v, v)))


@inlined
def tried(G: Vector, a: Vector, zeta: Vector) -> Vector:
    """Take a cheaper step of second order, which leaves out D, and return the new ζ."""
    diagonal, old = fused(1 / 3, fused(-a, a, squared(G)), 1.0), (zeta.real, zeta.imag)
    u = dot((diagonal + G.real, G.imag - a), old)
    return join(u, dot((G.imag + a, diagonal - G.real), old))


@inlined
def _entries(terms: Terms, a: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    uu, vv, uv, vu, tilt, uv_slope, vu_slope = terms
    uu, vv = fused(a, tilt - a, uu), fused(-a, tilt + a, vv)
    return uu, fused(a, uv_slope, uv), fused(a, vu_slope, vu), vv


@inlined
def adjusted(a: Vector) -> tuple[Vector, Vector]:
    """Find the value with which the step turns a free ζ by `a`, up to whole half turns.

    An oscillator that turns more than half a time in a step gets a value too large to lock falsely.
    The field slows a drifting ζ by |G|²/(2a) a step. The second result, the *drift*, is what the
    matrix misses of that, for each unit of |G|².
    """
    angle = wrapped(a, math.pi)
    cos, sin = polynomial(angle * angle, COSINE), angle * polynomial(angle * angle, SINE)
    slow = 6.0 * sin / fused(3.0, cos, simd.sqrt(fused(3.0 * sin, sin, 9.0)))
    fast = where(magnitude(slow) < 3 / _LARGEST_A, simd.copysign(_LARGEST_A, slow), 3.0 / slow)
    chosen = where(magnitude(a) < math.pi / 2, slow, -fast)
    square = chosen * chosen
    slowed = polynomial(square, (4.5, 1.5, 0.6)) / (chosen * polynomial(square, (9.0, 3.0, 1.0)))
    return chosen, where(magnitude(a) < 0.5, 0.0, slowed - 0.5 / a)


@inlined
def low_pass(a: Vector, cutoff: float) -> tuple[Vector, Vector]:
    """Give an oscillator's weight and lean, with which it counts as weight · z + lean · iG.

    One that turns much more than `cutoff` in a step thus counts as its mean over a turn, iH/(2ν).
    """
    speed = a * (2 / cutoff)
    cube = speed * speed * speed
    seventh = cube * cube * speed
    weight = 1.0 / fused(seventh, speed, 1.0)
    return weight, weight * seventh * (1 / cutoff)


@inlined
def wrapped(angle: Vector, period: float) -> Vector:
    """Take the nearest multiple of `period` off a vector or a number."""
    return fused(-period, fused(angle, 1 / period, _ROUNDER) - _ROUNDER, angle)
