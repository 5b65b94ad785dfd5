"""Vectors for compiled code: eight doubles or sixteen singles, real or complex.

They take + − * / against vectors of the same precision and against numbers. Explicit vectors leave
nothing to the loop vectoriser: there are no scalar tails, no alias checks and no reordered sums,
so every lane rounds alike. LLVM maps a real vector to one AVX-512 register, two of AVX2 or four
of NEON. A product is fused with a sum only in `fused`, `dot`, `polynomial` and complex products.

In memory a vector is a record field of type `REAL`, `COMPLEX`, `SINGLE` or `SINGLE_COMPLEX`. A
comparison gives a *mask*: an integer with a bit for each lane. `times`, `fused`, `dot`,
`polynomial` and `squared` also work on plain numbers.
"""

import ctypes
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hybridsim.kernels import vector_types
from hybridsim.kernels.jit import inlined
from hybridsim.kernels.vector_types import DOUBLES, SINGLES, Operand, VectorType, lanewise, shuffle
from hybridsim.kernels.views import WORD, pointer
from hybridsim.model.records import Floats

Vector = Any
"""Eight doubles or sixteen singles, or as many complex numbers."""

LANES, SINGLE_LANES = 8, 16
REAL, COMPLEX = np.dtype(("f8", (LANES,))), np.dtype(("f8", (2, LANES)))
SINGLE, SINGLE_COMPLEX = np.dtype(("f4", (SINGLE_LANES,))), np.dtype(("f4", (2, SINGLE_LANES)))

TINY = 1e-100
"""What decays for ever stops here. Subnormal numbers are very slow on many processors."""

_BYTES = REAL.itemsize
_real, _single = VectorType(DOUBLES, False), VectorType(SINGLES, False)


def allocate(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Any:
    """Make an array of zeros that is aligned for vectors."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.zeros(size + _BYTES, np.uint8)
    start = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # `.ctypes` is slower.
    return np.ndarray(shape, dtype, memory, -start % _BYTES)


def blocks_for(size: int, lanes: int = LANES) -> int:
    """Count the vectors that so many numbers fill."""
    return -(-size // lanes)


def vector_of(view: Any) -> Any:
    """The LLVM type of a real vector in a view of this Numba type."""
    return SINGLES if view.dtype == np.float32 else DOUBLES


def _places(context: Any, builder: Any, kind: Any, field: Any, count: int) -> list[Any]:
    llvm = vector_of(kind)
    return [pointer(context, builder, field, llvm, WORD(i * llvm.count)) for i in range(count)]


@intrinsic
def load(typing: Any, field: Any) -> Any:
    """Read a real vector from a field with one axis, or a complex one from a field with two."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _places(context, builder, field, values[0], field.ndim)
        return Operand(builder, *(builder.load(place, align=8) for place in places)).value

    return VectorType(vector_of(field), field.ndim == 2)(field), generate


@intrinsic
def store(typing: Any, field: Any, vector: Any) -> Any:
    """Write a vector to a field, or a number to each of its lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        places = _places(context, builder, field, values[0], field.ndim)
        components = vector_types.operand(builder, values[1], vector_of(field)).components
        for component, place in zip(components, places, strict=True):
            builder.store(component, place, align=8)

    return types.void(field, vector_types.common_type([vector])), generate


def _eights(context: Any, builder: Any, kind: Any, field: Any, number: Any) -> list[Any]:
    own = vector_of(kind)
    skip = builder.and_(builder.mul(number, WORD(LANES)), WORD(own.count - 1))
    offsets = (builder.add(skip, WORD(i * own.count)) for i in range(kind.ndim))
    return [pointer(context, builder, field, ir.VectorType(own.element, LANES), i) for i in offsets]


@intrinsic
def load_eight(typing: Any, field: Any, number: Any) -> Any:
    """Read eight lanes as doubles. Their `number` counts on from one block to the next."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = (builder.load(own, align=8) for own in _eights(context, builder, field, *values))
        doubles = (vector_types.converted(builder, own, DOUBLES) for own in loaded)
        return Operand(builder, *doubles).value

    return VectorType(DOUBLES, field.ndim == 2)(field, types.int64), generate


@intrinsic
def store_eight(typing: Any, field: Any, number: Any, vector: Any) -> Any:
    """Write real doubles to eight lanes. Their `number` counts on from one block to the next."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (place,) = _eights(context, builder, field, *values[:2])
        builder.store(vector_types.converted(builder, values[2], vector_of(field)), place, align=8)

    return types.void(field, types.int64, vector), generate


@inlined
def accumulate(field: Floats, vector: Vector) -> None:
    """Add a vector or a number to a field."""
    store(field, load(field) + vector)


@inlined
def get(field: Floats, lane: int) -> complex:
    """Read one lane of a complex field."""
    return complex(field[0, lane], field[1, lane])


@inlined
def put(field: Floats, lane: int, z: complex) -> None:
    """Write one lane of a complex field."""
    field[0, lane], field[1, lane] = z.real, z.imag


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """Put a number in each of eight lanes."""
    return lanewise(lambda own: own, number, result=vector_types.common_type([number, _real]))


@intrinsic
def single(typing: Any, number: Any) -> Any:
    """Put a number in each of sixteen lanes."""
    return lanewise(lambda own: own, number, result=vector_types.common_type([number, _single]))


@intrinsic
def splat_like(typing: Any, vector: Any, number: Any) -> Any:
    """Put a number in each lane of a vector of the same precision as the given one."""
    result = vector_types.common_type([number, VectorType(vector.component, False)])
    return lanewise(lambda _, own: own, vector, number, result=result)


@intrinsic
def join(typing: Any, real: Any, imag: Any) -> Any:
    """Make a complex vector from two real ones, of which one may be a number."""
    result = vector_types.common_type([real, imag], is_complex=True)
    return lanewise(lambda x, y: Operand(x.builder, x.value, y.value), real, imag, result=result)


@intrinsic
def times(typing: Any, x: Any, y: Any) -> Any:
    """Multiply complex numbers. The rounding of Numba's own `*` depends on the user's code."""
    return lanewise(Operand.__mul__, x, y)


@intrinsic
def fused(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """Compute x · y + z in one instruction."""
    return lanewise(Operand.fused, x, y, z)


@intrinsic
def dot(typing: Any, left: Any, right: Any) -> Any:
    """Sum the products of two tuples' members. The first is added last, so it may come late."""

    def generate(*operands: Operand) -> Operand:
        total = Operand(operands[0].builder)
        for i in reversed(range(len(left))):
            total = operands[i].fused(operands[len(left) + i], total)
        return total

    return lanewise(generate, left, right)


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate a polynomial at x. Its tuple of `coefficients` begins with the constant."""
    return lanewise(Operand.polynomial, x, coefficients)


@intrinsic
def squared(typing: Any, z: Any) -> Any:
    """Compute |z|² of a complex z."""

    def generate(own: Operand) -> Operand:
        real, imag = (Operand(own.builder, component) for component in own.components)
        return imag.fused(imag, real * real)

    return lanewise(generate, z, result=vector_types.common_type([z], is_complex=False))


def _llvm(name: str, *kinds: Any) -> Any:
    def generate(first: Operand, *more: Operand) -> Operand:
        return first.each(partial(vector_types.call, first.builder, name), *more)

    return lanewise(generate, *kinds)


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return _llvm("sqrt", x)


@intrinsic
def magnitude(typing: Any, x: Any) -> Any:
    """Compute |x| of a real x."""
    return _llvm("fabs", x)


@intrinsic
def copysign(typing: Any, size: Any, sign: Any) -> Any:
    return _llvm("copysign", size, sign)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Choose between two vectors or numbers, lane by lane."""
    result = vector_types.common_type([chosen, otherwise, _real])
    component = result.component

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.trunc(values[0], ir.IntType(component.count))
        flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), component.count))
        first, second = (vector_types.operand(builder, value, component) for value in values[1:])
        return first.each(partial(builder.select, flags), second).value

    return result(types.int64, chosen, otherwise), generate


