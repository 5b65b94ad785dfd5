"""The network kernel's loop over replicas, and over their steps."""

import math

import numpy as np

from hybridsim.kernels import bookkeeping, detector, mean_field, schedule
from hybridsim.kernels import switches as all_to_all
from hybridsim.kernels.batch import Parameters
from hybridsim.kernels.bookkeeping import R_THETA, R_X, SQUARES
from hybridsim.kernels.jit import Record, compiled, either, inlined, merged
from hybridsim.kernels.network import (
    feedback,
    flips,
    history,
    noise,
    oscillators,
    phases,
    pulses,
    switches,
)
from hybridsim.kernels.network.sparse import multiply_together
from hybridsim.kernels.network.workspace import Group, Wiring, Workspace
from hybridsim.kernels.simd import LANES, Vector, in_lane, splat, squared, times
from hybridsim.kernels.views import row_of, rows_from
from hybridsim.model.records import Floats, Records
from hybridsim.model.settings import TOGETHER


def advance(parameters: Parameters, wiring: Wiring, group: Group, budget: int) -> None:
    """Take up to `budget` steps, fewer if the replicas end or a buffer fills."""
    rows, knots, every = parameters.settings, parameters.knots, group.replicas
    together = TOGETHER if group.joint.shape[1] else 1
    room = every.visits.shape[1] - 2 * detector.HEADROOM
    for first in range(0, len(rows), together):
        stop, leader = min(first + together, len(rows)), every.state[first]
        if not leader.next_pause:
            for i in range(first, stop):
                _begin(rows[i], wiring, row_of(every, i))
        until = min(leader.step + budget, rows[first].steps)
        budget, joined, opened = budget - (until - leader.step), stop > first + 1, False
        while leader.step < until:
            # Joined replicas take turns to close one step and open the next. A lone one goes on.
            for i in range(first, stop):
                work, state, is_open = row_of(every, i), every.state[i], opened
                while True:
                    if is_open:
                        _close_step(rows[i], wiring, work, joined)
                        if max(state.samples, work.detector.written) >= room:
                            until = min(until, state.step + 1)
                    is_open = state.step < until
                    if is_open:
                        _open_step(rows[i], knots, wiring, work, joined)
                    if joined or not is_open:
                        break
            opened = leader.step < until
            if opened:
                tables, sums = rows_from(every.signals, first), rows_from(every.sums, first)
                multiply_together(wiring.oscillators, tables, sums, group.joint)
        if until < rows[first].steps:
            return


@merged
def _open_step(
    settings: Record, knots: Records, wiring: Wiring, work: Workspace, joined: bool
) -> None:
    """Advance k or s, and draw the noise.

    On a graph, a trial step then gives the signals at the step's end. One product with the matrix
    gives the fields there, with which the step is taken. `joined` replicas share that product.
    """
    state, blocks, step = work.state, work.oscillators, work.state.step
    if len(knots):
        state.knot = schedule.apply(knots, state.knot, step, settings)
    s = feedback.relax(work.feedback, work.couplings, settings)
    if settings.on_frequency:
        phases.tune(blocks, work.phases, work.feedback, s * settings.frame, settings, state)
    pull = work.couplings[0].pull[0] * state.r_theta if settings.common_field else 0.0
    state.kick_row = noise.draw(work.kicks, work.streams, step, pull, settings)
    if len(work.kicks):
        noise.calm(rows_from(work.kicks, state.kick_row), blocks, pull, settings.N, state)
    if not settings.common_field:
        inputs = work.fields, work.couplings, rows_from(work.kicks, state.kick_row)
        Z = oscillators.predict(blocks, inputs, step, work.signals, settings.N)
        if not joined:
            history.add(work.fields, step + 1, wiring.oscillators, (work.signals, work.sums), Z)


@merged
def _close_step(settings: Record, wiring: Wiring, work: Workspace, joined: bool) -> None:
    """Step the oscillators and then the switches, and keep the records."""
    state = work.state
    if joined:
        history.enter(work.fields, state.step + 1, wiring.oscillators, work.sums, splat(0j))
    Z = _step_oscillators(settings, wiring, work)
    counts = 1.0 if state.step > settings.burn_in_steps else 0.0
    if settings.follows_nodes:
        phases.follow(work.phases, work.oscillators, state.rotor, counts)
    _drive(settings, wiring, work, Z)
    # The sums take the step as if no switch flipped in it.
    state.sums[R_THETA] += state.r_theta
    state.sums[SQUARES] += state.r_theta * state.r_theta
    state.sums[R_X] += state.r_x * settings.dt
    if len(work.common):
        if switches.step_common(work.common[0], work.drives, settings, state):
            _cross_common(settings, wiring, work)
        if settings.follows_nodes or state.step == settings.steps:
            counted = counts * settings.dt
            switches.read_out(work.common[0], work.x_0, work.switches, work.effects, counted)
    elif switches.step(work.switches, work.drives, settings, state):
        _flip(settings, wiring, work)
    if len(work.scores):
        _score(settings, work)
    if state.step == state.next_pause:
        _pause(settings, work)


