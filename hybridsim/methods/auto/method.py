"""The two methods of which `method: auto` takes one. Both run until the lifetime is precise."""

import math
from collections.abc import Iterator

from hybridsim.analysis.rates import Rates
from hybridsim.config.columns import updated
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.methods.auto import effort
from hybridsim.methods.direct.draws import draw_doubts
from hybridsim.methods.direct.first_exits import exit_pair
from hybridsim.methods.direct.method import Direct
from hybridsim.methods.interface import Doubt, Evidence, Method, Reader
from hybridsim.methods.rare.method import Rare
from hybridsim.methods.rare.settings import conflicts as search_conflicts
from hybridsim.model.records import STATES, Floats, Records
from hybridsim.points.point import Point, start_of

# Where exits are quick, few replicas outlast the burn-in. With this many, some should have.
_MOST_UNWATCHED = 1000


def can_search(case: Case) -> bool:
    return effort.may_settle(case) and not any(search_conflicts(case))


class _ForLifetime(Method):
    settled_by: tuple[str, str] | None = None
    derived = Rare.derived
    first_exits_only = runs_for_lifetime = True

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

    def counted(self, point: Point, read: Reader) -> Records:
        return self.first_exits(point, read)

    def errors(self, point: Point, rows: Records) -> dict[int, float]:
        return {self.pairs(point)[0]: self.lifetime(point, rows).error if len(rows) else math.inf}


class Waiting(_ForLifetime, Direct):
    """Direct runs, of which only the first exits count."""

    sections = ("auto",)

    def with_defaults(self, case: Case, min_dwell: float) -> Case:
        wait, rate = effort.Wait(case, min_dwell), case.auto.rate or 0
        burn_in, duration = wait.times(rate)
        values = {
            "auto.method": self.name,
            "initial.settled": wait.settled,
            "time.burn_in": burn_in,
            "time.duration": duration,
            "replicas": wait.most_replicas(rate),
            "precision": effort.precision_of(case),
        }
        case = updated(case, values)
        return updated(case, {"replicas": 0}) if start_of(case).absence else case

    def likely_replicas(self, point: Point) -> int:
        case, own = point.case, point.settings
        if not (case.precision and case.auto.rate):
            return case.replicas
        needed = effort.waits_needed(case, case.auto.rate, own.burn_in, own.duration)
        return math.ceil(min(max(needed, self.first_stage), case.replicas))

    def expected_exits(self, point: Point) -> None:
        """It runs until it has enough."""

    def pairs(self, point: Point) -> list[int]:
        return [exit_pair(point), exit_pair(point) + 1]

    def pooled(self, evidence: Evidence, total: bool, first_exits: bool) -> Rates:
        def rows() -> Iterator[Records]:
            return (own for _, own in self._by_point(evidence) if len(own))

        return self.rates(rows, len(evidence.sizes), total)

    def is_hopeless(self, point: Point, rows: Records) -> bool:
        """A median is out of reach once even the low end of its interval is only a bound."""
        found = self.lifetime(point, rows)
        if point.disordered and found.kind == "bound":
            return bool(found.low * math.log(2) >= point.settings.duration / 2)
        if found.kind == "no state" and (point.disordered or point.model.extensions):
            return True
        return found.kind in ("no state", "unknown") and len(rows) >= _MOST_UNWATCHED

    def own_rates(self, rows: Records) -> dict[int, Floats]:
        """One exit says next to nothing of a replica's own rate."""
        return {}

    def doubts(self, evidence: Evidence) -> Iterator[Doubt]:
        yield from draw_doubts(evidence)
        for point, rows in self._by_point(evidence):
            for remark in self.lifetime_remarks(point, rows, evidence):
                yield point.number, exit_pair(point), *remark

    def _by_point(self, evidence: Evidence) -> Iterator[tuple[Point, Records]]:
        for number in (i for i, method in enumerate(evidence.methods) if method is self):
            point = evidence.point(number)
            yield point, self.first_exits(point, evidence.reader(number))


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
