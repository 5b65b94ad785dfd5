"""Switches that differ only in their lags, thresholds and starts: their layers are all to all.

The all-to-all kernel steps them, in the first of its lanes, and at its cost.
"""

from hybridsim.kernels import switches as all_to_all
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import accumulate, get
from hybridsim.kernels.network import feedback, switches, tallies
from hybridsim.kernels.network.workspace import Wiring, Workspace
from hybridsim.kernels.simd import copysign, fused, join, load, magnitude, splat, store, where


@kernel
def begin(settings: Record, work: Workspace) -> None:
    own = work.common
    start = own.start[0], own.start[1], own.start[2]
    all_to_all.prepare(own.state[0], 0, own.blocks, own.bounds, start, settings)


@inlined
def step(settings: Record, work: Workspace) -> bool:
    """Advance as if no switch crossed, and return whether any x may have passed zero."""
    state, back = work.state[0], work.state[0].half_turn.conjugate()
    middle, end = switches.sums_in_step(work.drives, 0, settings, state)
    now, turn = join(splat(state.rotor.real), state.rotor.imag), back * back
    # The rotor at the step's start. Stored results fix which of the two products is rounded.
    imag = fused(now.imag, splat(turn.real), now.real * turn.imag)
    rotor = join(now.real * turn.real - now.imag * turn.imag, imag)
    start = load(work.drives[(state.step - 1) & 3, 0]) * rotor
    growth = 1 / settings.decays[len(settings.decays) // 2]
    integral = (settings.dt / 6) * (start + growth * (4.0 * middle + growth * end))
    return not all_to_all.step(work.common.state[0], (start, end, integral), settings) & 1


@kernel
def cross(settings: Record, wiring: Wiring, work: Workspace) -> None:
    own, watch = work.common, work.detector[0]
    found = all_to_all.cross(own.state[0], 0, own.blocks, own.bounds, watch, settings, own.jumps)
    for i in range(found):
        jump, remaining = own.jumps[i], settings.dt - own.jumps[i].time
        feedback.flipped(
            work.feedback, wiring.feedback, 0, jump.change * settings.M, remaining, settings
        )
        tallies.add_jump(jump.change, jump.r_x, remaining, settings, work)
    work.state[0].r_x = own.state[0].r_x[0]


@kernel
def read_out(settings: Record, work: Workspace, counts: float) -> None:
    """Work out each switch's own x, and its time on as if x moved evenly within the step."""
    own = work.common.state[0]
    W = get(own.W, 0)
    for b in range(len(work.switches)):
        block, before = work.switches[b], load(work.switches[b].x)
        x = own.u[0] + (join(W.real, W.imag) * load(block.lag)).imag
        x = x + own.memory * load(work.common.x_0[b]) - (1 - own.memory) * load(block.offset)
        share = 0.5 + 0.5 * (x + before) / (magnitude(x) + magnitude(before) + 1e-300)
        accumulate(work.effects[b].time_on, share * (counts * settings.dt))
        store(block.x, x)
        store(block.side, copysign(load(block.side), where(x > 0.0, 1.0, -1.0)))
