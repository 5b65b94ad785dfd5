"""Vectors for compiled code: eight doubles or sixteen singles, real or complex.

They take + − * / against vectors of the same precision and against floats. Explicit vectors leave
nothing to the loop vectoriser: there are no scalar tails, no alias checks and no reordered sums,
so every lane rounds alike. LLVM maps a real vector to one AVX-512 register, two of AVX2 or four
of NEON.

In memory a vector is a record field of type `REAL`, `COMPLEX`, `SINGLE` or `SINGLE_COMPLEX`. A
comparison gives a *mask*: an integer with a bit for each lane.
"""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hybridsim.kernels.vector_types import (
    DOUBLES,
    INDEX,
    SINGLES,
    VectorType,
    common_type,
    parts,
    shuffle,
    whole,
)

Vector = Any
"""Eight doubles or sixteen singles, or as many complex numbers."""

LANES, SINGLE_LANES = 8, 16
REAL, COMPLEX = np.dtype(("f8", (LANES,))), np.dtype(("f8", (2, LANES)))
SINGLE, SINGLE_COMPLEX = np.dtype(("f4", (SINGLE_LANES,))), np.dtype(("f4", (2, SINGLE_LANES)))

_BYTES = REAL.itemsize
_real, _complex, _single = (
    VectorType(False, False),
    VectorType(False, True),
    VectorType(True, False),
)


def allocate(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Any:
    """Zeroed records or numbers, aligned for vectors."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.zeros(size + _BYTES, np.uint8)
    start = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # `.ctypes` is slower.
    return np.ndarray(shape, dtype, memory, -start % _BYTES)


def _on_parts(generate: Callable[..., Any]) -> Callable[..., Any]:
    """The code generator of an intrinsic whose arguments are floats or vectors."""

    def lower(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        part = common_type([signature.return_type, *signature.args]).part
        return generate(builder, *(each for x in values for each in parts(builder, x, part)))

    return lower


def _llvm(name: str, *kinds: Any) -> Any:
    def generate(builder: Any, *vectors: Any) -> Any:
        part = vectors[0].type
        symbol = f"llvm.{name}.v{part.count}f{8 * _BYTES // part.count}"
        kind = ir.FunctionType(part, [part] * len(vectors))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), vectors)

    return common_type(kinds)(*kinds), _on_parts(generate)


def address(context: Any, builder: Any, kind: Any, array: Any, size: int, offset: Any = 0) -> Any:
    """Point to `size` numbers at `offset` in an array. NUMBA_BOUNDSCHECK checks that they fit."""
    own = context.make_array(kind)(context, builder, array)
    offset = cgutils.intp_t(offset) if isinstance(offset, int) else offset
    if context.enable_boundscheck:
        last = builder.add(offset, cgutils.intp_t(size - 1))
        cgutils.do_boundscheck(context, builder, last, own.nitems)
    return builder.gep(own.data, [offset])


def _addresses(context: Any, builder: Any, kind: Any, array: Any, count: int) -> list[Any]:
    part = SINGLES if kind.dtype == types.float32 else DOUBLES
    data = address(context, builder, kind, array, count * part.count)
    return [builder.gep(builder.bitcast(data, part.as_pointer()), [INDEX(i)]) for i in range(count)]


@intrinsic
def load(typing: Any, field: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _addresses(context, builder, field, values[0], field.ndim)
        return whole(builder, [builder.load(place, align=8) for place in places])

    return VectorType(field.dtype == types.float32, field.ndim == 2)(field), generate


@intrinsic
def store(typing: Any, field: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        places = _addresses(context, builder, field, values[0], field.ndim)
        pieces = parts(builder, values[1], places[0].type.pointee)
        for part, place in zip(pieces, places, strict=True):
            builder.store(part, place, align=8)

    return types.void(field, vector), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A float in each of eight lanes."""
    return _real(types.float64), _on_parts(lambda builder, vector: vector)


@intrinsic
def single(typing: Any, value: Any) -> Any:
    """A float in each of sixteen lanes."""
    return _single(types.float64), _on_parts(lambda builder, vector: vector)


@intrinsic
def splat_like(typing: Any, vector: Any, value: Any) -> Any:
    """A float in each lane of a real vector like the given one."""
    return vector(vector, types.float64), _on_parts(lambda builder, _, result: result)


@intrinsic
def join(typing: Any, real: Any, imag: Any) -> Any:
    """A complex vector from its parts."""
    kind = common_type([real, imag], is_complex=True)
    return kind(real, imag), _on_parts(lambda builder, *pieces: whole(builder, pieces))


@intrinsic
def narrowed(typing: Any, low: Any, high: Any) -> Any:
    """Round two vectors of doubles into one of singles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fptrunc(shuffle(builder, range(SINGLE_LANES), *values), SINGLES)

    return _single(_real, _real), generate


@intrinsic
def widened(typing: Any, vector: Any) -> Any:
    """The two halves of a vector of singles, as the parts of a complex vector of doubles."""

    def generate(builder: Any, singles: Any) -> Any:
        halves = (shuffle(builder, range(i, i + LANES), singles) for i in (0, LANES))
        return whole(builder, [builder.fpext(half, DOUBLES) for half in halves])

    return _complex(_single), _on_parts(generate)


@intrinsic
def sqrt(typing: Any, vector: Any) -> Any:
    return _llvm("sqrt", vector)


@intrinsic
def magnitude(typing: Any, vector: Any) -> Any:
    """|x| of a real vector."""
    return _llvm("fabs", vector)


@intrinsic
def copysign(typing: Any, size: Any, sign: Any) -> Any:
    return _llvm("copysign", size, sign)


@intrinsic
def fused(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """Compute x · y + z, and fuse this product even if z is a product too."""
    return _llvm("fmuladd", x, y, z)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Choose between two real vectors or floats, lane by lane."""
    kind = common_type([chosen, otherwise])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = kind.part.count
        bits = builder.trunc(values[0], ir.IntType(lanes))
        flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), lanes))
        return builder.select(flags, *(parts(builder, x, kind.part)[0] for x in values[1:]))

    return kind(types.int64, chosen, otherwise), generate


def _reduction(vector: VectorType, combine: Callable[..., Any]) -> Any:
    def generate(builder: Any, lanes: Any) -> Any:
        while half := lanes.type.count // 2:
            halves = (shuffle(builder, range(i, i + half), lanes) for i in (0, half))
            lanes = combine(builder, *halves)
        return builder.extract_element(lanes, INDEX(0))

    return (types.float32 if vector.single else types.float64)(vector), _on_parts(generate)


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of a real vector's lanes, added pairwise in a fixed order."""
    return _reduction(vector, lambda builder, x, y: builder.fadd(x, y))


@intrinsic
def greatest(typing: Any, vector: Any) -> Any:
    """The largest of a real vector's lanes."""
    return _reduction(vector, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@intrinsic
def totals(typing: Any, field: Any) -> Any:
    """Sum each of sixteen vectors of singles into a lane. All are added in the same order."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _addresses(context, builder, field, values[0], SINGLE_LANES)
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
def count(typing: Any, mask: Any) -> Any:
    """The number of lanes in a mask."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic
def first(typing: Any, mask: Any) -> Any:
    """The lowest lane in a mask, which must not be empty. ``mask &= mask - 1`` then drops it."""
    zero_is_undefined = ir.IntType(1)(1)
    return types.int64(types.int64), lambda _, b, __, values: b.cttz(values[0], zero_is_undefined)
