"""How many replicas a lifetime needs for its precision, by waiting and by searching."""

import math

from hybridsim.analysis.intervals import Z, replicas_for
from hybridsim.analysis.lifetimes import LN_2
from hybridsim.config.columns import is_given
from hybridsim.config.schema import Case
from hybridsim.methods.rare.forecast import expected_chance, stages_for
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.simulation.point import Point, is_disordered, is_one_system
from hybridsim.simulation.starts import INGREDIENTS

USUAL_PRECISION = 0.2
_MOST_SEARCHING, _WIDEST_SCATTER = 200, 1.4
# The squared relative scatter of a replica's estimate is this times its stages, over its trials.
_SEARCH_SCATTER = {"S-On": 25, "S-P": 55, "I-Off": 25}
# What the draws add to the scatter of a lifetime's logarithm, where they differ little or widely.
_RESONANT_SCATTER, _DISORDERED_SCATTER = 1.3, 4.0


def precision_of(case: Case) -> float | None:
    """A number of replicas that stands alone is to be run in full."""
    return case.precision or (None if is_given(case, "replicas") else USUAL_PRECISION)


def most_searches(case: Case) -> int:
    if is_given(case, "replicas"):
        return case.replicas
    return max(_MOST_SEARCHING, math.ceil(_needed(case, _WIDEST_SCATTER)))


def searches_needed(point: Point, rate: float | None) -> float:
    rare = TrialSettings.of(point)
    stages = stages_for(point, rate * rare.window if rate else expected_chance(point))
    return _needed(point.case, math.sqrt(_SEARCH_SCATTER[point.state] * stages / rare.trials))


def waits_needed(case: Case) -> float:
    """The median of n exponential stays has the relative error 1/(ln 2 √n)."""
    return _needed(case, 1 / LN_2)


def may_settle(case: Case) -> bool:
    """Whether the user has left the start open, or has asked for a settled one."""
    own = case.initial
    spelled = any(getattr(own, name) is not None for name in INGREDIENTS)
    return own.settled or not (spelled or is_given(case, "initial.settled"))


def _needed(case: Case, scatter: float) -> float:
    """Count the replicas, if measuring one gives the lifetime's logarithm with this `scatter`."""
    model, of_draws = case.model, 0.0
    if is_disordered(model):
        of_draws = _DISORDERED_SCATTER
    elif not is_one_system(model) and (case.initial.state != "S-On" or model.staggered):
        of_draws = _RESONANT_SCATTER
    reach = math.log1p(case.precision or USUAL_PRECISION)
    return float(replicas_for(1, Z * math.hypot(scatter, of_draws), reach))
