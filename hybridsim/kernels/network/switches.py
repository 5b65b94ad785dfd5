"""The step of the network kernel's switches, as if none flipped.

In general each has an input and a drive of its own. The drive is a parabola through the step's
start, middle and end, and x follows it exactly. If their layers are all to all, the switches are
*common*: they differ only in their lags, thresholds and starts. `kernels.switches` then steps them
at a far lower cost, in the first of its lanes.
"""

import numpy as np

from hybridsim.kernels import simd
from hybridsim.kernels import switches as all_to_all
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.network import history
from hybridsim.kernels.simd import COMPLEX, REAL, Vector, dot, fused, load, magnitude, store, times
from hybridsim.kernels.step_curve import ROUNDING, projected
from hybridsim.model.records import Floats, Records

BLOCK = np.dtype(
    [
        ("x", REAL),
        ("side", REAL),  # 1 if on, −1 if off, and 0 in a spare lane
        ("lag", COMPLEX),  # e^{iβ}
        ("offset", REAL),  # of the threshold
        ("input", REAL),  # the weights of the switches that are on, if they are on a graph
        ("drive", REAL),  # at the step's end
        ("curve", REAL, (4,)),  # the control points of x within the step, as a Bézier cubic
    ],
    align=True,
)

# The weights of the last four values, newest first, for the value in the middle of the last step.
_AT_MIDDLE = (5 / 16, 15 / 16, -5 / 16, 1 / 16)


@inlined
def step(blocks: Records, sums: Floats, settings: Record, state: Record) -> bool:
    """Advance by `sums`, the drive layer's history. Returns whether any x may have passed zero."""
    passed, middle, end = 0, simd.splat(0j), simd.splat(0j)
    for b in range(len(blocks)):
        block = blocks[b]
        if b < sums.shape[1]:
            middle, end = _sums_in_step(sums, b, settings, state)
        if settings.pulses:
            drive = end.imag
            halfway = 1.5 * end.real - 0.25 * (load(block.drive) + drive)
        else:
            lag = load(block.lag)
            halfway, drive = projected(middle, lag, 0.0), projected(end, lag, 0.0)
        _follow(block, halfway, drive, settings, state)
        passed |= within(block, -ROUNDING)
    return passed != 0


@inlined
def begin(blocks: Records, sums: Floats, pulses: bool) -> None:
    """Set each switch's drive at the start, from the first `sums` of the drive layer."""
    for b in range(len(blocks)):
        own = load(sums[0, min(b, sums.shape[1] - 1)])
        store(blocks[b].drive, own.imag if pulses else projected(own, load(blocks[b].lag), 0.0))


@inlined
def _sums_in_step(sums: Floats, b: int, settings: Record, state: Record) -> tuple[Vector, Vector]:
    """The laboratory frame's sums at the step's middle and end. Pulses need no history."""
    if settings.pulses:
        return load(sums[0, b]), load(sums[0, b])
    values, middle = history.recall(sums, state.step, b), _back(state.rotor, state)
    return middle * dot(_AT_MIDDLE, values), state.rotor * values[0]


@inlined
def _back(rotor: complex, state: Record) -> complex:
    """Turn a rotor back by half a step."""
    return times(rotor, state.half_turn.conjugate())


@inlined
def _follow(block: Record, halfway: Vector, drive: Vector, settings: Record, state: Record) -> None:
    """Step a block, given its drive `halfway` through the step and at its end."""
    level = fused(settings.K_x, load(block.input), settings.K_x * state.input - settings.eta)
    level, K_theta = level - load(block.offset), settings.K_theta
    x, first = load(block.x), fused(K_theta, load(block.drive), level)
    middle, last = fused(K_theta, halfway, level), fused(K_theta, drive, level)
    weights, third = settings.quadrature, settings.dt / 3
    new = x + dot((weights[0], weights[1], weights[2]), (first - x, middle - x, last - x))
    store(block.curve[0], x)
    store(block.curve[1], fused(third, first - x, x))
    store(block.curve[2], fused(third, new - last, new))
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
    """Give the mean of x over the M switches. The `side` of a spare lane leaves it out."""
    sums = simd.splat(0.0)
    for b in range(len(blocks)):
        sums = fused(load(blocks[b].x), magnitude(load(blocks[b].side)), sums)
    return simd.total(sums) / M


@inlined
def step_common(common: Record, sums: Floats, settings: Record, state: Record) -> bool:
    """Advance common switches as `step` does the others."""
    middle, end = _sums_in_step(sums, 0, settings, state)
    start = load(sums[(state.step - 1) & 3, 0]) * _back(_back(state.rotor, state), state)
    growth = 1 / settings.decays[len(settings.decays) // 2]
    integral = (settings.dt / 6) * simd.polynomial(growth, (start, 4.0 * middle, end))
    return not all_to_all.step(common, (start, end, integral), settings) & 1


@compiled
def read_out(common: Record, x_0: Floats, blocks: Records, effects: Records, time: float) -> None:
    """Work out each common switch's own x, and credit it with its share of this `time` if on.

    For that, x is taken to move evenly within the step.
    """
    for b in range(len(blocks)):
        block, before = blocks[b], load(blocks[b].x)
        x = projected(simd.get(common.W, 0), load(block.lag), common.u[0])
        x = x + dot((common.memory, common.memory - 1), (load(x_0[b]), load(block.offset)))
        share = 0.5 + 0.5 * (x + before) / (magnitude(x) + magnitude(before) + 1e-300)
        simd.accumulate(effects[b].time_on, share * time)
        store(block.x, x)
        store(block.side, simd.copysign(load(block.side), simd.where(x > 0.0, 1.0, -1.0)))
