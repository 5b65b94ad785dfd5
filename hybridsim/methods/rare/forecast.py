"""Forecast how many trials a replica will take. This only divides work and informs the user."""

import math

import numpy as np

from hybridsim.methods.rare.guide import last_chance, plan_for, probed
from hybridsim.methods.rare.settings import TrialSettings, count_routes, may_be_guided
from hybridsim.methods.rare.subsets import FIRST_SHARE, SHARE
from hybridsim.methods.rare.waits import runs_of, watch_of
from hybridsim.model.records import Floats
from hybridsim.simulation.point import Point
from hybridsim.theory.ageing import height_of
from hybridsim.theory.escape import predicted_rate

NEGLIGIBLE = 0.01
"""A search is given up once it can add only this share to what another has found."""

# With nothing to go by, a rate is guessed to fall with N as those of the default model do. Far
# from that model, it is taken to lie midway between those that are searched for.
_RATE_AT_NO_SIZE, _EXPONENT, _MIDDLING_RATE = 0.05, 0.008, 3e-8
# The squared relative scatter of a replica's estimate is this times its stages, over its trials.
# A guided one scatters as if it had so many stages.
_SCATTER, _GUIDED_STAGES = {"S-On": 25, "S-P": 55, "I-Off": 25}, 4
_SURVEYED = 140  # trials, with those that follow the exits
# A push leaves unexplained this share of the score for each unit of settling time over N, and this
# share more with spread lags.
_BLUR, _BLUR_OF_LAGS = 1.7, 0.1
_LIFETIMES_WATCHED = 6  # until the last of a few ordinary runs has left, with the shorter tries


def expected_trials(point: Point, scores: Floats | None = None) -> int:
    """Count a replica's trials by the theory, or else by the `scores` of independent ones."""
    return trials_for(point, expected_chance(point, scores))


def trials_for(point: Point, chance: float) -> int:
    """Count a replica's trials, given the `chance` of an exit within the window."""
    rare = TrialSettings.of(point)
    watch = min(watch_of(point), _LIFETIMES_WATCHED * rare.window / max(chance, 1e-300))
    waits = round(runs_of(point) * watch / point.settings.duration)
    if (depth := _likely_depth(point, chance)) is not None:
        return _SURVEYED + guided_trials(point, depth) + waits
    stages = sum(_stages(point, chance * NEGLIGIBLE**i) for i in range(count_routes(point)))
    # The leading route is searched twice, and the probe costs one stage more.
    return rare.trials * (stages + _stages(point, chance) + 1) + waits


def guided_trials(point: Point, depth: float) -> int:
    """Count the trials of two searches of a tilt with this `depth`, and of the probe."""
    plan = plan_for(point, depth)
    stages = 1 + plan.long_tail * _stages(point, last_chance(depth))
    return 2 * stages * plan.rounded + probed(point)


def scatter_for(point: Point, chance: float) -> float:
    """Guess the relative scatter of one replica's estimate of a `chance`."""
    stages = _stages(point, chance) if _likely_depth(point, chance) is None else _GUIDED_STAGES
    return math.sqrt(_SCATTER[point.state] * stages / TrialSettings.of(point).trials)


def _stages(point: Point, chance: float) -> int:
    """Count the stages, each with a higher level of the score, to an exit of this `chance`."""
    rare = TrialSettings.of(point)
    least = rare.least_rate * rare.window
    return 1 + max(0, round(math.log(max(chance, least) / FIRST_SHARE, SHARE)))


def _likely_depth(point: Point, chance: float) -> float | None:
    """Guess the depth of any tilt. The longer a trial settles, the less its push explains."""
    rare, model = TrialSettings.of(point), point.model
    blur = _BLUR * rare.settling / model.sizes[0] * (point.state == "S-On")
    blur += _BLUR_OF_LAGS * model.phase_lags.spread
    height = height_of(model, max(chance / rare.window, rare.least_rate))
    return height * math.sqrt(blur) if may_be_guided(point.case) and blur < 1 else None


def expected_chance(point: Point, scores: Floats | None = None) -> float:
    """Guess the chance of an exit within the window, from the theory or the first `scores`."""
    scores = np.zeros(0) if scores is None else scores
    window, state = TrialSettings.of(point).window, point.state
    if state == "S-On" and (rate := predicted_rate(point.model)) is not None:
        return rate * window
    if np.isinf(scores).any():
        return float(np.isinf(scores).mean())
    if len(scores) and state != "S-P" and point.settings.periodic_level == 1:
        # Switches that move as one leave at a score of 0, and the scores are nearly normal.
        return math.erfc(-scores.mean() / (math.sqrt(2) * scores.std() + 1e-100)) / 2
    if point.model.extensions or state == "I-Off":
        return _MIDDLING_RATE * window
    return _RATE_AT_NO_SIZE * math.exp(-_EXPONENT * point.model.sizes[0]) * window
