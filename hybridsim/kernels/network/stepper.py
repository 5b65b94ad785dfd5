"""The loop over replicas, and over their steps."""

from hybridsim.kernels import detector, schedule
from hybridsim.kernels.bookkeeping import R_THETA
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import get, squared
from hybridsim.kernels.network import (
    common_switches,
    feedback,
    flips,
    history,
    noise,
    oscillators,
    phases,
    pulses,
    switches,
    tallies,
    tuning,
)
from hybridsim.kernels.network.sparse import multiply_together
from hybridsim.kernels.network.workspace import Group, Wiring, Workspace, row_of
from hybridsim.kernels.precision import by_precision, store_uniform
from hybridsim.kernels.simd import Vector
from hybridsim.model.records import Floats, Records
from hybridsim.model.settings import TOGETHER


def advance(rows: Records, knots: Records, wiring: Wiring, group: Group, budget: int) -> None:
    """Take up to `budget` steps, fewer if the replicas end or a buffer fills."""
    every, together = group.replicas, TOGETHER if group.joint.size else 1
    room = every.visits.shape[1] - 2 * detector.HEADROOM
    for first in range(0, len(rows), together):
        stop, leader = min(first + together, len(rows)), every.state[first, 0]
        if not leader.next_pause:
            for i in range(first, stop):
                _begin(rows[i], wiring, row_of(every, i))
        until = min(leader.step + budget, rows[first].steps)
        budget, joined, opened = budget - (until - leader.step), stop > first + 1, False
        while leader.step < until:
            # Joined replicas take turns to close one step and open the next. A lone one goes on.
            for i in range(first, stop):
                work, state, is_open = row_of(every, i), every.state[i, 0], opened
                while True:
                    if is_open:
                        _close_step(rows[i], wiring, work, joined)
                        if max(state.samples, work.detector[0].written) >= room:
                            until = min(until, state.step + 1)
                    is_open = state.step < until
                    if is_open:
                        _open_step(rows[i], knots, wiring, work, joined)
                    if joined or not is_open:
                        break
            opened = leader.step < until
            if opened:
                tables, sums = every.signals[first:], every.sums[first:]
                multiply_together(wiring.oscillators, tables, sums, group.joint)
        if until < rows[first].steps:
            return


@inlined
def _open_step(
    settings: Record, knots: Records, wiring: Wiring, work: Workspace, joined: bool
) -> None:
    """Advance k or s, and draw the noise.

    On a graph, a trial step then gives the signals at the step's end. One product with the matrix
    gives the fields there, with which the step is taken. `joined` replicas share that product.
    """
    state, blocks, step = work.state[0], work.oscillators, work.state[0].step
    if len(knots):
        state.knot = schedule.apply(knots, state.knot, (step + 0.5) * settings.dt, settings)
    s = feedback.relax(work.feedback, work.couplings, settings)
    if settings.on_frequency:
        tuning.tune(blocks, work.phases, work.feedback, s * settings.frame, settings, state)
    state.kick_row = noise.draw(work.kicks, work.streams, len(blocks), step, settings)
    if not settings.common_field:
        inputs = work.fields, work.couplings, work.kicks[state.kick_row :]
        Z = oscillators.predict(blocks, inputs, step, work.signals, settings.N)
        if not joined:
            history.add(work.fields, step + 1, wiring.oscillators, (work.signals, work.sums), Z)


@inlined
def _close_step(settings: Record, wiring: Wiring, work: Workspace, joined: bool) -> None:
    state = work.state[0]
    if joined:
        history.enter(work.fields, state.step + 1, wiring.oscillators, work.sums)
    Z = _step_oscillators(settings, wiring, work)
    counts = 1.0 if state.step > settings.burn_in_steps else 0.0
    if settings.follows_nodes:
        phases.follow(work.phases, work.oscillators, state.rotor, counts)
    _drive(settings, wiring, work, Z)
    tallies.add_step(settings, state)
    if len(work.common.state):
        if common_switches.step(settings, work):
            common_switches.cross(settings, wiring, work)
        if settings.follows_nodes or state.step == settings.steps:
            common_switches.read_out(settings, work, counts)
    elif switches.step(work.switches, work.drives, settings, state):
        _flip(settings, wiring, work)
    if len(work.scores):
        tallies.score(settings, work)
    if state.step == state.next_pause:
        tallies.pause(settings, work)


