"""What is kept of a replica: its visits, its samples and its summary."""

import math

from hybridsim.kernels import detector
from hybridsim.kernels import switches as all_to_all
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.network import feedback, switches
from hybridsim.kernels.network.workspace import Workspace
from hybridsim.kernels.simd import store


@inlined
def add_step(settings: Record, state: Record) -> None:
    """Add a step to the sums, as if no switch flipped in it."""
    square = state.Z.real * state.Z.real + state.Z.imag * state.Z.imag
    state.r_theta = math.sqrt(square)
    state.sums[0] += state.r_theta
    state.sums[1] += square
    state.sums[2] += state.r_x * settings.dt


@inlined
def add_jump(
    change: float, r_x: float, remaining: float, settings: Record, work: Workspace
) -> None:
    """This long before the step's end, a `change` led to this r_x."""
    state, watch = work.state[0], work.detector[0]
    if detector.must_observe(watch, r_x, settings):
        # A flip that is dated back must not come before one that the detector has seen.
        now = _mark(min(remaining, state.step * settings.dt - state.observed), settings, state)
        detector.observe(watch, r_x, now, settings, work.summary[0], work.visits)
        state.observed = now[0]
    state.r_x += change
    state.sums[2] += change * remaining


@inlined
def order_matters(flips: int, settings: Record, work: Workspace) -> bool:
    """Whether this many flips could concern the detector, which needs them in their order."""
    on, watch = work.state[0].on, work.detector[0]
    return detector.must_observe(
        watch, min(1.0, (on + flips) / settings.M), settings
    ) or detector.must_observe(watch, max(0.0, (on - flips) / settings.M), settings)


@inlined
def _mark(remaining: float, settings: Record, state: Record) -> detector.Mark:
    return (
        state.step * settings.dt - remaining,
        state.sums[0] * settings.dt - state.r_theta * (remaining + settings.dt / 2),
        state.sums[2] - state.r_x * remaining,
    )


@kernel
def pause(settings: Record, work: Workspace) -> None:
    """Do what is due after this step, and find the next at which anything is."""
    state, stride = work.state[0], settings.stride or settings.steps
    step, last = state.step, state.step == settings.steps
    state.next_pause = min(step - step % stride + stride, settings.steps)
    for i, at in enumerate((settings.burn_in_steps, settings.last_dwell_steps)):
        if step == at:
            for j in range(len(state.sums)):
                state.earlier_sums[i, j] = state.sums[j]
        elif step < at:
            state.next_pause = min(state.next_pause, at)
    k = settings.K if settings.on_frequency else feedback.mean_value(work.feedback, settings)
    summary = work.summary[0]
    if settings.stride and (last or step % stride == 0):
        row, Z = work.samples[state.samples], state.Z * state.rotor
        row.point, row.replica, row.k = summary.point, summary.replica, k
        row.t = settings.duration if last else step * settings.dt
        row.r_theta, row.psi = state.r_theta, math.atan2(Z.imag, Z.real)
        row.r_x, row.mean_x = state.r_x, _mean_x(settings, work)
        state.samples += 1
        summary.samples += 1
    if last:
        _, r_theta_integral, r_x_integral = _mark(0.0, settings, state)
        now = settings.duration, r_theta_integral, r_x_integral
        detector.finish(work.detector[0], now, settings, summary, work.visits)
        summary.final_k = k
        _summarise(summary, settings, state)


@inlined
def _mean_x(settings: Record, work: Workspace) -> float:
    if not len(work.common.state):
        return switches.mean_x(work.switches, settings.M)
    store(work.state[0].scratch[0], all_to_all.mean_x(work.common.state[0]))
    return work.state[0].scratch[0, 0]


@inlined
def _summarise(summary: Record, settings: Record, state: Record) -> None:
    sums, earlier, steps = state.sums, state.earlier_sums, settings.steps - settings.burn_in_steps
    summary.final_r_theta = (sums[0] - earlier[1, 0]) / (settings.steps - settings.last_dwell_steps)
    summary.mean_r_theta = mean = (sums[0] - earlier[0, 0]) / steps
    summary.std_r_theta = math.sqrt(max(0.0, (sums[1] - earlier[0, 1]) / steps - mean * mean))
    summary.mean_r_x = (sums[2] - earlier[0, 2]) / (steps * settings.dt)
