"""The rare method's answers. Each replica is one independent estimate of the rate."""

import warnings
from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.lifetimes import LN_2, Lifetime
from hybridsim.analysis.rates import PAIRS, Rates, rate_percentiles
from hybridsim.analysis.rows import Row
from hybridsim.analysis.spread import Spread, denoised, highest_mean, searched_spread
from hybridsim.analysis.visits import TRANSITION
from hybridsim.config.columns import Values, updated
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.methods.direct.states import slow_swings
from hybridsim.methods.interface import Doubt, Evidence, Flaw, Footprint, Method, Reader, Work
from hybridsim.methods.rare import lifetimes
from hybridsim.methods.rare.estimates import by_estimate, chance_of, estimated_rates, leading_pair
from hybridsim.methods.rare.estimating import Estimating
from hybridsim.methods.rare.forecast import expected_trials
from hybridsim.methods.rare.settings import (
    TrialSettings,
    as_trial,
    conflicts,
    count_routes,
    routes_of,
    targets_of,
)
from hybridsim.methods.rare.subsets import CHAINS
from hybridsim.methods.rare.trials import Trials, starts_of
from hybridsim.methods.rare.waits import may_resonate
from hybridsim.model.records import (
    AGEING,
    ANGLE,
    DRAW,
    ESTIMATE,
    NO_STATE,
    SUMMARY,
    Floats,
    Records,
)
from hybridsim.model.settings import Setup
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point, Unit, start_of

# The settled start decides which oscillators have angles, and so what a checkpoint holds.
_SOLVERS = (
    "simulation/settled.py",
    *(f"theory/{own}.py" for own in ("steady", "synchrony", "orbits", "thresholds")),
)
_DRIFTING_SHARE = 0.4
# A stage's angles are held three times while they are saved.
_BYTES_PER_ANGLE = 6
_BYTES_PER_POOLED = 12_000  # for each oscillator, while its snapshots are sorted


