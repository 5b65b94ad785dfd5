"""How every kernel keeps a replica's sums, and makes its marks, samples and summary from them.

`sums` holds the sums of r_θ and of r_θ² over the steps, and ∫r_x dt. `earlier` holds a row of those
from the end of the burn-in, and one from a `min_dwell` before the end of the run.
"""

import math

from hybridsim.kernels.detector import Mark
from hybridsim.kernels.jit import Record, inlined
from hybridsim.model.records import Floats

R_THETA, SQUARES, R_X = range(3)
_BURN_IN, _LAST_DWELL = range(2)


@inlined
def mark(sums: Floats, r_theta: float, r_x: float, step: int, remaining: float, dt: float) -> Mark:
    """The time that lies `remaining` before the last step's end, and the integrals up to it."""
    r_theta_integral = sums[R_THETA] * dt - r_theta * (remaining + dt / 2)
    return step * dt - remaining, r_theta_integral, sums[R_X] - r_x * remaining


@inlined
def last_mark(sums: Floats, r_theta: float, settings: Record) -> Mark:
    _, r_theta_integral, r_x_integral = mark(sums, r_theta, 0.0, 0, 0.0, settings.dt)
    return settings.duration, r_theta_integral, r_x_integral


@inlined
def next_pause(step: int, stride: int, settings: Record) -> int:
    """The next step at which a sample is due, sums are to be kept, or the run ends."""
    due = step - step % stride + stride if stride else settings.steps
    for at in (settings.burn_in_steps, settings.last_dwell_steps, settings.steps):
        due = min(due, at) if at > step else due
    return due


@inlined
def keep_if_due(sums: Floats, earlier: Floats, step: int, settings: Record) -> None:
    for i, at in ((_BURN_IN, settings.burn_in_steps), (_LAST_DWELL, settings.last_dwell_steps)):
        if step == at:
            earlier[i, 0], earlier[i, 1], earlier[i, 2] = sums[0], sums[1], sums[2]


@inlined
def sample_is_due(step: int, stride: int, settings: Record) -> bool:
    return stride > 0 and (step == settings.steps or step % stride == 0)


@inlined
def begin_sample(row: Record, summary: Record, step: int, Z: complex, settings: Record) -> None:
    """Count a sample, and give it its owner, its time and the angle of Z."""
    row.point, row.replica = summary.point, summary.replica
    row.t = settings.duration if step == settings.steps else step * settings.dt
    row.psi = math.atan2(Z.imag, Z.real)
    summary.samples += 1


@inlined
def summarise(
    summary: Record, sums: Floats, earlier: Floats, ripple: float, settings: Record
) -> None:
    """Write the means over time. `ripple` is the variance of r_θ that the sums leave out."""
    before, steps = earlier[_BURN_IN], settings.steps - settings.burn_in_steps
    last_dwell = sums[R_THETA] - earlier[_LAST_DWELL, R_THETA]
    summary.final_r_theta = last_dwell / (settings.steps - settings.last_dwell_steps)
    summary.mean_r_theta = mean = (sums[R_THETA] - before[R_THETA]) / steps
    variance = (sums[SQUARES] - before[SQUARES]) / steps - mean * mean
    summary.std_r_theta = math.sqrt(max(0.0, variance + ripple))
    summary.mean_r_x = (sums[R_X] - before[R_X]) / (steps * settings.dt)