@merged
def _step_oscillators(settings: Record, wiring: Wiring, work: Workspace) -> Vector:
    """Take the oscillators' step, and return the mean signal."""
    state, blocks, step = work.state, work.oscillators, work.state.step
    inputs, N = (work.fields, work.couplings, rows_from(work.kicks, state.kick_row)), settings.N
    if settings.common_field:
        Z, plain, owed = oscillators.step_in_one_field(blocks, inputs, N, state)
        whole = plain + owed
        history.add(work.fields, step + 1, wiring.oscillators, (work.signals, work.sums), Z)
    else:
        Z, plain = oscillators.correct(blocks, inputs, step, N, state)
        whole = plain
    if len(wiring.drive.starts) and not settings.pulses:
        oscillators.send(blocks, inputs, step + 1, work.signals, N)
    state.Z, state.step = in_lane(plain, 0) - 1, step + 1
    state.r_theta = math.sqrt(squared(in_lane(whole, 0) - 1))
    state.rotor = mean_field.turned(state.rotor, times(state.half_turn, state.half_turn))
    if state.step % oscillators.RESCALE_EVERY == 0:
        oscillators.rescale(blocks)
    return Z


@merged
def _drive(settings: Record, wiring: Wiring, work: Workspace, Z: Vector) -> None:
    """Sum what the oscillators give the switches."""
    if settings.pulses:
        _pulse(work.signals, settings, wiring, work)
    else:
        history.add(work.drives, work.state.step, wiring.drive, (work.signals, work.sums), Z)


@compiled
def _sum_pulses(signals: Floats, settings: Record, wiring: Wiring, work: Workspace) -> None:
    """Sum the pulses that reach each switch, in the way that suits the lags and the graph."""
    sums, tables = work.drives[0], (signals, work.sums)
    if settings.same_lag:
        pulses.with_one_lag(work.phases, wiring.drive, tables, sums, settings)
    elif len(wiring.drive.starts):
        pulses.along_edges(work.phases, wiring.drive, work.lags, signals, sums)
    else:
        pulses.all_to_all(work.phases, work.bins, work.lags[0], sums, int(settings.N))


@inlined
def _no_pulses(signals: Floats, settings: Record, wiring: Wiring, work: Workspace) -> None:
    """A model with pulses never takes the fast path."""


_pulse = either(lambda signals: signals.dtype == np.float64, _sum_pulses, _no_pulses)


@compiled
def _cross_common(settings: Record, wiring: Wiring, work: Workspace) -> None:
    """Take common switches through their crossings, and tell k and the detector."""
    common, blocks, bounds = work.common[0], work.common_blocks, work.common_bounds
    found = all_to_all.cross(common, 0, blocks, bounds, work.detector, settings, work.jumps)
    for i in range(found):
        jump, remaining = work.jumps[i], settings.dt - work.jumps[i].time
        change = jump.change * settings.M
        feedback.flipped(work.feedback, wiring.feedback, 0, change, remaining, settings)
        _add_jump(jump.change, jump.r_x, remaining, settings, work)
    work.state.r_x = common.r_x[0]


@compiled
def _flip(settings: Record, wiring: Wiring, work: Workspace) -> None:
    """Find the flips in the last step, and tell the other switches, k and the detector."""
    state, blocks, found = work.state, work.switches, work.found
    near = work.near, flips.list_near(blocks, work.near, settings)
    for substep in range(flips.SUBSTEPS):
        count = flips.find(blocks, work.effects, near, substep, found, settings, state)
        if count > 1 and _order_matters(count, settings, work):
            flips.sort(found, count)
        for i in range(count):
            time, m = found[i, 0], int(found[i, 1])
            change = flips.flip(blocks, work.effects, wiring.switches, m, time, settings, state)
            remaining = settings.dt - time
            feedback.flipped(work.feedback, wiring.feedback, m, change, remaining, settings)
            state.on += change
            _add_jump(change / settings.M, state.on / settings.M, remaining, settings, work)
    flips.settle(blocks, work.effects, settings, state)
    state.r_x = state.on / settings.M
    if not len(wiring.switches.starts):
        state.input = state.r_x


