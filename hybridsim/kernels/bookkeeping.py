"""What every kernel notes of a replica beside its visits: its sums, samples, summary and scores.

`sums` holds the sums of r_θ and of r_θ² over the steps, and ∫r_x dt. `earlier` holds a row of those
from the end of the burn-in, and one from a `min_dwell` before the end of the run. A *score* tells
how near a trial of the rare method comes to a change of state within one window of time.
"""

import math

import numpy as np

from hybridsim.kernels.detector import Mark
from hybridsim.kernels.jit import Record, inlined
from hybridsim.kernels.simd import squared
from hybridsim.model.records import Floats, Records
from hybridsim.model.settings import Scoring

R_THETA, SQUARES, R_X = range(3)
_BURN_IN, _LAST_DWELL = range(2)

SCORE = np.dtype(
    [
        ("margin", "f8"),  # the least distance of an x from zero, on the side on which it belongs
        ("lowest_r_x", "f8"),  # smoothed, as is the next
        ("highest_r_x", "f8"),
        # A trial has a row for each window, and uses the rest only in the first.
        ("side", "f8"),
        ("first_step", "i8"),
        ("steps", "i8"),  # of one window
        ("smoothing", "f8"),  # the share of the way to its input that a filter goes in a step
        ("earlier_margins", "f8", (2,)),  # newest first
        ("area", "f8"),  # ∫r_x dt up to the last step
        ("filtered", "f8", (2,)),  # r_x after one low-pass filter, and after two
    ],
    align=True,
)

Sums = Floats | tuple[float, float, float]


@inlined
def mark(sums: Sums, r_theta: float, r_x: float, step: int, remaining: float, dt: float) -> Mark:
    """Give the time `remaining` before the last step's end, and the integrals up to it."""
    r_theta_integral = sums[R_THETA] * dt - r_theta * (remaining + dt / 2)
    return step * dt - remaining, r_theta_integral, sums[R_X] - r_x * remaining


@inlined
def last_mark(sums: Sums, r_theta: float, settings: Record) -> Mark:
    """Give the time at which the run ends, and the integrals up to it."""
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
def keep_if_due(sums: Sums, earlier: Floats, step: int, settings: Record) -> None:
    """Copy the sums at the end of the burn-in, and at a `min_dwell` before the end of the run."""
    for i, at in ((_BURN_IN, settings.burn_in_steps), (_LAST_DWELL, settings.last_dwell_steps)):
        if step == at:
            earlier[i, 0], earlier[i, 1], earlier[i, 2] = sums[0], sums[1], sums[2]


@inlined
def sample_is_due(step: int, stride: int, settings: Record) -> bool:
    return stride > 0 and (step == settings.steps or step % stride == 0)


@inlined
def begin_sample(row: Record, summary: Record, step: int, Z: complex, settings: Record) -> None:
    """Count a sample, and give it its owner, its time and the size and angle of Z."""
    row.point, row.replica = summary.point, summary.replica
    row.t = settings.duration if step == settings.steps else step * settings.dt
    row.r_theta, row.psi = math.sqrt(squared(Z)), math.atan2(Z.imag, Z.real)
    summary.samples += 1


@inlined
def summarise(
    summary: Record, sums: Sums, earlier: Floats, ripple: float, settings: Record
) -> None:
    """Write the means over time. `ripple` is the variance of r_θ that the sums leave out."""
    before, steps = earlier[_BURN_IN], settings.steps - settings.burn_in_steps
    last_dwell = sums[R_THETA] - earlier[_LAST_DWELL, R_THETA]
    summary.final_r_theta = last_dwell / (settings.steps - settings.last_dwell_steps)
    summary.mean_r_theta = mean = (sums[R_THETA] - before[R_THETA]) / steps
    variance = (sums[SQUARES] - before[SQUARES]) / steps - mean * mean
    summary.std_r_theta = math.sqrt(max(0.0, variance + ripple))
    summary.mean_r_x = (sums[R_X] - before[R_X]) / (steps * settings.dt)


def blank_scores(trials: int, scoring: Scoring | None) -> Records:
    """Make the scores to be filled, by trial and window. Other runs have no windows."""
    if not scoring:
        return np.zeros((trials, 0), SCORE)
    scores = np.zeros((trials, scoring.windows), SCORE)
    scores["first_step"], scores["steps"] = scoring.first[0], len(scoring.first)
    scores["smoothing"] = -math.expm1(-1 / scoring.smoothing)
    scores["margin"] = scores["lowest_r_x"] = math.inf
    scores["side"] = scoring.side
    return scores


@inlined
def note_score(
    windows: Records, step: int, margin: float, turning: float, area: float, dt: float
) -> None:
    """Take in a trial's step that ended with this `margin`, and with this `area` under r_x.

    `turning` is the square of the angle by which the swing turns in a step, or 0 if not known.
    """
    state = windows[0]
    filtered, earlier = state.filtered, state.earlier_margins
    smoothing = state.smoothing if step > 1 else 1.0
    filtered[0] += smoothing * ((area - state.area) * (1 / dt) - filtered[0])
    filtered[1] += smoothing * (filtered[0] - filtered[1])
    if 0 <= step - state.first_step < len(windows) * state.steps:
        score = windows[(step - state.first_step) // state.steps]
        score.margin = min(score.margin, _bottom(earlier[1], earlier[0], margin, turning))
        score.lowest_r_x = min(score.lowest_r_x, filtered[1])
        score.highest_r_x = max(score.highest_r_x, filtered[1])
    state.area, earlier[1], earlier[0] = area, earlier[0], margin


@inlined
def _bottom(first: float, middle: float, last: float, turning: float) -> float:
    """The least value of the sine wave through three samples that hold a dip, or else the last."""
    if middle < first and middle < last:
        slope = (last - first) / 2
        away = slope / (first - 2 * middle + last)  # in steps, for a parabola
        return middle - slope * away / 2 * (1 + turning * (1 - away * away) / 4)
    return last
