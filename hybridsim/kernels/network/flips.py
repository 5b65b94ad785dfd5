"""Locate the times at which switches cross zero within a step, and pass on their effects.

A flip at time s adds K_x w (1 − e^{s − t}) to each x on which it acts with weight w. Two sums over
the flips, of w and of w e^s, thus give their whole effect at any later t. The step is cut into
`SUBSTEPS`. In each, x is a parabola whose root is the crossing, and flips act on each other from
the next one on. A switch flips at most once in a substep, which bounds the work if it chatters.
"""

import math

import numpy as np

from hybridsim.kernels import simd
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.network import switches
from hybridsim.kernels.network.sparse import Columns
from hybridsim.kernels.simd import LANES, REAL, Vector, accumulate, fused, load, polynomial, store
from hybridsim.kernels.step_curve import ROUNDING
from hybridsim.model.records import Array, Floats, Records

SUBSTEPS = 8

BLOCK = np.dtype(
    [
        ("weight", REAL),  # the two sums, if the switches are on a graph
        ("delayed", REAL),
        ("parabola", REAL, (3,)),  # side · x at a substep's start, its slope, and at the end
        ("since", REAL),  # the time of the last flip
        ("time_on", REAL),  # after the burn-in, if no more flips come
    ],
    align=True,
)


@inlined
def list_near(blocks: Records, near: Array, settings: Record) -> int:
    """List the blocks in which a switch may flip, however the others do, and count them."""
    count, longest = 0, settings.dt * (1 + 1 / SUBSTEPS)
    reach = settings.K_x * settings.switch_gain * longest + ROUNDING
    for b in range(len(blocks)):
        near[count] = b
        count += switches.within(blocks[b], reach) != 0
    return count


@inlined
def find(
    blocks: Records,
    effects: Records,
    near: tuple[Array, int],
    substep: int,
    found: Floats,
    settings: Record,
    state: Record,
) -> int:
    """Write the time in the step and the number of each switch that flips in this substep.

    `near` is the list that `list_near` made, and its length. Returns the number of flips.
    """
    count, span = 0, settings.dt / SUBSTEPS
    before, after = settings.decays[substep], settings.decays[substep + 1]
    for i in range(near[1]):
        b = near[0][i]
        block, effect, side = blocks[b], effects[b], load(blocks[b].side)
        weight = settings.K_x * (load(effect.weight) + state.flipped)
        delayed = settings.K_x * (load(effect.delayed) + state.delayed)
        (start, slope), (end, _) = _on_curve(block, substep), _on_curve(block, substep + 1)
        start, end = fused(-before, delayed, start + weight), fused(-after, delayed, end + weight)
        start, slope, end = side * start, side * fused(span * before, delayed, slope), side * end
        lanes = (start < -ROUNDING) | (fused(0.5, slope, start) < -ROUNDING) | (end < -ROUNDING)
        if lanes:
            store(effect.parabola[0], start)
            store(effect.parabola[1], slope)
            store(effect.parabola[2], end)
        while lanes:
            lane, points = simd.first(lanes), effect.parabola
            lanes &= lanes - 1
            root = _root(points[0, lane], points[1, lane], points[2, lane])
            if root <= 1:
                earliest = effect.since[lane] - (state.step - 1) * settings.dt
                found[count, 0] = max((substep + root) * span, earliest)
                found[count, 1] = b * LANES + lane
                count += 1
    return count


@inlined
def _on_curve(block: Record, substeps: int) -> tuple[Vector, Vector]:
    """x after this many substeps of the step, and its change in a substep at that speed."""
    s, p = substeps / SUBSTEPS, block.curve
    a, b, c = load(p[1]) - load(p[0]), load(p[2]) - load(p[1]), load(p[3]) - load(p[2])
    bend, twist = b - a, (c - b) - (b - a)
    value = polynomial(s, (load(p[0]), 3.0 * a, 3.0 * bend, twist))
    return value, (3 / SUBSTEPS) * polynomial(s, (a, 2.0 * bend, twist))


@inlined
def _root(start: float, slope: float, end: float) -> float:
    """Where a parabola on [0, 1] first falls through zero, or infinity."""
    if start < -ROUNDING:  # Flips in the last substep took it there, so it is dated back.
        return -min(1.0, start / slope) if slope < 0 else 0.0
    start = max(start, 0.0)
    bend = end - start - slope
    discriminant = slope * slope - 4 * bend * start
    if discriminant < 0:
        return math.inf
    if slope < 0:
        return min(1.0, 2 * start / (math.sqrt(discriminant) - slope))
    return min(1.0, (slope + math.sqrt(discriminant)) / (-2 * bend))


@inlined
def flip(
    blocks: Records,
    effects: Records,
    layer: Columns,
    m: int,
    time: float,
    settings: Record,
    state: Record,
) -> float:
    """Flip switch m at this time within the step. Returns 1 if it turned on, and −1 if off."""
    effect, lane = effects[m // LANES], m % LANES
    change = blocks[m // LANES].side[lane] = -blocks[m // LANES].side[lane]
    effect.since[lane] = now = (state.step - 1) * settings.dt + time
    effect.time_on[lane] += change * (settings.duration - max(now, settings.counted_from))
    delayed = change * math.exp(time)
    if not len(layer.starts):
        state.flipped += change / settings.M
        state.delayed += delayed / settings.M
        return change
    for j in range(layer.starts[m], layer.starts[m + 1]):
        target, weight = layer.targets[j], layer.weights[j]
        effect, lane = effects[target // LANES], target % LANES
        effect.weight[lane] += weight * change
        effect.delayed[lane] += weight * delayed
    return change


@inlined
def settle(blocks: Records, effects: Records, settings: Record, state: Record) -> None:
    """Add the effects of the step's flips to every x and input."""
    for b in range(len(blocks)):
        weight, delayed = load(effects[b].weight), load(effects[b].delayed) + state.delayed
        gain = (weight + state.flipped) - settings.decays[SUBSTEPS] * delayed
        accumulate(blocks[b].x, settings.K_x * gain)
        accumulate(blocks[b].input, weight)
        store(effects[b].weight, 0.0)
        store(effects[b].delayed, 0.0)
    state.flipped = state.delayed = 0.0


@compiled
def sort(found: Floats, count: int) -> None:
    """Sort the flips by time, in place, with Shell's method, which needs no memory."""
    gap = count
    while gap > 1:
        gap = gap // 3 | 1
        for i in range(gap, count):
            time, m, j = found[i, 0], found[i, 1], i
            while j >= gap and found[j - gap, 0] > time:
                found[j, 0], found[j, 1] = found[j - gap, 0], found[j - gap, 1]
                j -= gap
            found[j, 0], found[j, 1] = time, m
