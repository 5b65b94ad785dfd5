"""The loop over replicas and steps. All its state is in arrays, so it can stop at any step."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from hybridsim.kernels import detector, mean_field, oscillators, reduced, schedule, switches
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.records import Floats, Rows

REPLICA = np.dtype(
    [
        ("field", mean_field.FIELD),
        ("bank", switches.BANK),
        ("detector", detector.DETECTOR),
        ("index", "i8"),  # within the batch
        ("step", "i8"),
        ("knot", "i8"),
        ("reduced_Z", "c16"),  # all there is of infinitely many oscillators
        ("r_theta", "f8"),
        ("r_theta_integral", "f8"),
        ("r_x_integral", "f8"),
        ("sums", "f8", (4,)),  # of 1, r_θ, r_θ² and r_x over the steps after the burn-in
        ("final_sums", "f8", (2,)),  # of 1 and r_θ over the last min_dwell
        ("next_sample", "i8"),
        ("samples_written", "i8"),
    ],
    align=True,
)


class Starts(NamedTuple):
    """How each of R replicas begins."""

    omega: Floats  # (R, N)
    theta: Floats  # (R, N)
    beta: Floats  # (R, M)
    x: Floats  # (R, M)
    k: Floats  # (R,)
    r_theta: Floats  # (R,)
    frame: Floats  # (R,), the frequency ω₀ of the turning frame
    stride: Rows  # (R,), steps between samples, or 0 for none


class Workspace(NamedTuple):
    """The replica in progress, and the rows produced."""

    replica: Rows
    oscillators: Floats
    switches: Rows
    crossings: Rows
    summaries: Rows
    visits: Rows
    samples: Rows


def advance(settings_row: Rows, knots: Rows, starts: Starts, work: Workspace, budget: int) -> int:
    """Take up to `budget` steps, fewer if the batch ends or a buffer fills. Returns how many."""
    settings, replica = settings_row[0], work.replica[0]
    for taken in range(budget):
        if (
            replica.index == len(starts.k)
            or replica.detector.written + detector.HEADROOM > len(work.visits)
            or replica.samples_written + 2 > len(work.samples)
        ):
            return taken
        summary = work.summaries[replica.index]
        if replica.step == 0:
            _begin(replica, settings, starts, work)
        if len(knots):
            middle = (replica.step + 0.5) * settings.dt
            replica.knot = schedule.apply(knots, replica.knot, middle, settings)
        _step(replica, settings, work, summary)
        if replica.step == replica.next_sample:
            _sample(replica, settings, starts, work)
        if replica.step == settings.steps:
            _finish(replica, settings, summary, work.visits)
    return budget


@kernel
def _begin(replica: Record, settings: Record, starts: Starts, work: Workspace) -> None:
    i, field, dt = replica.index, replica.field, settings.dt
    field.k = starts.k[i]
    field.susceptibility = oscillators.prepare(
        work.oscillators, starts.omega[i], starts.theta[i], starts.frame[i], dt
    )
    if settings.infinite:
        Z = replica.reduced_Z = cmath.rect(starts.r_theta[i], starts.theta[i, 0])
        trend = reduced.change(Z, field.k * dt / 2 * Z, settings.width * dt)
    else:
        Z, trend = oscillators.weighted_mean_and_trend(work.oscillators, field.k, dt)
    mean_field.prepare(field, Z, trend, starts.frame[i], settings)
    switches.prepare(replica.bank, work.switches, starts.beta[i], starts.x[i], dt)
    detector.prepare(replica.detector, replica.bank.r_x, settings)
    replica.r_theta, replica.r_theta_integral, replica.r_x_integral = abs(field.Z[0]), 0.0, 0.0
    for j in range(len(replica.sums)):
        replica.sums[j] = 0.0
    replica.final_sums[0] = replica.final_sums[1] = 0.0
    replica.knot = replica.next_sample = 0
    if starts.stride[i]:
        _sample(replica, settings, starts, work)


@inlined
def _step(replica: Record, settings: Record, work: Workspace, summary: Record) -> None:
    field, bank, dt = replica.field, replica.bank, settings.dt
    G, D = mean_field.predict(field, bank.r_x, settings)
    if settings.infinite:
        Z = replica.reduced_Z = reduced.step(replica.reduced_Z, G, D, settings.width * dt)
    else:
        Z = oscillators.step(work.oscillators, G, D)
    drive = mean_field.advance(field, Z, dt)
    found = switches.step(bank, work.switches, work.crossings, drive, settings)

    t = replica.step * dt
    r_theta = math.sqrt(mean_field.squared(field.Z[0]))
    r_theta_mean = (replica.r_theta + r_theta) / 2
    r_x_area, previous = 0.0, 0.0
    for i in range(found):
        r_x = bank.r_x
        elapsed = switches.tally(bank, work.crossings[i])
        r_x_area += r_x * (elapsed - previous)
        previous = elapsed
        mean_field.switched(field, bank.r_x - r_x, dt - elapsed, settings)
        now = (
            t + elapsed,
            replica.r_theta_integral + r_theta_mean * elapsed,
            replica.r_x_integral + r_x_area,
        )
        detector.observe(replica.detector, bank.r_x, now, settings, summary, work.visits)
    r_x_area += bank.r_x * (dt - previous)

    replica.step += 1
    replica.r_theta = r_theta
    replica.r_theta_integral += r_theta_mean * dt
    replica.r_x_integral += r_x_area
    if t + dt / 2 > settings.burn_in or replica.step == settings.steps:
        replica.sums[0] += 1
        replica.sums[1] += r_theta
        replica.sums[2] += r_theta * r_theta
        replica.sums[3] += r_x_area
    if t + dt > settings.duration - settings.min_dwell:
        replica.final_sums[0] += 1
        replica.final_sums[1] += r_theta


@kernel
def _sample(replica: Record, settings: Record, starts: Starts, work: Workspace) -> None:
    summary, sample = work.summaries[replica.index], work.samples[replica.samples_written]
    Z = oscillators.order_parameter(work.oscillators, starts.omega.shape[1])
    Z = (replica.reduced_Z if settings.infinite else Z) * replica.field.rotor
    sample.point, sample.replica = summary.point, summary.replica
    sample.t = settings.duration if replica.step == settings.steps else replica.step * settings.dt
    sample.r_theta, sample.psi = abs(Z), math.atan2(Z.imag, Z.real)
    sample.r_x, sample.mean_x = replica.bank.r_x, switches.mean_x(replica.bank)
    sample.k = replica.field.k
    summary.samples += 1
    replica.samples_written += 1
    replica.next_sample = min(replica.step + starts.stride[replica.index], settings.steps)


@kernel
def _finish(replica: Record, settings: Record, summary: Record, visits: Rows) -> None:
    now = (settings.duration, replica.r_theta_integral, replica.r_x_integral)
    detector.finish(replica.detector, now, settings, summary, visits)
    steps = replica.sums[0]
    summary.final_k = replica.field.k
    summary.final_r_theta = replica.final_sums[1] / replica.final_sums[0]
    summary.mean_r_theta = replica.sums[1] / steps
    summary.std_r_theta = math.sqrt(max(0.0, replica.sums[2] / steps - summary.mean_r_theta**2))
    summary.mean_r_x = replica.sums[3] / (steps * settings.dt)
    replica.index += 1
    replica.step = 0
