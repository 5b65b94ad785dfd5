"""Move complex vectors to and from scattered places.

A *table* has a pair of adjacent doubles for each node, so that one load fetches both. Offsets
count doubles from the start of an array.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hybridsim.kernels.simd import LANES, address
from hybridsim.kernels.vector_types import INDEX, VectorType, shuffle, whole


def _places(context: Any, builder: Any, signature: Any, values: Any, size: int) -> list[Any]:
    """Point to `size` doubles in the first argument, at each of the eight offsets in the second."""
    offsets = address(context, builder, signature.args[1], values[1], LANES)
    loaded = (builder.load(builder.gep(offsets, [INDEX(lane)])) for lane in range(LANES))
    wide = (builder.zext(offset, ir.IntType(64)) for offset in loaded)
    return [address(context, builder, signature.args[0], values[0], size, at) for at in wide]


def _as_vector(builder: Any, place: Any, size: int) -> Any:
    return builder.bitcast(place, ir.VectorType(ir.DoubleType(), size).as_pointer())


@intrinsic
def gather(typing: Any, table: Any, offsets: Any) -> Any:
    """Read eight pairs as a complex vector. Plain loads beat the gather instructions here."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _places(context, builder, signature, values, 2)
        pairs = [builder.load(_as_vector(builder, place, 2), align=8) for place in places]
        fours = [shuffle(builder, range(4), pairs[i], pairs[i + 2]) for i in (0, 4, 1, 5)]
        even, odd = (shuffle(builder, range(LANES), *fours[i : i + 2]) for i in (0, 2))
        lanes = [[i - i % 2 + part + i % 2 * LANES for i in range(LANES)] for part in range(2)]
        return whole(builder, [shuffle(builder, own, even, odd) for own in lanes])

    return VectorType(single=False, is_complex=True)(table, offsets), generate


@intrinsic
def scatter(typing: Any, blocks: Any, offsets: Any, vector: Any) -> Any:
    """Put each lane of a complex vector in its own place, within an array of such vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, place in enumerate(_places(context, builder, signature, values, LANES + 1)):
            for part in range(2):
                value = builder.extract_element(builder.extract_value(values[2], part), INDEX(lane))
                builder.store(value, builder.gep(place, [INDEX(part * LANES)]))

    return types.void(blocks, offsets, vector), generate


@intrinsic
def store_pairs(typing: Any, row: Any, vector: Any) -> Any:
    """Write a complex vector as eight pairs of a table."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        real, imag = (builder.extract_value(values[1], part) for part in range(2))
        pairs = shuffle(builder, [i // 2 + i % 2 * LANES for i in range(2 * LANES)], real, imag)
        place = address(context, builder, row, values[0], 2 * LANES)
        builder.store(pairs, _as_vector(builder, place, 2 * LANES), align=8)

    return types.void(row, vector), generate
