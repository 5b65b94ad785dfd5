"""Move complex vectors to and from scattered places.

A *table* has a pair of adjacent doubles for each node, so that one load fetches both. Offsets
count doubles from the start of an array.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hybridsim.kernels.simd import LANES, join

_INDEX, _DOUBLE = ir.IntType(32), ir.DoubleType()


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _places(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The addresses in the first argument at the eight offsets in the second."""
    first, offsets = (_data(context, builder, signature.args[i], values[i]) for i in range(2))
    loaded = (builder.load(builder.gep(offsets, [_INDEX(lane)])) for lane in range(LANES))
    return [builder.gep(first, [builder.zext(offset, ir.IntType(64))]) for offset in loaded]


def _as_vector(builder: Any, place: Any, size: int) -> Any:
    return builder.bitcast(place, ir.VectorType(_DOUBLE, size).as_pointer())


def _picked(builder: Any, left: Any, right: Any, lanes: list[int] | None = None) -> Any:
    """Lanes of two vectors set end to end: by default, all."""
    lanes = lanes or list(range(2 * left.type.count))
    chosen = ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes)
    return builder.shuffle_vector(left, right, chosen)


@intrinsic
def gather(typing: Any, table: Any, offsets: Any) -> Any:
    """Eight pairs as a complex vector. Plain loads beat the gather instructions here."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _places(context, builder, signature, values)
        pairs = [builder.load(_as_vector(builder, place, 2), align=8) for place in places]
        even, odd = (
            _picked(builder, _picked(builder, a, b), _picked(builder, c, d))
            for a, b, c, d in (pairs[::2], pairs[1::2])
        )
        lanes = [[i - i % 2 + part + i % 2 * LANES for i in range(LANES)] for part in range(2)]
        return cgutils.pack_struct(builder, [_picked(builder, even, odd, own) for own in lanes])

    joined = typing.resolve_function_type(typing.resolve_value_type(join), (types.float64,) * 2, {})
    return joined.return_type(table, offsets), generate


@intrinsic
def scatter(typing: Any, blocks: Any, offsets: Any, vector: Any) -> Any:
    """Put each lane of a complex vector in its own place, within an array of such vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, place in enumerate(_places(context, builder, signature, values)):
            for part in range(2):
                value = builder.extract_element(
                    builder.extract_value(values[2], part), _INDEX(lane)
                )
                builder.store(value, builder.gep(place, [_INDEX(part * LANES)]))

    return types.void(blocks, offsets, vector), generate


@intrinsic
def store_pairs(typing: Any, row: Any, vector: Any) -> Any:
    """Write a complex vector as eight pairs of a table."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        real, imag = (builder.extract_value(values[1], part) for part in range(2))
        pairs = _picked(builder, real, imag, [i // 2 + i % 2 * LANES for i in range(2 * LANES)])
        place = _as_vector(builder, _data(context, builder, row, values[0]), 2 * LANES)
        builder.store(pairs, place, align=8)

    return types.void(row, vector), generate
