"""The last four values of the phasors' sum that acts on each node, in the turning frame.

A history has shape (4, blocks, 2, lanes). The values after step n are in row n mod 4.
"""

import numpy as np

from hybridsim.kernels.jit import inlined, kernel
from hybridsim.kernels.network.pairs import load_pairs
from hybridsim.kernels.network.sparse import Rows, multiply
from hybridsim.kernels.precision import store_uniform
from hybridsim.kernels.simd import Vector, load, store
from hybridsim.model.records import Floats

Four = tuple[Vector, Vector, Vector, Vector]
"""One block's last four values, the newest first."""

Tables = tuple[Floats, Floats]
"""The table of the signals, and one for their sums."""


@inlined
def recall(history: Floats, step: int, b: int) -> Four:
    """Read block b's values after this many steps, and after the three steps before."""
    own = np.uint64(b)
    return (
        load(history[step & 3, own]),
        load(history[(step - 1) & 3, own]),
        load(history[(step - 2) & 3, own]),
        load(history[(step - 3) & 3, own]),
    )


@inlined
def combined(weights: tuple[float, float, float, float], values: Four) -> Vector:
    older = weights[3] * values[3] + weights[2] * values[2] + weights[1] * values[1]
    return older + weights[0] * values[0]


@inlined
def add(history: Floats, step: int, rows: Rows, tables: Tables, mean: Vector) -> None:
    """Enter a layer's sums after this many steps. All to all, they are the signals' `mean`."""
    if len(rows.starts):
        multiply(rows, tables[0], tables[1])
        enter(history, step, rows, tables[1])
        return
    store_uniform(history[step & 3, 0], mean)
    if step < 2:
        _make_up_past(history, step)


@kernel
def enter(history: Floats, step: int, rows: Rows, sums: Floats) -> None:
    """Enter them from a table."""
    unpack(rows, sums, history[step & 3])
    if step < 2:
        _make_up_past(history, step)


@inlined
def unpack(rows: Rows, sums: Floats, blocks: Floats) -> None:
    """Scale a table of the sums over some `rows`, and write them as vectors."""
    for b in range(len(blocks)):
        store(blocks[b], load(rows.scales[b]) * load_pairs(blocks, sums, b))


@kernel
def _make_up_past(history: Floats, step: int) -> None:
    """Make up a past that is constant at the start, and then on the line through two values."""
    for b in range(history.shape[1]):
        first = load(history[0, b])
        change = load(history[step, b]) - first
        for back in range(1, 4 - step):
            store(history[-back, b], first - float(back) * change)
