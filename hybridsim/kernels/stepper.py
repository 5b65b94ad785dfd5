"""The loop over groups of replicas, and over their steps."""

import cmath
import math

from hybridsim.kernels import (
    bookkeeping,
    detector,
    mean_field,
    plain_or_fast,
    reduced,
    schedule,
    scores,
    switches,
)
from hybridsim.kernels.bookkeeping import R_THETA, R_X, SQUARES
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import accumulate, get, put, squared
from hybridsim.kernels.oscillators import TIDY_EVERY
from hybridsim.kernels.simd import first, load, sqrt, store
from hybridsim.kernels.workspace import Starts, Workspace
from hybridsim.model.records import Floats, Records


def advance(
    settings_row: Records, knots: Records, starts: Starts, work: Workspace, budget: int
) -> None:
    """Take up to `budget` steps, fewer if the batch ends or a buffer fills."""
    settings, progress, group = settings_row[0], work.progress[0], work.group[0]
    for _ in range(budget):
        live = min(len(work.detectors), len(starts.k) - progress.finished)
        if live == 0 or progress.full:
            break
        if group.step == 0:
            _begin(settings, starts, work, live)
        if len(knots):
            group.knot = schedule.apply(
                knots, group.knot, (group.step + 0.5) * settings.dt, settings
            )
            mean_field.set_relaxation(group.field, settings)
        _step(settings, work, live)
        if len(work.scores):
            _score(work.scores[progress.finished :][:live], group, settings.dt)
        if group.step == group.next_pause:
            _pause(settings, starts, work, live)


@inlined
def _step(settings: Record, work: Workspace, live: int) -> None:
    group = work.group[0]
    field, switch_state, r_x = group.field, group.switch_state, load(group.switch_state.r_x)
    G, D = mean_field.predict(field, r_x, settings)
    if settings.infinite:
        Z = reduced.step(group.reduced_Z, G, D, settings.width * settings.dt)
    else:
        Z = plain_or_fast.step(group.ensemble, work.oscillators, work.drifts, live, G, D)
    drive = mean_field.advance(field, Z, load(group.ensemble.susceptibility), settings.dt)
    crossing = ~switches.step(switch_state, drive, settings) & ((1 << live) - 1)
    square = squared(load(field.Z[0]))
    store(group.r_theta, sqrt(square))
    accumulate(group.sums[R_THETA], sqrt(square))
    accumulate(group.sums[SQUARES], square)
    accumulate(group.sums[R_X], r_x * settings.dt)
    group.step += 1
    while crossing:
        _cross(settings, work, first(crossing))
        crossing &= crossing - 1


@inlined
def _cross(settings: Record, work: Workspace, lane: int) -> None:
    """Take one replica through its crossings, and tell k, the sums and the detector."""
    group, watch, dt = work.group[0], work.detectors[lane], settings.dt
    switch_state, sums, r_x = group.switch_state, group.sums[:, lane], group.switch_state.r_x[lane]
    found = switches.cross(
        switch_state, lane, work.switches[lane], work.bounds[lane], watch, settings, work.jumps
    )
    for i in range(found):
        jump = work.jumps[i]
        remaining = dt - jump.time
        if detector.must_observe(watch, jump.r_x):
            now = bookkeeping.mark(sums, group.r_theta[lane], r_x, group.step, remaining, dt)
            summary = work.summaries[work.progress[0].finished + lane]
            detector.observe(watch, jump.r_x, now, settings, summary, work.visits[lane])
            _check_room(work, lane)
        mean_field.switched(group.field, lane, jump.change, remaining, settings)
        sums[R_X] += jump.change * remaining
        r_x += jump.change


@kernel
def _score(own: Records, group: Record, dt: float) -> None:
    store(group.scratch, scores.margin_of(group.switch_state, own[0, 0].side))
    for lane in range(len(own)):
        scores.note(own[lane], group.step, group.scratch[lane], group.sums[R_X, lane], dt)


@inlined
def _check_room(work: Workspace, lane: int) -> None:
    progress, rows = work.progress[0], work.visits.shape[1]
    used = max(work.detectors[lane].written, progress.samples[lane])
    progress.full |= used + detector.HEADROOM > rows


