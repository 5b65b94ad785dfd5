"""The oscillators' step in every kernel: a 2 × 2 real matrix, with no sine or cosine.

In a frame turning at ω₀, with ν = ω − ω₀ and H = kZ, z = e^{iθ} obeys z' = iνz + (H − H̄z²)/2.
That is linear in ζ, any real multiple of e^{iθ/2}: ζ' = (iνζ + Hζ̄)/2, and z = ζ²/|ζ|². Let
a = νh/2, G the mean of Hh/2 over the step h, and D its change across the step. To fourth order
(Magnus, then Padé), and up to a real factor,

    ζ ← (1 + (|G|² − a²)/3 + i(a + Im(ḠD)/6)) ζ + (G − iaD/6) ζ̄.

With ζ = u + iv, the entries are uu + a(tilt − a) and uv + a·uv_slope for the new u, and
vu + a·vu_slope and vv − a(tilt + a) for the new v. The flag `network` picks between two
arrangements that differ only in rounding. Stored results hold each kernel to its own.
"""

import math

from hybridsim.kernels.jit import inlined
from hybridsim.kernels.lanes import squared
from hybridsim.kernels.simd import Vector, fused, join

Terms = tuple[Vector, Vector, Vector, Vector, Vector, Vector, Vector]
"""All of a matrix that does not depend on a: uu, vv, uv, vu, tilt, uv_slope and vu_slope."""

UNIT = math.sqrt(3)
"""The unit of a in `difference_terms`, in which a²/3 needs no factor."""


@inlined
def terms(G: Vector, D: Vector, network: bool) -> Terms:
    """The terms of three times the matrix."""
    uu, vv = 3 + squared(G) + 3 * G.real, 3 + squared(G) - 3 * G.real
    if network:
        uv, vu = 3 * G.imag - _shift(G, D, 3.0), 3 * G.imag + _shift(G, D, 3.0)
    else:
        uv, vu = 3 * (G.imag - _shift(G, D, 1.0)), 3 * (G.imag + _shift(G, D, 1.0))
    return (uu, vv, uv, vu, *_slopes(D, 3.0))


@inlined
def difference_terms(G: Vector, D: Vector) -> Terms:
    """The terms of the matrix less the identity, for a in units of `UNIT`."""
    third, shift = squared(G) * (1 / 3), _shift(G, D, 1.0)
    return (third + G.real, third - G.real, G.imag - shift, G.imag + shift, *_slopes(D, UNIT))


@inlined
def applied(terms: Terms, a: Vector, zeta: Vector, network: bool) -> Vector:
    """Take the step with these `terms`, and return the new ζ."""
    (uu, uv, vu, vv), u, v = _entries(terms, a), zeta.real, zeta.imag
    return join(fused(uv, v, uu * u), fused(vv, v, vu * u) if network else fused(vu, u, vv * v))


@inlined
def added(terms: Terms, a: Vector, zeta: Vector) -> Vector:
    """Take the step with these `difference_terms`, and return the new ζ."""
    (uu, uv, vu, vv), u, v = _entries(terms, a), zeta.real, zeta.imag
    return join(u + uu * u + uv * v, v + vv * v + vu * u)


@inlined
def tried(G: Vector, a: Vector, zeta: Vector) -> Vector:
    """Take a cheaper step of second order, which leaves out D, and return the new ζ."""
    diagonal = 1.0 + (1 / 3) * (squared(G) - a * a)
    u = (diagonal + G.real) * zeta.real + (G.imag - a) * zeta.imag
    return join(u, (G.imag + a) * zeta.real + (diagonal - G.real) * zeta.imag)


@inlined
def _entries(terms: Terms, a: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    uu, vv, uv, vu, tilt, uv_slope, vu_slope = terms
    return uu + a * (tilt - a), uv + a * uv_slope, vu + a * vu_slope, vv - a * (tilt + a)


@inlined
def _shift(G: Vector, D: Vector, factor: float) -> Vector:
    return (G.real * D.imag - G.imag * D.real) * (factor / 6)


@inlined
def _slopes(D: Vector, factor: float) -> tuple[Vector, Vector, Vector]:
    return D.imag * (factor / 6), -factor - D.real * (factor / 6), factor - D.real * (factor / 6)
