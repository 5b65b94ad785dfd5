"""The last four values of the phasors' sum that acts on each node, in the turning frame.

A history has shape (4, blocks, 2, lanes). The values after step n are in row n mod 4.
"""

from hybridsim.kernels.jit import compiled, inlined
from hybridsim.kernels.network.sparse import Rows, load_pairs, multiply
from hybridsim.kernels.simd import Vector, in_lane, load, store
from hybridsim.model.records import Floats

Four = tuple[Vector, Vector, Vector, Vector]
"""One block's last four values, the newest first."""

Tables = tuple[Floats, Floats]
"""The table of the signals, and one for their sums."""


@inlined
def recall(history: Floats, step: int, b: int) -> Four:
    """Read block b's values after this many steps, and after the three steps before."""
    return (
        load(history[step & 3, b]),
        load(history[(step - 1) & 3, b]),
        load(history[(step - 2) & 3, b]),
        load(history[(step - 3) & 3, b]),
    )


@inlined
def add(history: Floats, step: int, rows: Rows, tables: Tables, mean: Vector) -> None:
    """Enter a layer's sums after this many steps. All to all, they are the signals' `mean`."""
    if len(rows.starts):
        multiply(rows, tables[0], tables[1])
    enter(history, step, rows, tables[1], mean)


@inlined
def enter(history: Floats, step: int, rows: Rows, sums: Floats, mean: Vector) -> None:
    """Do as `add`, where the table `sums` already holds the product with the layer's matrix."""
    if len(rows.starts):
        unpack(rows, sums, history[step & 3])
    else:
        store(history[step & 3, 0], in_lane(mean, 0))
    if step < 2:
        _make_up_past(history, step)


@compiled
def unpack(rows: Rows, sums: Floats, blocks: Floats) -> None:
    """Scale a table of the sums over some `rows`, and write them as vectors."""
    scales = rows.scales
    for b in range(len(blocks)):
        store(blocks[b], load(scales[b]) * load_pairs(blocks, sums, b))


@compiled
def _make_up_past(history: Floats, step: int) -> None:
    """Make up a past that is constant at the start, and then on the line through two values."""
    for b in range(history.shape[1]):
        first = load(history[0, b])
        change = load(history[step, b]) - first
        for back in range(1, 4 - step):
            store(history[4 - back, b], first - back * change)