class Rare(Method):
    settled_by: tuple[str, str] | None = ("method: rare", "use method: direct")
    derived = ("time.duration", "time.burn_in")
    name, chosen = "rare", ("rare.settling",)
    sections: tuple[str, ...] = ("rare",)
    sources = ("methods/rare", *_SOLVERS)
    stores_visits, first_exits_only, legend = False, True, "rare method"
    table, columns = "estimates", ESTIMATE.names or ()
    # An estimate is far dearer than a direct replica, and says far more.
    first_stage, stage_multiple = 12, 4

    terms, rates = staticmethod(by_estimate), staticmethod(estimated_rates)
    counted = first_exits = staticmethod(lifetimes.replica_rows)
    lifetime = staticmethod(lifetimes.lifetime)

    def conflicts(self, case: Case) -> Iterator[Fault]:
        return conflicts(case)

    def with_defaults(self, case: Case, min_dwell: float) -> Case:
        case = as_trial(case, min_dwell)
        return updated(case, {"replicas": 0}) if start_of(case).absence else case

    def cost(self, point: Point) -> float:
        return expected_trials(point) * engine_of(point.settings).cost(point)

    def footprint(self, point: Point) -> Footprint:
        N = point.model.sizes[0]
        fixed = sum(table.itemsize for table in (SUMMARY, ESTIMATE, DRAW, AGEING))
        angles = N if point.case.time.ageing or point.state == "I-Off" else _DRIFTING_SHARE * N
        trials, engine = TrialSettings.of(point).trials, engine_of(point.settings)
        stages = _BYTES_PER_ANGLE * angles * trials * 2 * count_routes(point)
        pool = _BYTES_PER_POOLED * N * bool(point.case.time.ageing)
        return Footprint(
            fixed + angles * ANGLE.itemsize,
            fixed + 2 * N * ANGLE.itemsize,
            stages + pool + engine.memory(point, CHAINS),
        )

    def begin(self, unit: Unit) -> tuple[Work, int]:
        return Estimating(unit.point, unit.replicas[0]), 1

    def pairs(self, point: Point) -> list[int]:
        return [PAIRS.index({"from": point.state, "to": target}) for target in targets_of(point)]

    def pooled(self, evidence: Evidence, total: bool, first_exits: bool) -> Rates:
        """The upper ends allow for fast draws that were missed, and for searches that stalled."""
        rates = super().pooled(evidence, total, first_exits)
        for point, rows in self.by_point(evidence):
            rate, high = rates.ratios.value[point.number], rates.ci_high[point.number]
            if not point.is_one_system:
                high[:] = np.maximum(high, rate * highest_mean(lifetimes.searches_of(rows)))
            if chance_of(rows).any() and lifetimes.as_searched(point, rows).kind == "bound":
                high += lifetimes.hidden_chance(rows).sum() / rows["waiting"].sum()
        return rates

    def is_hopeless(self, point: Point, rows: Records) -> bool:
        """More replicas cannot mend a search that stalls, or a rate that has no plateau."""
        found = self.lifetime(point, rows)
        if not found.share or found.kind == "no state":
            return found.kind == "no state"
        if not found.value > 0:  # A few replicas can be unlucky.
            return not chance_of(rows).any() or len(rows) >= 2 * self.first_stage
        return found.low * LN_2 > rows["watch"].max() and may_resonate(point.model, point.state)

    def spread(self, point: Point, rows: Records, found: Lifetime) -> Spread:
        return searched_spread(lifetimes.searches_of(rows), found, TrialSettings.of(point).settling)

    def caveat(self, point: Point) -> str:
        target, *others = targets_of(point)
        return "" if others else f"It counts only the exits to {target}, as rare.target asks."

    def without_state(self, point: Point, evidence: Evidence) -> int:
        stored = evidence.by_point(self.table, ("point", "has_source"), point.number)
        return sum(int(np.sum(rows["has_source"] == 0)) for rows in stored)

    def own_rates(self, point: Point, rows: Records) -> dict[int, Floats]:
        """The searches' own noise is taken out. The rates are those of all exits together."""
        if not len(rows):
            return {}
        return {leading_pair(rows): denoised(lifetimes.searches_of(rows))}

    def disorder(self, point: Point, rows: Records, pair: int, evidence: Evidence) -> Row:
        counted = dict.fromkeys(("error_ratio", "never_flickered", "ci_low", "ci_high"))
        return rate_percentiles(self.own_rates(point, rows)[pair], "nearest") | counted

    def flaws(self, evidence: Evidence) -> Iterator[tuple[int, Flaw]]:
        from hybridsim.methods.rare.flaws import flaws  # It needs SciPy.

        yield from slow_swings(evidence)
        for point, rows in self.by_point(evidence):
            probes = evidence.reader(point.number)("ageing")
            for flaw in flaws(point, rows, probes):
                yield point.number, flaw

    def doubts(self, evidence: Evidence) -> Iterator[Doubt]:
        for point, rows in self.by_point(evidence):
            unfollowed = point.state != "S-P" and not TrialSettings.of(point).follow
            if unfollowed and point.lacks("S-P"):
                note = (
                    "There is no S-P to stay in here, and these exits were not followed to their "
                    "end. To see where they lead, run the point into a new file."
                )
                yield point.number, leading_pair(rows), "passage", note

    def predicted_rate(self, point: Point, N: list[float] | None) -> Floats | None:
        from hybridsim.theory.escape import Escape  # It needs SciPy.

        return Escape(point.model).rate(N)

    def variations(self, point: Point) -> dict[str, Values]:
        rare = TrialSettings.of(point)
        hold = rare.hold and rare.hold + rare.settling
        return {"settling * 2": {"rare.settling": 2 * rare.settling, "rare.hold": hold}}

    def shown_run(self, unit: Unit, stored: Reader) -> Setup:
        """It is the trial in which the replica found a transition, or else came nearest."""
        point, (replica,) = unit
        if not len(estimates := stored("estimates")):
            raise InputError(
                f"Replica {replica} of point {point.number} has not been run, so it has found no "
                "transition to replay. Choose one that has."
            )
        starts, routes = starts_of(point, replica), routes_of(point)
        if len(angles := stored("angles")["angle"]) != starts.size:
            raise InputError(
                f"The stored angles of replica {replica} do not fit its start, as this processor "
                "or release solves it. Replay it where it was run, or choose another."
            )
        route = routes[-1 if estimates["other_probability"] > estimates["probability"] else 0]
        return Trials(point, replica, starts, route).setup(angles)

    def check_replay(self, unit: Unit, stored: Reader, visits: Records) -> None:
        (point, (replica,)), (exit_time,) = unit, stored("estimates")["exit_time"]
        if np.isnan(exit_time):
            message = f"Replica {replica} found no transition. This is the trial that came nearest."
            warnings.warn(message, HybridsimWarning, stacklevel=3)
        elif not np.isclose(visits["start"], exit_time, 0, point.settings.dt).any():
            warnings.warn(
                f"The replay of replica {replica} lacks the transition found at t = "
                f"{exit_time:.4g}. Another processor or release rounds differently, and the "
                "transition was a close call. Replay it where it was run, or choose another.",
                HybridsimWarning,
                stacklevel=3,
            )

    def transitions(self, point: Point, read: Reader, first_exits: bool) -> Records:
        """An exit is stored by where it ends, but the detector may first see a passage."""
        rows = (estimates := read(self.table))[~np.isnan(estimates["exit_time"])]
        found = np.zeros(len(rows), TRANSITION)
        found["point"], found["replica"], found["t"] = (
            point.number,
            rows["replica"],
            rows["exit_time"],
        )
        found["from_state"], found["to_state"] = rows["from_state"], NO_STATE
        return found