@compiled
def _begin(settings: Record, wiring: Wiring, work: Workspace) -> None:
    """Work out the fields and the drives at the start, and take any first sample."""
    state = work.state
    factor = feedback.mean_value(work.feedback, settings) if settings.on_frequency else 1.0
    frame = factor * settings.frame
    phases.tune(work.oscillators, work.phases, work.feedback, frame, settings, state)
    inputs = work.fields, work.couplings, work.kicks
    for _ in range(2):  # The signal of a fast oscillator depends on its field.
        Z, plain = oscillators.send(work.oscillators, inputs, state.step, work.signals, settings.N)
        history.add(work.fields, state.step, wiring.oscillators, (work.signals, work.sums), Z)
    _drive(settings, wiring, work, Z)
    switches.begin(work.switches, work.drives, settings.pulses)
    if len(work.common):
        start = work.sorted_starts[0], work.sorted_starts[1], work.sorted_starts[2]
        blocks, bounds = work.common_blocks, work.common_bounds
        all_to_all.prepare(work.common[0], 0, blocks, bounds, start, frame, settings)
    state.Z = in_lane(plain, 0)
    state.r_theta = math.sqrt(squared(state.Z))
    state.sums[R_THETA] = state.r_theta / 2  # for the trapezoid rule
    detector.prepare(work.detector, state.r_x, settings.r_x_range, settings)
    _pause(settings, work)


@inlined
def _add_jump(
    change: float, r_x: float, remaining: float, settings: Record, work: Workspace
) -> None:
    """Take in a `change` that led to this r_x, `remaining` before the step's end."""
    state, watch = work.state, work.detector
    if detector.must_observe(watch, r_x):
        # A flip that is dated back must not come before one that the detector has seen.
        back = min(remaining, state.step * settings.dt - state.observed)
        now = bookkeeping.mark(state.sums, state.r_theta, state.r_x, state.step, back, settings.dt)
        detector.observe(watch, r_x, now, settings, work.summary, work.visits)
        state.observed = now[0]
    state.r_x += change
    state.sums[R_X] += change * remaining


@inlined
def _order_matters(flips: int, settings: Record, work: Workspace) -> bool:
    """Whether this many flips could concern the detector, which needs them in their order."""
    on, watch = work.state.on, work.detector
    most, least = min(1.0, (on + flips) / settings.M), max(0.0, (on - flips) / settings.M)
    return detector.must_observe(watch, most) or detector.must_observe(watch, least)


@inlined
def _score(settings: Record, work: Workspace) -> None:
    """Note how near a trial of the rare method came to a change of state in this step."""
    state, side, margin, turning = work.state, work.scores[0].side, math.inf, 0.0
    if len(work.common):
        margin = in_lane(all_to_all.margin(work.common[0], side), 0)
        turning = work.common[0].turning[0]
    else:
        for m in range(int(settings.M)):
            block, lane = work.switches[m // LANES], m % LANES
            margin = min(margin, side * (block.x[lane] + block.offset[lane]))
    bookkeeping.note_score(work.scores, state.step, margin, turning, state.sums[R_X], settings.dt)


@compiled
def _pause(settings: Record, work: Workspace) -> None:
    """Do what is due after this step, and find the next at which anything is."""
    state, summary, step = work.state, work.summary, work.state.step
    state.next_pause = bookkeeping.next_pause(step, settings.stride, settings)
    bookkeeping.keep_if_due(state.sums, state.earlier_sums, step, settings)
    k = settings.K if settings.on_frequency else feedback.mean_value(work.feedback, settings)
    if bookkeeping.sample_is_due(step, settings.stride, settings):
        row = work.samples[state.samples]
        bookkeeping.begin_sample(row, summary, step, times(state.Z, state.rotor), settings)
        row.k, row.r_x, row.mean_x = k, state.r_x, _mean_x(settings, work)
        state.samples += 1
    if step == settings.steps:
        now = bookkeeping.last_mark(state.sums, state.r_theta, settings)
        detector.finish(work.detector, now, settings, summary, work.visits)
        summary.final_k = k
        bookkeeping.summarise(summary, state.sums, state.earlier_sums, 0.0, settings)


@inlined
def _mean_x(settings: Record, work: Workspace) -> float:
    if not len(work.common):
        return switches.mean_x(work.switches, settings.M)
    return in_lane(all_to_all.mean_x(work.common[0]), 0)
