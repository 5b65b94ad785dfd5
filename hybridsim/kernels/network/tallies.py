"""What is kept of a replica: its visits, its samples, its summary and any score."""

import math

from hybridsim.kernels import bookkeeping, detector, scores
from hybridsim.kernels import switches as all_to_all
from hybridsim.kernels.bookkeeping import R_THETA, R_X, SQUARES
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.network import feedback, switches
from hybridsim.kernels.network.workspace import Workspace
from hybridsim.kernels.simd import LANES, store


@inlined
def add_step(settings: Record, state: Record) -> None:
    """Add a step to the sums, as if no switch flipped in it."""
    square = state.Z.real * state.Z.real + state.Z.imag * state.Z.imag
    state.r_theta = math.sqrt(square)
    state.sums[R_THETA] += state.r_theta
    state.sums[SQUARES] += square
    state.sums[R_X] += state.r_x * settings.dt


@inlined
def add_jump(
    change: float, r_x: float, remaining: float, settings: Record, work: Workspace
) -> None:
    """Take in a `change` that led to this r_x, `remaining` before the step's end."""
    state, watch = work.state[0], work.detector[0]
    if detector.must_observe(watch, r_x):
        # A flip that is dated back must not come before one that the detector has seen.
        back = min(remaining, state.step * settings.dt - state.observed)
        now = bookkeeping.mark(state.sums, state.r_theta, state.r_x, state.step, back, settings.dt)
        detector.observe(watch, r_x, now, settings, work.summary[0], work.visits)
        state.observed = now[0]
    state.r_x += change
    state.sums[R_X] += change * remaining


@inlined
def order_matters(flips: int, settings: Record, work: Workspace) -> bool:
    """Whether this many flips could concern the detector, which needs them in their order."""
    on, watch = work.state[0].on, work.detector[0]
    most, least = min(1.0, (on + flips) / settings.M), max(0.0, (on - flips) / settings.M)
    return detector.must_observe(watch, most) or detector.must_observe(watch, least)


@inlined
def score(settings: Record, work: Workspace) -> None:
    state, side, margin = work.state[0], work.scores[0, 0].side, math.inf
    if len(work.common.state):
        store(state.scratch[0], scores.margin_of(work.common.state[0], side))
        margin = state.scratch[0, 0]
    else:
        for m in range(int(settings.M)):
            block, lane = work.switches[m // LANES], m % LANES
            margin = min(margin, side * (block.x[lane] + block.offset[lane]))
    scores.note(work.scores[0], state.step, margin, state.sums[R_X], settings.dt)


@kernel
def pause(settings: Record, work: Workspace) -> None:
    """Do what is due after this step, and find the next at which anything is."""
    state, summary, step = work.state[0], work.summary[0], work.state[0].step
    state.next_pause = bookkeeping.next_pause(step, settings.stride, settings)
    bookkeeping.keep_if_due(state.sums, state.earlier_sums, step, settings)
    k = settings.K if settings.on_frequency else feedback.mean_value(work.feedback, settings)
    if bookkeeping.sample_is_due(step, settings.stride, settings):
        row = work.samples[state.samples]
        bookkeeping.begin_sample(row, summary, step, state.Z * state.rotor, settings)
        row.r_theta, row.k = state.r_theta, k
        row.r_x, row.mean_x = state.r_x, _mean_x(settings, work)
        state.samples += 1
    if step == settings.steps:
        now = bookkeeping.last_mark(state.sums, state.r_theta, settings)
        detector.finish(work.detector[0], now, settings, summary, work.visits)
        summary.final_k = k
        bookkeeping.summarise(summary, state.sums, state.earlier_sums, 0.0, settings)


@inlined
def _mean_x(settings: Record, work: Workspace) -> float:
    if not len(work.common.state):
        return switches.mean_x(work.switches, settings.M)
    store(work.state[0].scratch[0], all_to_all.mean_x(work.common.state[0]))
    return work.state[0].scratch[0, 0]
