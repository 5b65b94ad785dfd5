"""Small helpers on vectors, and on single lanes of them."""

from hybridsim.kernels.jit import inlined
from hybridsim.kernels.simd import Vector, join, load, store
from hybridsim.model.records import Floats

# What decays for ever stops here. Subnormal numbers are very slow on many processors.
TINY = 1e-100
# In I-Off k decays for ever. Below this, its pull would be subnormal in single precision.
LEAST_SINGLE_K = 1e-12


@inlined
def get(field: Floats, lane: int) -> complex:
    """One lane of a complex field."""
    return complex(field[0, lane], field[1, lane])


@inlined
def put(field: Floats, lane: int, z: complex) -> None:
    field[0, lane], field[1, lane] = z.real, z.imag


@inlined
def accumulate(field: Floats, vector: Vector) -> None:
    store(field, load(field) + vector)


@inlined
def squared(z: Vector) -> Vector:
    """|z|², of a complex vector or number."""
    return z.real * z.real + z.imag * z.imag


@inlined
def conjugate(z: Vector) -> Vector:
    return join(z.real, -1.0 * z.imag)


@inlined
def scaled(factor: float, z: complex) -> complex:
    """factor · z in two multiplications; Numba would promote the factor and take four."""
    return complex(factor * z.real, factor * z.imag)
