"""Move complex numbers between vectors and tables, and sum a table's entries along edges.

A *table* has a pair of adjacent numbers for each node, so that one load fetches both. A *joint*
table has the pairs of `TOGETHER` replicas side by side, and one load then serves them all. A node's
*offset* is `SPACING` times its number, which processors can scale to any table at no cost.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hybridsim.kernels.precision import pointer, vector_of
from hybridsim.kernels.simd import LANES, address
from hybridsim.kernels.vector_types import FUSE, INDEX, VectorType, converted, parts, shuffle, whole
from hybridsim.model.settings import TOGETHER

SPACING = 8
_WORD = ir.IntType(64)
_FIRST = _WORD(0)


class _Arguments:
    """The arguments of an intrinsic, by their places."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self._context, self._builder = context, builder
        self._kinds, self._values = signature.args, values

    def place(self, array: int, size: int, offset: Any = 0) -> Any:
        kind, value = self._kinds[array], self._values[array]
        return address(self._context, self._builder, kind, value, size, offset)

    def vector(self, array: int, size: int, offset: Any = 0) -> Any:
        return pointer(self._builder, self.place(array, size, offset), size)

    def row(self, array: int, number: Any) -> list[Any]:
        """Load each number in one row of an array with eight columns."""
        builder = self._builder
        first = self.place(array, LANES, builder.mul(number, _WORD(LANES)))
        return [builder.load(builder.gep(first, [INDEX(lane)])) for lane in range(LANES)]

    def offsets(self, array: int, number: Any = _FIRST) -> list[Any]:
        """Load a row of offsets likewise, but two at a time, since loads are what limits speed."""
        builder = self._builder
        first = self.place(array, LANES, builder.mul(number, _WORD(LANES)))
        words = builder.bitcast(first, _WORD.as_pointer())
        both = [builder.load(builder.gep(words, [INDEX(i)]), align=4) for i in range(LANES // 2)]
        # The low half comes first in memory, on every processor for which Numba compiles.
        halves = ((builder.and_(x, _WORD(2**32 - 1)), builder.lshr(x, _WORD(32))) for x in both)
        return [offset for pair in halves for offset in pair]

    def entries(self, table: int, offsets: list[Any], size: int) -> list[Any]:
        """Point to a table's entries, each of `size` numbers."""
        builder, first = self._builder, self.place(table, size)
        unit = ir.ArrayType(ir.IntType(8), size * self._kinds[table].dtype.bitwidth // 8 // SPACING)
        units, found = builder.bitcast(first, unit.as_pointer()), []
        for offset in offsets:
            if self._context.enable_boundscheck:
                self.place(
                    table, size, builder.udiv(builder.mul(offset, _WORD(size)), _WORD(SPACING))
                )
            place = builder.bitcast(builder.gep(units, [offset]), first.type)
            found.append(pointer(builder, place, size))
        return found


def _slice_summer(size: int, weighted: bool) -> Any:
    """Make the intrinsic that sums one slice of `sparse.Rows`, for entries of `size` numbers."""

    def define(
        typing: Any, table: Any, sums: Any, sources: Any, weights: Any, places: Any, span: Any
    ) -> Any:
        entry = ir.VectorType(vector_of(table).element, size)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            own = _Arguments(context, builder, signature, values)
            totals = [cgutils.alloca_once_value(builder, entry(None)) for _ in range(LANES)]
            start, stop = cgutils.unpack_tuple(builder, values[5])
            with cgutils.for_range(builder, stop, start) as loop:
                entries = own.entries(0, own.offsets(2, loop.index), size)
                terms = [builder.load(place, align=4) for place in entries]
                for lane, weight in enumerate(own.row(3, loop.index) if weighted else ()):
                    (spread,) = parts(builder, weight, entry)
                    terms[lane] = builder.fmul(spread, terms[lane], **FUSE)
                for total, term in zip(totals, terms, strict=True):
                    builder.store(builder.fadd(builder.load(total), term, **FUSE), total)
            for total, place in zip(totals, own.entries(1, own.offsets(4), size), strict=True):
                builder.store(builder.load(total), place, align=4)

        return types.void(table, sums, sources, weights, places, span), generate

    return intrinsic(define)


sum_slice, sum_weighted_slice = _slice_summer(2, False), _slice_summer(2, True)
sum_joint_slice, sum_weighted_joint_slice = (_slice_summer(2 * TOGETHER, w) for w in (False, True))


@intrinsic
def gather(typing: Any, table: Any, offsets: Any) -> Any:
    """Read eight pairs of doubles as a complex vector. Plain loads beat the gather instructions."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own = _Arguments(context, builder, signature, values)
        pairs = [builder.load(place, align=8) for place in own.entries(0, own.offsets(1), 2)]
        fours = [shuffle(builder, range(4), pairs[i], pairs[i + 2]) for i in (0, 4, 1, 5)]
        even, odd = (shuffle(builder, range(LANES), *fours[i : i + 2]) for i in (0, 2))
        lanes = [[i - i % 2 + part + i % 2 * LANES for i in range(LANES)] for part in range(2)]
        return whole(builder, [shuffle(builder, each, even, odd) for each in lanes])

    return VectorType(single=False, is_complex=True)(table, offsets), generate


@intrinsic
def scatter(typing: Any, table: Any, offsets: Any, vector: Any) -> Any:
    """Write them back likewise."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        own, halves = (
            _Arguments(context, builder, signature, values),
            parts(builder, values[2], None),
        )
        for lane, place in enumerate(own.entries(0, own.offsets(1), 2)):
            builder.store(shuffle(builder, [lane, lane + LANES], *halves), place, align=8)

    return types.void(table, offsets, vector), generate


@intrinsic
def store_pairs(typing: Any, row: Any, vector: Any) -> Any:
    """Write a complex vector as the pairs in one row of a table."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes, halves = vector.part.count, parts(builder, values[1], None)
        pairs = shuffle(builder, [i // 2 + i % 2 * lanes for i in range(2 * lanes)], *halves)
        place = _Arguments(context, builder, signature, values).vector(0, 2 * lanes)
        builder.store(pairs, place, align=8)

    return types.void(row, vector), generate


@intrinsic
def load_pairs(typing: Any, like: Any, table: Any, block: Any) -> Any:
    """Read one block of a table's nodes as a vector, of the precision of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own, part = _Arguments(context, builder, signature, values), vector_of(like)
        size = 2 * part.count
        pairs = builder.load(own.vector(1, size, builder.mul(values[2], _WORD(size))), align=8)
        halves = (shuffle(builder, range(i, size, 2), pairs) for i in range(2))
        return whole(builder, [converted(builder, half, part) for half in halves])

    return VectorType(like.dtype == types.float32, True)(like, table, types.int64), generate


@intrinsic
def transpose(typing: Any, source: Any, read: Any, target: Any, written: Any) -> Any:
    """Turn four rows of four pairs into columns. `read` and `written` are a start and a stride."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def places(array: int) -> list[Any]:
            start, stride = cgutils.unpack_tuple(builder, values[array + 1])
            offsets = (builder.add(start, builder.mul(stride, _WORD(i))) for i in range(TOGETHER))
            return [own.vector(array, 2 * TOGETHER, offset) for offset in offsets]

        own = _Arguments(context, builder, signature, values)
        rows = [builder.load(place, align=4) for place in places(0)]
        for bit in (1, 2):  # Each round swaps one bit of a pair's row with that of its column.
            low = [i & ~(2 * bit) | bool(i & 2 * bit) * 2 * TOGETHER for i in range(2 * TOGETHER)]
            rows = [
                shuffle(builder, [i | 2 * (r & bit) for i in low], rows[r & ~bit], rows[r | bit])
                for r in range(TOGETHER)
            ]
        for row, place in zip(rows, places(2), strict=True):
            builder.store(row, place, align=4)

    return types.void(source, read, target, written), generate
