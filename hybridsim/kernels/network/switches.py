"""The step of switches that each have an input and a drive of their own, as if none flipped.

The drive is a parabola through the step's start, middle and end, and x follows it exactly.
"""

import numpy as np

from hybridsim.kernels.cubic import ROUNDING
from hybridsim.kernels.jit import Record, inlined
from hybridsim.kernels.network import history
from hybridsim.kernels.simd import COMPLEX, REAL, Vector, join, load, splat, store, total
from hybridsim.model.records import Floats, Records

BLOCK = np.dtype(
    [
        ("x", REAL),
        ("side", REAL),  # 1 if on, −1 if off, and 0 in a spare lane
        ("lag", COMPLEX),  # e^{−iβ}
        ("offset", REAL),  # of the threshold
        ("input", REAL),  # the weights of the switches that are on, if they are on a graph
        ("drive", REAL),  # at the step's end
        ("curve", REAL, (4,)),  # the control points of x within the step, as a Bézier cubic
    ],
    align=True,
)

_AT_MIDDLE = (5 / 16, 15 / 16, -5 / 16, 1 / 16)


@inlined
def step(blocks: Records, sums: Floats, settings: Record, state: Record) -> bool:
    """Advance by `sums`, the drive layer's history. Returns whether any x may have passed zero."""
    passed, middle, end = 0, join(0.0, 0.0), join(0.0, 0.0)
    for b in range(len(blocks)):
        block = blocks[b]
        if b < sums.shape[1]:
            middle, end = sums_in_step(sums, b, settings, state)
        if settings.pulses:
            drive = end.imag
            halfway = 1.5 * end.real - 0.25 * (load(block.drive) + drive)
        else:
            halfway, drive = (load(block.lag) * middle).imag, (load(block.lag) * end).imag
        _follow(block, halfway, drive, settings, state)
        passed |= within(block, -ROUNDING)
    return passed != 0


@inlined
def begin(blocks: Records, sums: Floats, pulses: bool) -> None:
    for b in range(len(blocks)):
        own = load(sums[0, min(b, sums.shape[1] - 1)])
        store(blocks[b].drive, own.imag if pulses else (load(blocks[b].lag) * own).imag)


@inlined
def sums_in_step(sums: Floats, b: int, settings: Record, state: Record) -> tuple[Vector, Vector]:
    """The laboratory frame's sums at the step's middle and end. Pulses need no history."""
    if settings.pulses:
        return load(sums[0, b]), load(sums[0, b])
    values, end = history.recall(sums, state.step, b), join(state.rotor.real, state.rotor.imag)
    middle = end * join(state.half_turn.real, -state.half_turn.imag)
    return middle * history.combined(_AT_MIDDLE, values), end * values[0]


@inlined
def _follow(block: Record, halfway: Vector, drive: Vector, settings: Record, state: Record) -> None:
    level = settings.K_x * load(block.input) + (settings.K_x * state.input - settings.eta)
    level = level - load(block.offset)
    x, first = load(block.x), level + settings.K_theta * load(block.drive)
    middle, last = level + settings.K_theta * halfway, level + settings.K_theta * drive
    weights, third = settings.quadrature, settings.dt / 3
    new = x + (weights[0] * (first - x) + weights[1] * (middle - x) + weights[2] * (last - x))
    store(block.curve[0], x)
    store(block.curve[1], x + third * (first - x))
    store(block.curve[2], new - third * (last - new))
    store(block.curve[3], new)
    store(block.x, new)
    store(block.drive, drive)


@inlined
def within(block: Record, distance: float) -> int:
    """The lanes whose x may come this near to zero in the step. A curve stays among its points."""
    side, lanes = load(block.side), 0
    for i in range(4):
        lanes |= side * load(block.curve[i]) < distance
    return lanes


@inlined
def mean_x(blocks: Records, M: float) -> float:
    sums = splat(0.0)
    for block in blocks:
        sums = sums + load(block.x) * load(block.side) * load(block.side)
    return total(sums) / M
