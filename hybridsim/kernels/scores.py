"""How near each trial of the rare method comes to a change of state, within windows of time."""

import math

import numpy as np

from hybridsim.kernels import switches
from hybridsim.kernels.jit import Record, inlined
from hybridsim.kernels.lanes import squared
from hybridsim.kernels.simd import Vector, load, sqrt
from hybridsim.model.records import Records
from hybridsim.model.settings import Scoring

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
NONE = np.zeros((0, 1), SCORE)


def blank(trials: int, scoring: Scoring) -> Records:
    """Scores for the kernel to fill, by trial and window."""
    scores = np.zeros((trials, scoring.windows), SCORE)
    scores["first_step"], scores["steps"] = scoring.first[0], len(scoring.first)
    scores["smoothing"] = -math.expm1(-1 / scoring.smoothing)
    scores["margin"] = scores["lowest_r_x"] = math.inf
    scores["side"] = scoring.side
    return scores


@inlined
def note(windows: Records, step: int, margin: float, area: float, dt: float) -> None:
    """Take in a trial's step that ended with this `margin`, and with this `area` under r_x."""
    state = windows[0]
    filtered, earlier = state.filtered, state.earlier_margins
    smoothing = state.smoothing if step > 1 else 1.0
    filtered[0] += smoothing * ((area - state.area) * (1 / dt) - filtered[0])
    filtered[1] += smoothing * (filtered[0] - filtered[1])
    if 0 <= step - state.first_step < len(windows) * state.steps:
        score = windows[(step - state.first_step) // state.steps]
        score.margin = min(score.margin, _bottom(earlier[1], earlier[0], margin))
        score.lowest_r_x = min(score.lowest_r_x, filtered[1])
        score.highest_r_x = max(score.highest_r_x, filtered[1])
    state.area, earlier[1], earlier[0] = area, earlier[0], margin


@inlined
def margin_of(state: Record, side: float) -> Vector:
    """The lowest side · x with identical or uniform lags, and with others where the mean's is.

    The thresholds' offsets are left out, since the lowest x might be that of a stuck switch.
    """
    swing, alike = sqrt(squared(load(state.W))), sqrt(squared(load(state.lag_mean)))
    return side * switches.mean_without_offsets(state) - swing * (1 - alike)


@inlined
def _bottom(first: float, middle: float, last: float) -> float:
    """The least value of the parabola through three samples that hold a dip, or else the last."""
    if middle < first and middle < last:
        return middle - (last - first) ** 2 / (8 * (first - 2 * middle + last))
    return last