def _reduction(vector: VectorType, combine: Callable[..., Any]) -> Any:
    """Make an intrinsic that combines the two halves of a vector until one double is left."""

    def reduced(builder: Any, lanes: Any) -> Any:
        while half := lanes.type.count // 2:
            halves = (shuffle(builder, range(i, i + half), lanes) for i in (0, half))
            lanes = combine(builder, *halves)
        return builder.fpext(builder.extract_element(lanes, WORD(0)), DOUBLES.element)

    result = types.complex128 if vector.is_complex else types.float64
    return lanewise(lambda own: own.each(partial(reduced, own.builder)), vector, result=result)


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """Sum a vector's lanes, pairwise in a fixed order."""
    return _reduction(vector, lambda builder, x, y: builder.fadd(x, y))


@intrinsic
def greatest(typing: Any, vector: Any) -> Any:
    """Find the largest of a real vector's lanes."""
    return _reduction(vector, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@intrinsic
def totals(typing: Any, field: Any) -> Any:
    """Sum each of sixteen vectors of singles into a lane. All are added in the same order."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _places(context, builder, field, values[0], SINGLE_LANES)
        sums = [builder.load(place, align=8) for place in places]
        # Lanes that differ in one bit of their number are added, and that bit then tells which
        # of two vectors the sum is from. Such shuffles are cheap at every vector width.
        for bit in (1, 2, 4, 8):
            low = [i & ~bit | bool(i & bit) * SINGLE_LANES for i in range(SINGLE_LANES)]
            sums = [
                builder.fadd(*(shuffle(builder, [i | b for i in low], *pair) for b in (0, bit)))
                for pair in zip(sums[::2], sums[1::2], strict=True)
            ]
        return sums[0]

    return _single(field), generate


@intrinsic
def in_lane(typing: Any, vector: Any, lane: Any) -> Any:
    """Give the number in one lane of a vector."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own = vector_types.operand(builder, values[0], vector.component)
        picked = own.each(lambda component: builder.extract_element(component, values[1]))
        return picked.each(lambda number: builder.fpext(number, DOUBLES.element)).value

    return (types.complex128 if vector.is_complex else types.float64)(vector, types.int64), generate


@intrinsic
def width(typing: Any, vector: Any) -> Any:
    """Give the number of a vector's lanes, which is a constant in the compiled code."""
    return types.int64(vector), lambda *_: WORD(vector.component.count)


@intrinsic
def count(typing: Any, mask: Any) -> Any:
    """Count the lanes in a mask."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic
def first(typing: Any, mask: Any) -> Any:
    """Find the lowest lane in a mask, which must not be empty. ``mask &= mask - 1`` drops it."""
    zero_is_undefined = ir.IntType(1)(1)
    return types.int64(types.int64), lambda _, b, __, values: b.cttz(values[0], zero_is_undefined)
