"""The two methods of which `method: auto` takes one. Both run until the lifetime is precise."""

import math
from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.intervals import Z
from hybridsim.analysis.lifetimes import LN_2
from hybridsim.analysis.rates import Rates
from hybridsim.config.columns import is_given, updated
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.methods.auto import effort
from hybridsim.methods.direct.first_exits import exit_pair, first_exits, watch_of
from hybridsim.methods.direct.method import Direct
from hybridsim.methods.interface import Doubt, Evidence, Flaw, Method
from hybridsim.methods.rare.method import Rare
from hybridsim.methods.rare.settings import conflicts as search_conflicts
from hybridsim.model.records import STATES, Floats, Records
from hybridsim.simulation.point import Point, start_of

WATCHED = 2
"""So many lifetimes are awaited if `auto.rate` is given. A pilot and its wait cost as much."""
_MOST_WAITING, _LEAST_DWELLS = 100_000, 16


def can_search(case: Case) -> bool:
    return effort.may_settle(case) and not any(search_conflicts(case))


class _ForLifetime(Method):
    settled_by: tuple[str, str] | None = None
    derived = Rare.derived
    first_exits_only = True

    def conflicts(self, case: Case) -> Iterator[Fault]:
        remedy = "or use method: direct."
        if case.initial.state not in STATES:
            message = f"method: auto needs a state to leave. Name S-On, S-P or I-Off, {remedy}"
            yield Fault(("initial", "state"), message)
            return
        for name in case.schedules:
            message = f"a lifetime needs constant parameters. Remove it, {remedy}"
            yield Fault(("schedule", name), message)
        if case.time.duration:
            yield from Direct().conflicts(case)
        else:
            yield from start_of(case).conflicts()
        for fault in search_conflicts(case):
            if fault.path[:2] in {("rare", "target"), ("rare", "hold")}:
                yield fault
        if case.auto.method == Rare.name and not can_search(case):
            message = "a search needs a finite size within its limits, and a settled start."
            yield Fault(("auto", "method"), f"{message} Remove it.")

    def is_undecided(self, point: Point) -> bool:
        return bool(point.case.replicas) and None in vars(point.case.auto).values()


class Waiting(_ForLifetime, Direct):
    """Direct runs, of which only the first exits count."""

    sections = ("auto",)
    counted, by_point = staticmethod(first_exits), Method.by_point

    def with_defaults(self, case: Case, min_dwell: float) -> Case:
        rate, time = case.auto.rate, case.time
        watch = max(float(f"{WATCHED / rate:.2g}"), _LEAST_DWELLS * min_dwell) if rate else None
        values = {
            "auto.method": self.name,
            "initial.settled": effort.may_settle(case),
            "time.duration": time.duration or time.burn_in + (watch or case.duration),
            # Where no exit is to be expected, more replicas would only tighten a bound.
            "replicas": case.replicas if is_given(case, "replicas") or rate == 0 else _MOST_WAITING,
            "precision": effort.precision_of(case),
        }
        case = updated(case, values)
        return updated(case, {"replicas": 0}) if start_of(case).absence else case

    def likely_replicas(self, point: Point) -> int:
        case = point.case
        needed = effort.waits_needed(case) if case.precision else math.inf
        return math.ceil(min(max(needed, self.first_stage), case.replicas))

    def expected_exits(self, point: Point) -> None:
        """It runs until it has enough."""

    def pairs(self, point: Point) -> list[int]:
        return [exit_pair(point), exit_pair(point) + 1]

    def pooled(self, evidence: Evidence, total: bool, first_exits: bool) -> Rates:
        def rows() -> Iterator[Records]:
            return (own for _, own in self.by_point(evidence))

        return self.rates(rows, len(evidence.sizes), total)

    def errors(self, point: Point, rows: Records) -> dict[int, float]:
        """An interval from ranks can be narrow by chance, and to stop at that would favour it.

        So the error is never taken to be less than that of exponential stays.
        """
        least = math.expm1(Z / LN_2 / math.sqrt(int(np.count_nonzero(rows["stay"])) or 1))
        return {pair: max(own, least) for pair, own in super().errors(point, rows).items()}

    def is_hopeless(self, point: Point, rows: Records) -> bool:
        """A half-life is out of reach once the low end of its interval nears the end of the run."""
        found, margin = self.lifetime(point, rows), 1 + (point.case.precision or 0) / 2
        at_end = math.isnan(found.high) and found.low * LN_2 * margin >= watch_of(point)
        return at_end or found.kind == "no state" or watch_of(point) <= 0

    def own_rates(self, point: Point, rows: Records) -> dict[int, Floats]:
        """One exit says next to nothing of a replica's own rate."""
        return {}

    def flaws(self, evidence: Evidence) -> Iterator[tuple[int, Flaw]]:
        """Nobody chose the length of these runs, so a rate that depends on it means nothing."""
        from hybridsim.methods.rare.flaws import DRAWS_DIFFER, contradicts  # It needs SciPy.

        yield from Direct().flaws(evidence)
        for point, rows in self.by_point(evidence):
            rate = self.rates_of(rows, total=True).ratios.value[0, exit_pair(point)]
            if point.disordered or contradicts(rate, self.lifetime(point, rows)):
                yield point.number, DRAWS_DIFFER

    def doubts(self, evidence: Evidence) -> Iterator[Doubt]:
        yield from ()


class Searching(_ForLifetime, Rare):
    """The rare method. It also stands for a point whose method is yet to be chosen."""

    sections = ("auto", "rare")

    def with_defaults(self, case: Case, min_dwell: float) -> Case:
        values = {"replicas": effort.most_searches(case), "precision": effort.precision_of(case)}
        if case.auto.method and case.auto.rate is None:  # A search has no need of it.
            values["auto.rate"] = 0.0
        return super().with_defaults(updated(case, values), min_dwell)

    def likely_replicas(self, point: Point) -> int:
        case = point.case
        if not (case.precision and case.replicas):
            return case.replicas
        needed = effort.searches_needed(point, case.auto.rate)
        return math.ceil(min(max(needed, self.first_stage), case.replicas))
