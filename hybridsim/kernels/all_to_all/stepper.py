"""The all-to-all kernel's loop over groups of replicas, and over their steps."""

import math
from typing import Any

from hybridsim.kernels import bookkeeping, detector, mean_field, schedule, simd, switches
from hybridsim.kernels.all_to_all import fast_oscillators as fast
from hybridsim.kernels.all_to_all import infinite_oscillators as infinite
from hybridsim.kernels.all_to_all import oscillators as plain
from hybridsim.kernels.all_to_all.oscillators import TIDY_EVERY
from hybridsim.kernels.all_to_all.workspace import Starts, Workspace
from hybridsim.kernels.batch import Parameters
from hybridsim.kernels.bookkeeping import R_THETA, R_X, SQUARES
from hybridsim.kernels.jit import Record, compiled, either, inlined, merged
from hybridsim.kernels.simd import accumulate, first, get, in_lane, load, put, sqrt, squared, times
from hybridsim.model.records import Floats


def _is_fast(ensemble: Any) -> bool:
    return "cores" in ensemble.dtype.names


# The layout of the workspace picks these functions, so each path is a kernel of its own.
_prepare = either(_is_fast, fast.prepare, plain.prepare)
_step_oscillators = either(_is_fast, fast.step, plain.step)
_tidy = either(_is_fast, fast.tidy, plain.tidy)
_order_parameter = either(_is_fast, fast.order_parameter, plain.order_parameter)


def advance(parameters: Parameters, starts: Starts, work: Workspace, budget: int) -> None:
    """Take up to `budget` steps, fewer if the batch ends or a buffer fills."""
    settings, knots = parameters.settings[0], parameters.knots
    progress, group = work.progress[0], work.group[0]
    for _ in range(budget):
        live = min(len(work.detectors), len(starts.k) - progress.finished)
        if live == 0 or progress.full:
            break
        if group.step == 0:
            _begin(settings, starts, work, live)
            _pause(settings, starts, work, live)
        if len(knots):
            group.knot = schedule.apply(knots, group.knot, group.step, settings)
            mean_field.set_relaxation(group.field, settings)
        _step(settings, starts, work, live)
        if work.scores.shape[1]:
            _score(work, live, settings.dt)
        if group.step == group.next_pause:
            _pause(settings, starts, work, live)


@merged
def _step(settings: Record, starts: Starts, work: Workspace, live: int) -> None:
    """Take one step of the whole group, and then follow the replicas whose switches may cross."""
    group = work.group[0]
    field, switch_state, r_x = group.field, group.switch_state, load(group.switch_state.r_x)
    G, D = mean_field.predict(field, r_x, settings)
    if settings.infinite:
        Z = infinite.step(work.phasors, starts.contour, G, D, settings.dt)
        simd.store(group.infinite_Z, Z)
    else:
        Z = _step_oscillators(group.ensemble, work.oscillators, work.drifts, live, G, D)
    drive = mean_field.advance(field, Z, load(group.ensemble.susceptibility), settings.dt)
    crossing = ~switches.step(switch_state, drive, settings) & ((1 << live) - 1)
    square = squared(load(field.Z[0]))
    simd.store(group.r_theta, sqrt(square))
    accumulate(group.sums[R_THETA], sqrt(square))
    accumulate(group.sums[SQUARES], square)
    accumulate(group.sums[R_X], r_x * settings.dt)
    group.step += 1
    while crossing:
        _cross(settings, work, first(crossing))
        crossing &= crossing - 1


@merged
def _cross(settings: Record, work: Workspace, lane: int) -> None:
    """Take one replica through its crossings, and tell k, the sums and the detector."""
    group, watch, dt = work.group[0], work.detectors[lane], settings.dt
    switch_state, r_x = group.switch_state, group.switch_state.r_x[lane]
    found = switches.cross(
        switch_state, lane, work.switches[lane], work.bounds[lane], watch, settings, work.jumps
    )
    for i in range(found):
        jump = work.jumps[i]
        remaining = dt - jump.time
        if detector.must_observe(watch, jump.r_x):
            sums, r_theta = _sums(group, lane), group.r_theta[lane]
            now = bookkeeping.mark(sums, r_theta, r_x, group.step, remaining, dt)
            summary = work.summaries[work.progress[0].finished + lane]
            detector.observe(watch, jump.r_x, now, settings, summary, work.visits[lane])
            _check_room(work, lane)
        mean_field.switched(group.field, lane, jump.change, remaining, settings)
        group.sums[R_X, lane] += jump.change * remaining
        r_x += jump.change


@compiled
def _score(work: Workspace, live: int, dt: float) -> None:
    """Note how near each trial of the rare method came to a change of state in this step."""
    group, finished = work.group[0], work.progress[0].finished
    margins = switches.margin(group.switch_state, work.scores[finished, 0].side)
    for lane in range(live):
        windows, area = work.scores[finished + lane], group.sums[R_X, lane]
        margin, turning = in_lane(margins, lane), group.switch_state.turning[lane]
        bookkeeping.note_score(windows, group.step, margin, turning, area, dt)


@inlined
def _sums(group: Record, lane: int) -> tuple[float, float, float]:
    return group.sums[R_THETA, lane], group.sums[SQUARES, lane], group.sums[R_X, lane]


@inlined
def _check_room(work: Workspace, lane: int) -> None:
    """Note it if a lane's buffer of visits or of samples is nearly full."""
    progress, rows = work.progress[0], work.visits.shape[1]
    used = max(work.detectors[lane].written, progress.samples[lane])
    progress.full |= used + detector.HEADROOM > rows


