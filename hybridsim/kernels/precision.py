"""Let one piece of a kernel serve both precisions, and pass vectors between them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hybridsim.kernels.parts import either
from hybridsim.kernels.simd import LANES, address
from hybridsim.kernels.vector_types import (
    DOUBLES,
    SINGLES,
    VectorType,
    converted,
    parts,
    shuffle,
    whole,
)


def by_precision(on_doubles: Any, on_singles: Any) -> Any:
    """Make a part that is one of two, by the array that is its first argument."""
    return either(lambda array: array.dtype == types.float32, on_singles, on_doubles)


def vector_of(array: Any) -> Any:
    """The LLVM type of a real vector in an array of this Numba type."""
    return SINGLES if array.dtype == types.float32 else DOUBLES


@intrinsic
def width(typing: Any, vector: Any) -> Any:
    """The number of a vector's lanes, which is a constant in the compiled code."""
    return types.int64(vector), lambda *_: ir.IntType(64)(vector.part.count)


@intrinsic
def store_uniform(typing: Any, field: Any, vector: Any) -> Any:
    """Store a vector whose lanes are all equal, in a field of either precision."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        own = vector_of(field)
        for i, part in enumerate(parts(builder, values[1], vector.part)):
            place = address(context, builder, field, values[0], own.count, i * own.count)
            lanes = shuffle(builder, [lane % LANES for lane in range(own.count)], part)
            builder.store(converted(builder, lanes, own), pointer(builder, place, own.count), 8)

    return types.void(field, vector), generate


@intrinsic
def load_eight(typing: Any, field: Any, number: Any) -> Any:
    """Read the eight lanes with this `number` as doubles. It counts on from field to field."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _eights(context, builder, field, *values)
        loaded = (builder.load(place, align=8) for place in places)
        return whole(builder, [converted(builder, own, DOUBLES) for own in loaded])

    return VectorType(False, field.ndim == 2)(field, types.int64), generate


@intrinsic
def store_eight(typing: Any, field: Any, number: Any, vector: Any) -> Any:
    """Write them from doubles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        places = _eights(context, builder, field, *values[:2])
        for part, place in zip(parts(builder, values[2], DOUBLES), places, strict=True):
            builder.store(converted(builder, part, vector_of(field)), place, align=8)

    return types.void(field, types.int64, vector), generate


def pointer(builder: Any, place: Any, count: int) -> Any:
    """Point to a vector of `count` numbers, which begin at `place`."""
    return builder.bitcast(place, ir.VectorType(place.type.pointee, count).as_pointer())


def _eights(context: Any, builder: Any, kind: Any, field: Any, number: Any) -> list[Any]:
    lanes, word = vector_of(kind).count, number.type
    skip = builder.and_(builder.mul(number, word(LANES)), word(lanes - 1))
    offsets = (builder.add(skip, word(i * lanes)) for i in range(kind.ndim))
    places = (address(context, builder, kind, field, LANES, offset) for offset in offsets)
    return [pointer(builder, place, LANES) for place in places]
