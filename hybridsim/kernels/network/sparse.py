"""Sparse matrices as the network kernel wants them, and their product with complex numbers.

Those are kept in a *table*, which has a pair of adjacent numbers for each node, so that one load
fetches both. A *joint* table has the pairs of `TOGETHER` replicas side by side, and one load then
serves them all. A node's *offset* is `SPACING` times its number, which processors can scale to any
table at no cost.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hybridsim.kernels import vector_types
from hybridsim.kernels.jit import compiled
from hybridsim.kernels.simd import LANES, REAL, blocks_for, vector_of
from hybridsim.kernels.vector_types import DOUBLES, Operand, VectorType, call, shuffle, spread
from hybridsim.kernels.views import WORD, members, pointer
from hybridsim.model.records import Array, Floats
from hybridsim.model.settings import TOGETHER

SPACING = 8
Kind = np.dtype[np.void]


class Rows(NamedTuple):
    """A layer in sliced ELLPACK format, to sum what acts on each node. It is empty if all to all.

    Rows are sorted by length and taken eight at a time. Such a *slice* is padded to its longest
    row, with edges from a spare node at the end of the table.
    """

    starts: Array  # (slices + 1,), into the next two
    sources: Array  # (length, 8), as offsets in a table
    weights: Floats  # (length, 8), or empty if each row's weights are all equal
    scales: Floats  # each row's one weight in that case, and otherwise 1, in the sums' blocks
    places: Array  # (slices, 8), the offsets of the rows' own nodes


class Columns(NamedTuple):
    """A layer by columns, to find the nodes on which a switch acts. It is empty if all to all."""

    starts: Array
    targets: Array
    weights: Floats


def as_rows(matrix: Any, signals: Kind = REAL, sums: Kind = REAL) -> Rows:
    """Convert a SciPy array in CSR format, or None for all to all, between two kinds of vector."""
    if matrix is None:
        none = np.empty((0, LANES), np.uint32)
        return Rows(np.empty(0, np.int64), none, none.astype(signals.base), np.empty(0, sums), none)
    size, count = matrix.shape[0], blocks_for(matrix.shape[0]) * LANES
    lengths = np.zeros(count, np.int64)
    lengths[:size] = np.diff(matrix.indptr)
    order = np.argsort(-lengths, kind="stable")
    rank = np.argsort(order)
    starts = np.append(0, np.cumsum(lengths[order[::LANES]]))
    first_slots = (starts[rank // LANES] * LANES + rank % LANES)[:size]
    slots = np.repeat(first_slots - matrix.indptr[:-1].astype(np.int64) * LANES, lengths[:size])
    slots += np.arange(0, matrix.nnz * LANES, LANES)

    spare = blocks_for(matrix.shape[1]) * LANES
    sources = np.full((starts[-1], LANES), SPACING * spare, np.uint32)
    sources.ravel()[slots] = SPACING * matrix.indices
    scales, filled = np.ones(count), np.flatnonzero(lengths)
    scales[filled] = matrix.data[matrix.indptr[filled]]
    if np.array_equal(np.repeat(scales, lengths), matrix.data):
        weights: Floats = np.empty((0, LANES), signals.base)
    else:
        scales[:], weights = 1, np.zeros(sources.shape, signals.base)
        weights.ravel()[slots] = matrix.data
    in_blocks: Any = np.zeros(blocks_for(count, *sums.shape), sums)
    in_blocks.ravel()[:count] = scales
    places = (SPACING * order).astype(np.uint32).reshape(-1, LANES)
    return Rows(starts, sources, weights, in_blocks, places)


def as_columns(matrix: Any) -> Columns:
    """Convert a SciPy sparse array, or None for all to all, to `Columns`."""
    if matrix is None:
        return Columns(np.empty(0, np.int64), np.empty(0, np.uint32), np.empty(0))
    own = matrix.tocsc()
    return Columns(own.indptr.astype(np.int64), own.indices.astype(np.uint32), own.data)


def _offsets(context: Any, builder: Any, view: Any, row: Any) -> list[Any]:
    """Load a row of eight offsets, two at a time, since loads are what limits the speed."""
    words = ir.ArrayType(WORD, LANES // 2)
    first = builder.mul(row, WORD(LANES))
    place = pointer(context, builder, view, ir.ArrayType(vector_types.INDEX, LANES), first)
    both = members(builder, builder.load(builder.bitcast(place, words.as_pointer()), align=4))
    # The low half comes first in memory, on every processor for which Numba compiles.
    halves = ((builder.and_(x, WORD(2**32 - 1)), builder.lshr(x, WORD(32))) for x in both)
    return [offset for pair in halves for offset in pair]


def _entries(context: Any, builder: Any, table: Any, entry: Any, offsets: list[Any]) -> list[Any]:
    """Point to some nodes' entries in a table. Each is a vector of the LLVM type `entry`."""
    entry_bytes = entry.count * (8 if entry.element == DOUBLES.element else 4)
    unit = ir.ArrayType(ir.IntType(8), entry_bytes // SPACING)
    units = builder.bitcast(builder.extract_value(table, 0), unit.as_pointer())
    for offset in offsets:  # This checks the bounds, and leaves no instruction if they are off.
        first = builder.mul(builder.udiv(offset, WORD(SPACING)), WORD(entry.count))
        pointer(context, builder, table, entry, first)
    return [builder.bitcast(builder.gep(units, [own]), entry.as_pointer()) for own in offsets]


def _slice_summer(size: int, weighted: bool) -> Any:
    """Make the intrinsic that sums one slice of `Rows`, for entries of `size` numbers."""

    def define(
        typing: Any, table: Any, sums: Any, sources: Any, weights: Any, places: Any, span: Any
    ) -> Any:
        entry = ir.VectorType(vector_of(table).element, size)
        row_of_weights = ir.ArrayType(entry.element, LANES)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            table, sums, sources, weights, places, span = values
            totals = [cgutils.alloca_once_value(builder, entry(None)) for _ in range(LANES)]
            start, stop = members(builder, span)
            with cgutils.for_range(builder, stop, start) as loop:
                offsets = _offsets(context, builder, sources, loop.index)
                factors = [entry.element(1.0)] * LANES
                if weighted:
                    first = builder.mul(loop.index, WORD(LANES))
                    row = builder.load(pointer(context, builder, weights, row_of_weights, first))
                    factors = members(builder, row)
                entries = _entries(context, builder, table, entry, offsets)
                for total, factor, place in zip(totals, factors, entries, strict=True):
                    terms = spread(builder, factor, entry), builder.load(place, align=4)
                    builder.store(call(builder, "fmuladd", *terms, builder.load(total)), total)
            offsets = _offsets(context, builder, places, WORD(0))
            entries = _entries(context, builder, sums, entry, offsets)
            for total, place in zip(totals, entries, strict=True):
                builder.store(builder.load(total), place, align=4)

        return types.void(table, sums, sources, weights, places, span), generate

    return intrinsic(define)


def _product(size: int) -> Any:
    sum_slice, sum_weighted_slice = _slice_summer(size, False), _slice_summer(size, True)

    def product(rows: Rows, table: Floats, sums: Floats) -> None:
        """Set the table `sums` to the matrix times `table`, but for the rows' `scales`."""
        starts, sources, weights, places = rows.starts, rows.sources, rows.weights, rows.places
        for i in range(len(places)):
            span = starts[i], starts[i + 1]
            if len(weights):
                sum_weighted_slice(table, sums, sources, weights, places[i], span)
            else:
                sum_slice(table, sums, sources, weights, places[i], span)

    return compiled(product)


multiply, _multiply_joint = _product(2), _product(2 * TOGETHER)


@compiled
def multiply_together(rows: Rows, tables: Floats, sums: Floats, joint: Floats) -> None:
    """Multiply the first `TOGETHER` of several `tables`, by way of two `joint` ones.

    Each sum is added up in the same order as for one table, and so has the same bits.
    """
    size, end = 2 * TOGETHER, len(rows.places) * 2 * LANES
    for i in range(0, end, size):
        _transpose(tables, (i, tables.shape[1] * tables.shape[2]), joint[0], (TOGETHER * i, size))
    _multiply_joint(rows, joint[0], joint[1])
    for i in range(0, end, size):
        _transpose(joint[1], (TOGETHER * i, size), sums, (i, sums.shape[1] * sums.shape[2]))


@intrinsic
def _transpose(typing: Any, source: Any, read: Any, target: Any, written: Any) -> Any:
    """Turn four rows of four pairs into columns. `read` and `written` are a start and a stride."""
    llvm = ir.VectorType(vector_of(source).element, 2 * TOGETHER)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def places(view: Any, span: Any) -> list[Any]:
            start, stride = members(builder, span)
            offsets = (builder.add(start, builder.mul(stride, WORD(i))) for i in range(TOGETHER))
            return [pointer(context, builder, view, llvm, offset) for offset in offsets]

        rows = [builder.load(place, align=4) for place in places(*values[:2])]
        for bit in (1, 2):  # Each round swaps one bit of a pair's row with that of its column.
            low = [i & ~(2 * bit) | bool(i & 2 * bit) * 2 * TOGETHER for i in range(2 * TOGETHER)]
            rows = [
                shuffle(builder, [i | 2 * (r & bit) for i in low], rows[r & ~bit], rows[r | bit])
                for r in range(TOGETHER)
            ]
        for row, place in zip(rows, places(*values[2:]), strict=True):
            builder.store(row, place, align=4)

    return types.void(source, read, target, written), generate


@intrinsic
def gather(typing: Any, table: Any, offsets: Any) -> Any:
    """Read eight pairs of doubles as a complex vector. Plain loads beat the gather instructions."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own = _offsets(context, builder, values[1], WORD(0))
        places = _entries(context, builder, values[0], ir.VectorType(DOUBLES.element, 2), own)
        pairs = [builder.load(place, align=8) for place in places]
        fours = [shuffle(builder, range(4), pairs[i], pairs[i + 2]) for i in (0, 4, 1, 5)]
        even, odd = (shuffle(builder, range(LANES), *fours[i : i + 2]) for i in (0, 2))
        lanes = [[i - i % 2 + half + i % 2 * LANES for i in range(LANES)] for half in range(2)]
        return Operand(builder, *(shuffle(builder, each, even, odd) for each in lanes)).value

    return VectorType(DOUBLES, True)(table, offsets), generate


@intrinsic
def store_pairs(typing: Any, row: Any, vector: Any) -> Any:
    """Write a complex vector as the pairs in one row of a table."""
    lanes = vector.component.count

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        order = [i // 2 + i % 2 * lanes for i in range(2 * lanes)]
        pairs = shuffle(builder, order, *members(builder, values[1]))
        builder.store(pairs, pointer(context, builder, values[0], pairs.type), align=8)

    return types.void(row, vector), generate


@intrinsic
def load_pairs(typing: Any, like: Any, table: Any, block: Any) -> Any:
    """Read one block of a table's nodes as a vector, of the precision of the array `like`."""
    result = vector_of(like)
    llvm = ir.VectorType(vector_of(table).element, 2 * result.count)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = pointer(context, builder, values[1], llvm, builder.mul(values[2], WORD(llvm.count)))
        pairs = vector_types.converted(builder, builder.load(place, align=8), result)
        halves = (shuffle(builder, range(i, llvm.count, 2), pairs) for i in range(2))
        return Operand(builder, *halves).value

    return VectorType(result, True)(like, table, types.int64), generate