@compiled
def _begin(settings: Record, starts: Starts, work: Workspace, live: int) -> None:
    """Clear the group, and start the next `live` replicas in its lanes."""
    for i in range(len(work.group_bytes)):
        work.group_bytes[i] = 0
    group, dt = work.group[0], settings.dt
    for lane in range(live):
        i = work.progress[0].finished + lane
        k = group.field.k[lane] = starts.k[i]
        if settings.infinite:
            Z, trend = infinite.prepare(
                work.phasors, lane, starts.contour, starts.phasors[i], k, dt
            )
            put(group.infinite_Z, lane, Z)
        else:
            omega = starts.omega[i % len(starts.omega)]
            like_first = i > 0 and len(starts.omega) == 1
            start = omega, starts.theta[i], starts.frame[i], k, like_first
            Z, trend = _prepare(
                group.ensemble, lane, work.oscillators, work.drifts, start, settings
            )
        with_fast = complex(1, k * group.ensemble.susceptibility[lane])
        Z, trend = times(Z, with_fast), times(trend, with_fast)
        mean_field.prepare(group.field, lane, Z, trend, starts.frame[i], settings)
        beta, offsets, x = starts.beta, starts.offsets, starts.x
        own = beta[i % len(beta)], offsets[i % len(offsets)], x[i % len(x)]
        blocks, bounds = work.switches[lane], work.bounds[lane]
        switches.prepare(group.switch_state, lane, blocks, bounds, own, starts.frame[i], settings)
        r_x, r_x_range = group.switch_state.r_x[lane], starts.r_x_range[i % len(starts.r_x_range)]
        detector.prepare(work.detectors[lane], r_x, r_x_range, settings)
        group.sums[R_THETA, lane] = math.sqrt(squared(Z)) / 2  # for the trapezoid rule
        group.stride = max(group.stride, starts.stride[i])


@compiled
def _pause(settings: Record, starts: Starts, work: Workspace, live: int) -> None:
    """Do what is due at this step, and find the next at which anything is."""
    group, progress = work.group[0], work.progress[0]
    step, last = group.step, group.step == settings.steps
    tidies, N = (last or step % TIDY_EVERY == 0) and not settings.infinite, starts.omega.shape[1]
    probes = tidies and step > settings.burn_in_steps
    for lane in range(live):
        blocks, drifts, Z = work.oscillators[lane], work.drifts[lane], get(group.infinite_Z, lane)
        sampled = starts.stride[progress.finished + lane] > 0
        sampled = sampled and bookkeeping.sample_is_due(step, group.stride, settings)
        if tidies:
            _tidy(group.ensemble, lane, blocks, drifts)
        if probes or (sampled and not settings.infinite):
            Z = _order_parameter(group.ensemble, lane, blocks, drifts, N)
        if probes:
            _probe(group, lane, Z)
        if sampled:
            _sample(settings, work, lane, times(Z, get(group.field.rotor, lane)))
        if last:
            _finish(settings, work, lane)
        bookkeeping.keep_if_due(_sums(group, lane), group.earlier_sums[lane], step, settings)
    next_tidy = step - step % TIDY_EVERY + TIDY_EVERY
    group.next_pause = min(next_tidy, bookkeeping.next_pause(step, group.stride, settings))
    if last:
        progress.finished += live
        group.step = 0


@inlined
def _probe(group: Record, lane: int, Z: complex) -> None:
    """The filtered r_θ lacks the ripple of the fast oscillators. These samples measure it."""
    felt = mean_field.corrected(simd.splat(Z), load(group.field.missed), simd.splat(Z))
    whole, filtered = math.sqrt(squared(in_lane(felt, lane))), group.r_theta[lane]
    for j, value in enumerate((1.0, whole, whole * whole, filtered, filtered * filtered)):
        group.probes[lane, j] += value


@inlined
def _ripple_variance(probes: Floats) -> float:
    """Estimate how much more the plain r_θ varies than the filtered one."""
    n = max(probes[0], 1.0)
    whole, filtered = probes[1] / n, probes[3] / n
    return (probes[2] - probes[4]) / n - whole * whole + filtered * filtered


@inlined
def _sample(settings: Record, work: Workspace, lane: int, Z: complex) -> None:
    group, progress = work.group[0], work.progress[0]
    summary = work.summaries[progress.finished + lane]
    sample = work.samples[lane, progress.samples[lane]]
    bookkeeping.begin_sample(sample, summary, group.step, Z, settings)
    sample.r_x, sample.k = group.switch_state.r_x[lane], group.field.k[lane]
    sample.mean_x = in_lane(switches.mean_x(group.switch_state), lane)
    progress.samples[lane] += 1
    _check_room(work, lane)


@inlined
def _finish(settings: Record, work: Workspace, lane: int) -> None:
    group, summary = work.group[0], work.summaries[work.progress[0].finished + lane]
    sums, earlier = _sums(group, lane), group.earlier_sums[lane]
    now = bookkeeping.last_mark(sums, group.r_theta[lane], settings)
    detector.finish(work.detectors[lane], now, settings, summary, work.visits[lane])
    _check_room(work, lane)
    summary.final_k = group.field.k[lane]
    bookkeeping.summarise(summary, sums, earlier, _ripple_variance(group.probes[lane]), settings)
    swing = math.sqrt(squared(simd.get(group.switch_state.W, lane)))
    if not math.isfinite(group.switch_state.u[lane] + swing):
        summary.mean_r_theta = math.nan  # The next group would erase the signs of this overflow.
