"""What waiting and searching need for a precision, if the rate is roughly known."""

import math

from hybridsim.analysis.intervals import Z
from hybridsim.config.columns import is_given
from hybridsim.config.schema import Case
from hybridsim.methods.rare.forecast import expected_chance, stages_for
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.points.point import Point, is_disordered
from hybridsim.points.starts import INGREDIENTS

USUAL_PRECISION = 0.2
_MOST_WAITING, _MOST_SEARCHING, _WIDEST_SCATTER = 100_000, 200, 1.4
# Intervals lean, and their variance is estimated. That takes this many times as many events.
_SURPLUS = 1.1
# The squared relative scatter of a search's estimate is this times its stages, over its trials.
_SCATTER = {"S-On": 50, "S-P": 110, "I-Off": 50}
# The median of draws whose logarithms scatter by 2 takes this many draws for each event of a mean.
_DRAWS_PER_EVENT = 9
# In lifetimes: the longest watch, and the duration that finds a median.
_MOST_WATCHED, _FOR_A_MEDIAN = 3, 2
# A burn-in loses replicas, so it is cut to a number of lifetimes in this range, by those to spare.
_BURN_INS, _SPARE_REPLICAS = (0.5, 2), 2
_TRANSIENT_TAUS = 5
_LEAST_DWELLS, _SETUP_DWELLS, _AGED_DWELLS = 8, 2, 20
_RATE_MAY_BE_LOWER = 3  # times, than it was taken to be


def precision_of(case: Case) -> float | None:
    """A number of replicas that stands alone is to be run in full."""
    return case.precision or (None if is_given(case, "replicas") else USUAL_PRECISION)


def events_needed(case: Case) -> float:
    """Count the independent exits that give the precision or, for a typical draw, the draws."""
    events = _SURPLUS * (Z / math.log1p(case.precision or USUAL_PRECISION)) ** 2
    return events * (_DRAWS_PER_EVENT if is_disordered(case.model) else 1)


def most_searches(case: Case) -> int:
    if is_given(case, "replicas"):
        return case.replicas
    needed = (Z * _WIDEST_SCATTER / (case.precision or USUAL_PRECISION)) ** 2
    return max(_MOST_SEARCHING, math.ceil(needed))


def searches_needed(point: Point, rate: float | None) -> float:
    if point.disordered:
        return events_needed(point.case)
    rare = TrialSettings.of(point)
    stages = stages_for(point, rate * rare.window if rate else expected_chance(point))
    return _SURPLUS * events_needed(point.case) * _SCATTER[point.state] * stages / rare.trials


def waits_needed(case: Case, rate: float, burn_in: float, end: float) -> float:
    """Count the replicas, if their first exits count between these ages."""
    leaving = math.exp(-rate * burn_in) - math.exp(-rate * end)
    if is_disordered(case.model):
        return events_needed(case) if rate * end >= 1 else math.inf
    return events_needed(case) / leaving if leaving > 0 else math.inf


class Wait:
    """The runs of a point that waits, for a `case` as the user gave it."""

    def __init__(self, case: Case, min_dwell: float) -> None:
        from hybridsim.theory.ageing import Ageing  # It needs SciPy.

        self._case, self._min_dwell, model = case, min_dwell, case.model
        self.settled = may_settle(case)
        self.settling = 0.0
        """The age from which first exits have their long-time rate. An aged start has it."""
        if not (self.settled and model.extensions):
            self.settling = Ageing(model, case.initial.state).settling
        if not self.settled and math.isfinite(model.tau):
            self.settling += _TRANSIENT_TAUS * model.tau

    def most_replicas(self, rate: float) -> int:
        """Where no exit is to be expected, more replicas would only tighten a bound."""
        given = is_given(self._case, "replicas")
        return self._case.replicas if given or not rate else _MOST_WAITING

    def times(self, rate: float) -> tuple[float, float]:
        """Choose the burn-in and the duration, unless they are given."""
        case, burn_in = self._case, self._case.time.burn_in
        if not is_given(case, "time.burn_in") and not is_disordered(case.model):
            spare = math.log(self.most_replicas(rate) / events_needed(case) / _SPARE_REPLICAS)
            lifetimes = min(max(spare, _BURN_INS[0]), _BURN_INS[1])
            longest = _rounded(lifetimes / rate) if rate else math.inf
            burn_in = min(self.settling, longest, (case.time.duration or math.inf) / 2)
        if case.time.duration or not rate:
            return burn_in, case.time.duration or burn_in + case.duration
        watched = max(self._watched(rate, burn_in), _LEAST_DWELLS * self._min_dwell)
        return burn_in, burn_in + _rounded(watched + self._min_dwell)

    def _watched(self, rate: float, burn_in: float) -> float:
        """A short run loses its start, and a long one its time after the exit. This balances them.

        If the replicas are few, it takes longer runs to see enough of them leave.
        """
        if is_disordered(self._case.model):
            return _FOR_A_MEDIAN / rate
        lost = _AGED_DWELLS if self._case.model.extensions else _SETUP_DWELLS
        best = math.sqrt(2 * (burn_in + lost * self._min_dwell) / rate)
        outlasting = self.most_replicas(rate) * math.exp(-min(rate * burn_in, 100))
        share = events_needed(self._case) / outlasting
        lifetimes = -math.log1p(-share) if share < 1 else math.inf
        return max(best, min(_RATE_MAY_BE_LOWER * lifetimes, _MOST_WATCHED) / rate)


def may_settle(case: Case) -> bool:
    """Whether the user has left the start open, or has asked for a settled one."""
    own = case.initial
    spelled = any(getattr(own, name) is not None for name in INGREDIENTS)
    return own.settled or not (spelled or is_given(case, "initial.settled"))


def _rounded(time: float) -> float:
    return float(f"{time:.2g}")