@kernel
def _begin(settings: Record, starts: Starts, work: Workspace, live: int) -> None:
    for i in range(len(work.group_bytes)):
        work.group_bytes[i] = 0
    group, dt = work.group[0], settings.dt
    for lane in range(live):
        i = work.progress[0].finished + lane
        k = group.field.k[lane] = starts.k[i]
        if settings.infinite:
            Z = cmath.rect(starts.r_theta[i], starts.theta[i, 0])
            trend = reduced.trend(Z, k, settings.width, dt)
            put(group.reduced_Z, lane, Z)
        else:
            omega = starts.omega[i % len(starts.omega)]
            like_first = i > 0 and len(starts.omega) == 1
            start = omega, starts.theta[i], starts.frame[i], k, like_first
            Z, trend = plain_or_fast.prepare(
                group.ensemble, lane, work.oscillators, work.drifts, start, dt
            )
        with_fast = complex(1, k * group.ensemble.susceptibility[lane])
        mean_field.prepare(
            group.field, lane, Z * with_fast, trend * with_fast, starts.frame[i], settings
        )
        beta, offsets, x = starts.beta, starts.offsets, starts.x
        own = beta[i % len(beta)], offsets[i % len(offsets)], x[i % len(x)]
        switches.prepare(
            group.switch_state, lane, work.switches[lane], work.bounds[lane], own, settings
        )
        r_x, r_x_range = group.switch_state.r_x[lane], starts.r_x_range[i % len(starts.r_x_range)]
        detector.prepare(work.detectors[lane], r_x, r_x_range, settings)
        group.sums[R_THETA, lane] = abs(Z * with_fast) / 2  # for the trapezoid rule
        group.stride = max(group.stride, starts.stride[i])
    _pause(settings, starts, work, live)


@kernel
def _pause(settings: Record, starts: Starts, work: Workspace, live: int) -> None:
    """Do what is due at this step, and find the next at which anything is."""
    group, progress = work.group[0], work.progress[0]
    step, last = group.step, group.step == settings.steps
    for lane in range(live):
        if (last or step % TIDY_EVERY == 0) and not settings.infinite:
            plain_or_fast.tidy(group.ensemble, lane, work.oscillators[lane], work.drifts[lane])
            if step > settings.burn_in_steps:
                _probe(group, lane, _order_parameter(work, lane, starts.omega.shape[1]))
        sampled = starts.stride[progress.finished + lane] > 0
        if sampled and bookkeeping.sample_is_due(step, group.stride, settings):
            _sample(settings, work, lane, starts.omega.shape[1])
        if last:
            _finish(settings, work, lane)
        bookkeeping.keep_if_due(group.sums[:, lane], group.earlier_sums[:, :, lane], step, settings)
    next_tidy = step - step % TIDY_EVERY + TIDY_EVERY
    group.next_pause = min(next_tidy, bookkeeping.next_pause(step, group.stride, settings))
    if last:
        progress.finished += live
        group.step = 0


@inlined
def _order_parameter(work: Workspace, lane: int, N: int) -> complex:
    ensemble = work.group[0].ensemble
    return plain_or_fast.order_parameter(
        ensemble, lane, work.oscillators[lane], work.drifts[lane], N
    )


@inlined
def _probe(group: Record, lane: int, Z: complex) -> None:
    """The filtered r_θ lacks the ripple of the fast oscillators. These samples measure it."""
    plain = math.sqrt(squared(Z))
    filtered = group.r_theta[lane]
    for j, value in enumerate((1.0, plain, plain * plain, filtered, filtered * filtered)):
        group.probes[j, lane] += value


@inlined
def _ripple_variance(probes: Floats) -> float:
    n = max(probes[0], 1.0)
    return (probes[2] - probes[4]) / n - (probes[1] / n) ** 2 + (probes[3] / n) ** 2


@kernel
def _sample(settings: Record, work: Workspace, lane: int, N: int) -> None:
    group, progress = work.group[0], work.progress[0]
    summary = work.summaries[progress.finished + lane]
    sample = work.samples[lane, progress.samples[lane]]
    Z = get(group.reduced_Z, lane) if settings.infinite else _order_parameter(work, lane, N)
    Z *= get(group.field.rotor, lane)
    bookkeeping.begin_sample(sample, summary, group.step, Z, settings)
    store(group.scratch, switches.mean_x(group.switch_state))
    sample.r_x, sample.mean_x = group.switch_state.r_x[lane], group.scratch[lane]
    sample.r_theta, sample.k = abs(Z), group.field.k[lane]
    progress.samples[lane] += 1
    _check_room(work, lane)


@kernel
def _finish(settings: Record, work: Workspace, lane: int) -> None:
    group, summary = work.group[0], work.summaries[work.progress[0].finished + lane]
    sums, earlier = group.sums[:, lane], group.earlier_sums[:, :, lane]
    now = bookkeeping.last_mark(sums, group.r_theta[lane], settings)
    detector.finish(work.detectors[lane], now, settings, summary, work.visits[lane])
    _check_room(work, lane)
    summary.final_k = group.field.k[lane]
    bookkeeping.summarise(summary, sums, earlier, _ripple_variance(group.probes[:, lane]), settings)
    if not math.isfinite(group.switch_state.u[lane] + abs(get(group.switch_state.W, lane))):
        summary.mean_r_theta = math.nan  # The next group would erase the signs of this overflow.