@inlined
def _step_oscillators(settings: Record, wiring: Wiring, work: Workspace) -> Vector:
    """Take the oscillators' step, and return the mean signal."""
    state, blocks, step = work.state[0], work.oscillators, work.state[0].step
    inputs, N = (work.fields, work.couplings, work.kicks[state.kick_row :]), settings.N
    if settings.common_field:
        Z, plain = oscillators.step_in_one_field(blocks, inputs, N, state)
        history.add(work.fields, step + 1, wiring.oscillators, (work.signals, work.sums), Z)
    else:
        Z, plain = oscillators.correct(blocks, inputs, step, N, state)
    if len(wiring.drive.starts) and not settings.pulses:
        oscillators.send(blocks, inputs, step + 1, work.signals, N)
    _keep_mean(plain, state)
    state.Z -= 1
    rotor = state.rotor * (state.half_turn * state.half_turn)
    state.rotor, state.step = rotor * (1.5 - 0.5 * squared(rotor)), step + 1
    if state.step % oscillators.RESCALE_EVERY == 0:
        oscillators.rescale(blocks)
    return Z


@inlined
def _keep_mean(Z: Vector, state: Record) -> None:
    store_uniform(state.scratch, Z)
    state.Z = get(state.scratch, 0)


@inlined
def _drive(settings: Record, wiring: Wiring, work: Workspace, Z: Vector) -> None:
    """Sum what the oscillators give the switches."""
    if settings.pulses:
        _pulse(work.signals, settings, wiring, work)
    else:
        history.add(work.drives, work.state[0].step, wiring.drive, (work.signals, work.sums), Z)


@kernel
def _sum_pulses(signals: Floats, settings: Record, wiring: Wiring, work: Workspace) -> None:
    sums, tables = work.drives[0], (signals, work.sums)
    if settings.same_lag:
        pulses.with_one_lag(work.phases, wiring.drive, tables, sums, settings)
    elif len(wiring.drive.starts):
        pulses.along_edges(work.phases, wiring.drive, work.lags, tables, sums)
    else:
        pulses.all_to_all(work.phases, work.bins, work.lags[0], sums, int(settings.N))


@inlined
def _no_pulses(signals: Floats, settings: Record, wiring: Wiring, work: Workspace) -> None:
    """A model with pulses never takes the fast path."""


_pulse = by_precision(_sum_pulses, _no_pulses)


@kernel
def _flip(settings: Record, wiring: Wiring, work: Workspace) -> None:
    state, blocks, found = work.state[0], work.switches, work.found
    near = work.near[: flips.list_near(blocks, work.near, settings)]
    for part in range(flips.PARTS):
        count = flips.find(blocks, work.effects, near, part, found, settings, state)
        if count > 1 and tallies.order_matters(count, settings, work):
            flips.sort(found, count)
        for i in range(count):
            time, m = found[i, 0], int(found[i, 1])
            change = flips.flip(blocks, work.effects, wiring.switches, m, time, settings, state)
            remaining = settings.dt - time
            feedback.flipped(work.feedback, wiring.feedback, m, change, remaining, settings)
            state.on += change
            tallies.add_jump(change / settings.M, state.on / settings.M, remaining, settings, work)
    flips.settle(blocks, work.effects, settings, state)
    state.r_x = state.on / settings.M
    if not len(wiring.switches.starts):
        state.input = state.r_x


@kernel
def _begin(settings: Record, wiring: Wiring, work: Workspace) -> None:
    state = work.state[0]
    frame = settings.frame * (
        feedback.mean_value(work.feedback, settings) if settings.on_frequency else 1
    )
    tuning.tune(work.oscillators, work.phases, work.feedback, frame, settings, state)
    inputs = work.fields, work.couplings, work.kicks
    for _ in range(2):  # The signal of a fast oscillator depends on its field.
        Z, plain = oscillators.send(work.oscillators, inputs, state.step, work.signals, settings.N)
        history.add(work.fields, state.step, wiring.oscillators, (work.signals, work.sums), Z)
    _drive(settings, wiring, work, Z)
    switches.begin(work.switches, work.drives, settings.pulses)
    if len(work.common.state):
        common_switches.begin(settings, work)
    _keep_mean(plain, state)
    state.r_theta = abs(state.Z)
    state.sums[R_THETA] = state.r_theta / 2  # for the trapezoid rule
    detector.prepare(work.detector[0], state.r_x, settings.r_x_range, settings)
    tallies.pause(settings, work)
