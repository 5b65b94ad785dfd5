"""The loop over one replica's steps."""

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
from hybridsim.kernels.network.workspace import Wiring, Workspace
from hybridsim.kernels.simd import Vector, store
from hybridsim.model.records import Records


def advance(row: Records, knots: Records, wiring: Wiring, work: Workspace, budget: int) -> None:
    """Take up to `budget` steps, fewer if the replica ends or a buffer fills."""
    settings, state = row[0], work.state[0]
    if not state.next_pause:
        _begin(settings, wiring, work)
    room, until = len(work.visits) - detector.HEADROOM, min(state.step + budget, settings.steps)
    while state.step < until and max(state.samples, work.detector[0].written) < room:
        if len(knots):
            t = (state.step + 0.5) * settings.dt
            state.knot = schedule.apply(knots, state.knot, t, settings)
        Z = _step_oscillators(settings, wiring, work)
        counts = 1.0 if state.step > settings.burn_in_steps else 0.0
        if settings.follows_nodes:
            phases.follow(work.phases, work.oscillators, state.rotor, counts)
        if settings.pulses:
            _pulse(settings, wiring, work)
        else:
            history.add(work.drives, state.step, wiring.drive, work.signals, Z)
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
    """Advance k or s and the oscillators by one step, and return the mean signal.

    On a graph, a trial step gives the signals at the step's end. One product with the matrix then
    gives the fields there, with which the step is taken.
    """
    state, blocks, step = work.state[0], work.oscillators, work.state[0].step
    s = feedback.relax(work.feedback, settings)
    if settings.on_frequency:
        tuning.tune(blocks, work.phases, work.feedback, s * settings.frame, settings, state)
    kicks = work.kicks[noise.draw(work.kicks, work.streams, len(blocks), step, settings) :]
    inputs, N = (work.fields, work.feedback, kicks), settings.N
    if settings.common_field:
        Z, plain = oscillators.step_in_one_field(blocks, inputs, N, state)
        history.add(work.fields, step + 1, wiring.oscillators, work.signals, Z)
    else:
        Z = oscillators.predict(blocks, inputs, step, work.signals, N)
        history.add(work.fields, step + 1, wiring.oscillators, work.signals, Z)
        Z, plain = oscillators.correct(blocks, inputs, step, N, state)
    if len(wiring.drive.starts) and not settings.pulses:
        oscillators.send(blocks, inputs, step + 1, work.signals, N)
    _keep_mean(plain, state)
    rotor = state.rotor * (state.half_turn * state.half_turn)
    state.rotor, state.step = rotor * (1.5 - 0.5 * squared(rotor)), step + 1
    if state.step % oscillators.RESCALE_EVERY == 0:
        oscillators.rescale(blocks)
    return Z


@inlined
def _keep_mean(Z: Vector, state: Record) -> None:
    store(state.scratch, Z)
    state.Z = get(state.scratch, 0)


@kernel
def _pulse(settings: Record, wiring: Wiring, work: Workspace) -> None:
    sums = work.drives[0]
    if settings.same_lag:
        pulses.with_one_lag(work.phases, wiring.drive, work.signals, sums, settings)
    elif len(wiring.drive.starts):
        pulses.along_edges(work.phases, wiring.drive, work.lags, work.signals, sums)
    else:
        pulses.all_to_all(work.phases, work.bins, work.lags[0], sums, int(settings.N))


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
    inputs = work.fields, work.feedback, work.kicks
    for _ in range(2):  # The signal of a fast oscillator depends on its field.
        Z, plain = oscillators.send(work.oscillators, inputs, state.step, work.signals, settings.N)
        history.add(work.fields, state.step, wiring.oscillators, work.signals, Z)
    if settings.pulses:
        _pulse(settings, wiring, work)
    else:
        history.add(work.drives, state.step, wiring.drive, work.signals, Z)
    switches.begin(work.switches, work.drives, settings.pulses)
    if len(work.common.state):
        common_switches.begin(settings, work)
    _keep_mean(plain, state)
    state.r_theta = abs(state.Z)
    state.sums[R_THETA] = state.r_theta / 2  # for the trapezoid rule
    detector.prepare(work.detector[0], state.r_x, settings)
    tallies.pause(settings, work)
