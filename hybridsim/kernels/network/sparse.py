"""Sparse matrices as the kernel wants them, and their product with a table of complex numbers."""

from typing import Any, NamedTuple

import numpy as np

from hybridsim.kernels.jit import kernel
from hybridsim.kernels.network import pairs
from hybridsim.kernels.network.pairs import SPACING
from hybridsim.kernels.parts import passed_whole
from hybridsim.kernels.simd import LANES, REAL
from hybridsim.model.records import Array, Floats
from hybridsim.model.settings import TOGETHER

Kind = np.dtype[np.void]


@passed_whole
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


@passed_whole
class Columns(NamedTuple):
    """A layer by columns, to find the nodes on which a switch acts. It is empty if all to all."""

    starts: Array
    targets: Array
    weights: Floats


def blocks_for(size: int, lanes: int = LANES) -> int:
    return -(-size // lanes)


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


def _product(sum_slice: Any, sum_weighted_slice: Any) -> Any:
    def product(rows: Rows, table: Floats, sums: Floats) -> None:
        """Set the table `sums` to the matrix times `table`, but for the rows' `scales`."""
        for i in range(len(rows.places)):
            places, span = rows.places[i], (rows.starts[i], rows.starts[i + 1])
            if len(rows.weights):
                sum_weighted_slice(table, sums, rows.sources, rows.weights, places, span)
            else:
                sum_slice(table, sums, rows.sources, rows.weights, places, span)

    return kernel(product)


multiply = _product(pairs.sum_slice, pairs.sum_weighted_slice)
_multiply_joint = _product(pairs.sum_joint_slice, pairs.sum_weighted_joint_slice)


@kernel
def multiply_together(rows: Rows, tables: Floats, sums: Floats, joint: Floats) -> None:
    """Multiply the first `TOGETHER` of several `tables`, by way of two `joint` ones.

    Each sum is added up in the same order as for one table, and so has the same bits.
    """
    size = 2 * TOGETHER
    for i in range(0, len(rows.places) * 2 * LANES, size):
        pairs.transpose(tables, (i, tables[0].size), joint[0], (TOGETHER * i, size))
    _multiply_joint(rows, joint[0], joint[1])
    for i in range(0, len(rows.places) * 2 * LANES, size):
        pairs.transpose(joint[1], (TOGETHER * i, size), sums, (i, sums[0].size))
