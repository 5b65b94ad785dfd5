"""What `method: auto` accepts, its defaults, and how many replicas a lifetime needs.

A point either *waits* for its start to be left, by the direct method, or *searches* for the exits,
by the rare one.
"""

import math
from collections.abc import Iterator

from hybridsim.analysis.intervals import Z, replicas_for
from hybridsim.analysis.lifetimes import LN_2
from hybridsim.config.columns import Values, is_given, updated
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.methods.direct.estimators import FirstExits
from hybridsim.methods.direct.sampler import Direct
from hybridsim.methods.rare.estimator import SearchedExits
from hybridsim.methods.rare.forecast import expected_chance, scatter_for
from hybridsim.methods.rare.settings import TrialSettings, has_swinging_k, is_ranked
from hybridsim.methods.rare.settings import conflicts as search_conflicts
from hybridsim.model.records import STATES
from hybridsim.simulation.point import Point, is_disordered, is_one_system, start_of
from hybridsim.simulation.starts import INGREDIENTS

WAIT, SEARCH = "direct", "rare"
"""The two values of `auto.method`."""
WATCHED = 2
"""So many lifetimes are awaited if `auto.rate` is given. A pilot and its wait cost as much."""
USUAL_PRECISION = 0.2
_MOST_WAITING, _LEAST_DWELLS = 100_000, 16
_MOST_SEARCHING, _WIDEST_SCATTER = 200, 1.4
# What the draws add to the scatter of a lifetime's logarithm, where they differ little or widely.
_RESONANT_SCATTER, _DISORDERED_SCATTER = 1.3, 4.0
_RANKED = 0.15  # of the searches are enough, if their draws are weighed by their margins


def method_name(case: Case) -> str:
    """Name the method of a case. Until its choice is made, it is taken to search, if it can."""
    return case.auto.method or (SEARCH if can_search(case) else WAIT)


def can_search(case: Case) -> bool:
    """Whether the rare method could run the case, and is either asked for or to be trusted."""
    if has_swinging_k(case) and case.auto.method != SEARCH:
        return False
    return _may_settle(case) and not any(search_conflicts(case))


def conflicts(case: Case) -> Iterator[Fault]:
    """Find what keeps a case from having a lifetime, by waiting or by searching."""
    remedy = "or use method: direct."
    if case.initial.state not in STATES:
        message = f"method: auto needs a state to leave. Name S-On, S-P or I-Off, {remedy}"
        yield Fault(("initial", "state"), message)
        return
    for name in case.schedules:
        message = f"a lifetime needs constant parameters. Remove it, {remedy}"
        yield Fault(("schedule", name), message)
    yield from Direct().conflicts(case) if case.time.duration else start_of(case).conflicts()
    for fault in search_conflicts(case):
        if fault.path[:2] in {("rare", "target"), ("rare", "hold")}:
            yield fault
    if case.auto.method == SEARCH and not can_search(case):
        message = "a search needs a finite size within its limits, and a settled start."
        yield Fault(("auto", "method"), f"{message} Remove it.")


def with_defaults(case: Case, min_dwell: float) -> Case:
    """Give a case its precision and its most replicas, and a wait its start and its duration.

    A number of replicas that is given without a precision is to be run in full.
    """
    rate, time, counted = case.auto.rate, case.time, is_given(case, "replicas")
    values: Values = {"precision": case.precision or (None if counted else USUAL_PRECISION)}
    if method_name(case) == SEARCH:
        if not counted:
            values["replicas"] = max(_MOST_SEARCHING, math.ceil(_needed(case, _WIDEST_SCATTER)))
        if case.auto.method and rate is None:  # A search has no need of it.
            values["auto.rate"] = 0.0
        return updated(case, values)
    watch = max(float(f"{WATCHED / rate:.2g}"), _LEAST_DWELLS * min_dwell) if rate else None
    values |= {
        "auto.method": WAIT,
        "initial.settled": _may_settle(case),
        "time.duration": time.duration or time.burn_in + (watch or case.duration),
        # Where no exit is to be expected, more replicas would only tighten a bound.
        "replicas": case.replicas if counted or rate == 0 else _MOST_WAITING,
    }
    case = updated(case, values)
    return updated(case, {"replicas": 0}) if start_of(case).absence else case


def likely_replicas(point: Point) -> int:
    """Estimate at how many replicas a point will have reached its precision."""
    case = point.case
    if not (case.precision and case.replicas):
        return case.replicas
    waits = case.auto.method == WAIT
    needed = waits_needed(case) if waits else searches_needed(point, case.auto.rate)
    return math.ceil(min(needed, case.replicas))


def searches_needed(point: Point, rate: float | None) -> float:
    """Count the replicas that a search needs for its precision, if the exits have this `rate`."""
    chance = rate * TrialSettings.of(point).window if rate else expected_chance(point)
    needed = _needed(point.case, scatter_for(point, chance))
    return max(needed * (_RANKED if is_ranked(point.case) else 1), SearchedExits.stages[0])


def waits_needed(case: Case) -> float:
    """Count the runs that a wait needs. The median of n exponential stays is off by 1/(ln 2 √n)."""
    return max(_needed(case, 1 / LN_2), FirstExits.stages[0])


def _may_settle(case: Case) -> bool:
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
