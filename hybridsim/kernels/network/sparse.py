"""Sparse matrices as the kernel wants them, and their product with a table of complex numbers."""

from typing import Any, NamedTuple

import numpy as np

from hybridsim.kernels.jit import kernel
from hybridsim.kernels.network.pairs import gather, scatter
from hybridsim.kernels.simd import LANES, join, load
from hybridsim.model.records import Array, Floats


class Rows(NamedTuple):
    """A layer in sliced ELLPACK format, to sum what acts on each node. It is empty if all to all.

    Rows are sorted by length and taken eight at a time. Such a *slice* is padded to its longest
    row, with edges from a spare node at the end of the table.
    """

    starts: Array  # (slices + 1,), into the next two
    sources: Array  # (length, 8), as offsets in a table
    weights: Floats  # (length, 8), or empty if each row's weights are all equal
    scales: Floats  # (slices, 8), each row's one weight in that case, and otherwise 1
    places: Array  # (slices, 8), the offsets of the rows' sums in an array of complex vectors


class Columns(NamedTuple):
    """A layer by columns, to find the nodes on which a switch acts. It is empty if all to all."""

    starts: Array
    targets: Array
    weights: Floats


def blocks_for(size: int) -> int:
    return -(-size // LANES)


def as_rows(matrix: Any) -> Rows:
    """Convert a SciPy array in CSR format, or None for all to all, to `Rows`."""
    if matrix is None:
        none, no_weights = np.empty((0, LANES), np.uint32), np.empty((0, LANES))
        return Rows(np.empty(0, np.int64), none, no_weights, no_weights, none)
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
    sources = np.full((starts[-1], LANES), 2 * spare, np.uint32)
    sources.ravel()[slots] = 2 * matrix.indices
    scales, filled = np.ones(count), np.flatnonzero(lengths)
    scales[filled] = matrix.data[matrix.indptr[filled]]
    if np.array_equal(np.repeat(scales, lengths), matrix.data):
        weights: Floats = np.empty((0, LANES))
    else:
        scales[:], weights = 1, np.zeros(sources.shape)
        weights.ravel()[slots] = matrix.data
    places = (order // LANES * 2 * LANES + order % LANES).astype(np.uint32)
    return Rows(
        starts, sources, weights, scales[order].reshape(-1, LANES), places.reshape(-1, LANES)
    )


def as_columns(matrix: Any) -> Columns:
    """Convert a SciPy sparse array, or None for all to all, to `Columns`."""
    if matrix is None:
        return Columns(np.empty(0, np.int64), np.empty(0, np.uint32), np.empty(0))
    own = matrix.tocsc()
    return Columns(own.indptr.astype(np.int64), own.indices.astype(np.uint32), own.data)


@kernel
def multiply(rows: Rows, table: Floats, sums: Floats) -> None:
    """Set `sums`, an array of complex vectors, to the matrix times `table`."""
    for i in range(len(rows.places)):
        z, start, stop = join(0.0, 0.0), np.uint64(rows.starts[i]), np.uint64(rows.starts[i + 1])
        if len(rows.weights):
            for j in range(start, stop):
                z = z + load(rows.weights[j]) * gather(table, rows.sources[j])
        else:
            for j in range(start, stop):
                z = z + gather(table, rows.sources[j])
        scatter(sums, rows.places[i], load(rows.scales[i]) * z)
