"""The rare method's answers. Each replica is one independent estimate of the rate."""

import warnings
from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.intervals import spread_of
from hybridsim.analysis.lifetimes import Lifetime, mean_lifetime, typical_lifetime
from hybridsim.analysis.rates import PAIRS, Rates
from hybridsim.analysis.transitions import TRANSITION
from hybridsim.config.columns import Values, updated
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.engines import engine_of
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.methods.interface import (
    Doubt,
    Evidence,
    Footprint,
    Method,
    Reader,
    Remark,
    Work,
)
from hybridsim.methods.rare.doubts import doubts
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
from hybridsim.model.records import AGEING, ANGLE, ESTIMATE, NO_STATE, SUMMARY, Floats, Records
from hybridsim.model.settings import Setup
from hybridsim.points.point import Point, Unit, start_of
from hybridsim.tables.rows import Row

# The settled start decides which oscillators have angles, and so what a checkpoint holds.
_SOLVERS = (
    "points/settled.py",
    *(f"theory/{own}.py" for own in ("steady", "locking", "orbits", "unequal")),
)
_DRIFTING_SHARE = 0.4
# A stage's angles are held three times while they are saved.
_BYTES_PER_ANGLE = 6
_BYTES_PER_POOLED = 12_000  # for each oscillator, while its snapshots are sorted
_ABOUT_POOLING = ("no plateau", "no state", "one replica", "few graphs", "too rare")


class Rare(Method):
    settled_by: tuple[str, str] | None = ("method: rare", "use method: direct")
    derived = ("time.duration", "time.burn_in")
    name, chosen = "rare", ("rare.settling",)
    sections: tuple[str, ...] = ("rare",)
    sources = ("methods/rare", *_SOLVERS)
    stores_visits, first_exits_only, legend = False, True, "rare method"
    table, columns = "estimates", ESTIMATE.names or ()
    # An estimate is far dearer than a direct replica, and says far more.
    first_stage, stage_multiple = 16, 4

    terms, rates = staticmethod(by_estimate), staticmethod(estimated_rates)

    def conflicts(self, case: Case) -> Iterator[Fault]:
        return conflicts(case)

    def with_defaults(self, case: Case, min_dwell: float) -> Case:
        case = as_trial(case, min_dwell)
        return updated(case, {"replicas": 0}) if start_of(case).absence else case

    def cost(self, point: Point) -> float:
        return expected_trials(point) * engine_of(point.settings).cost(point)

    def footprint(self, point: Point) -> Footprint:
        N, fixed = point.model.sizes[0], SUMMARY.itemsize + ESTIMATE.itemsize + AGEING.itemsize
        angles = N if point.case.time.ageing or point.state == "I-Off" else _DRIFTING_SHARE * N
        trials, engine = TrialSettings.of(point).trials, engine_of(point.settings)
        stages = _BYTES_PER_ANGLE * angles * trials * count_routes(point)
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

    def errors(self, point: Point, rows: Records) -> dict[int, float]:
        """The precision is that of all the exits that it seeks, together."""
        pair = leading_pair(rows) if len(rows) else self.pairs(point)[0]
        return {pair: float(self._totals(point, rows).relative_errors[0, pair])}

    def is_hopeless(self, point: Point, rows: Records) -> bool:
        kind = self.lifetime(point, rows).kind
        beyond_reach = not chance_of(rows).any() or (kind == "bound" and not point.disordered)
        return beyond_reach or kind == "no state"

    def first_exits(self, point: Point, read: Reader) -> Records:
        return read(self.table)

    def lifetime(self, point: Point, rows: Records) -> Lifetime:
        if not rows["has_source"].any() or not rows["waiting"].any():
            return Lifetime("no state")
        if not point.disordered:
            found = mean_lifetime(self._totals(point, rows), leading_pair(rows))
            # Searches that gave up count as 0, so the mean of mostly those is far too low a rate.
            gave_up = (chance_of(rows) == 0) & (rows["below_least_rate"] == 1)
            return Lifetime("bound", low=found.low) if gave_up.mean() > 0.5 else found
        stays = rows["waiting"] > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            chances = chance_of(rows), np.maximum(rows["bound"], rows["other_bound"])
            lifetimes, bounds = (np.where(stays, rows["waiting"] / own, 0) for own in chances)
        return typical_lifetime(lifetimes, bounds)

    def lifetime_remarks(self, point: Point, rows: Records, evidence: Evidence) -> Iterator[Remark]:
        if len(targets := targets_of(point)) == 1:
            yield "one target", f"Only exits to {targets[0]} were sought, so it may be shorter."
        for kind, note in _remarks(point, rows, evidence.reader(point.number)("ageing")):
            if not (point.disordered and kind in _ABOUT_POOLING):
                yield kind, note

    def _totals(self, point: Point, rows: Records) -> Rates:
        return self.rates_of(rows, total=len(targets_of(point)) > 1)

    def without_state(self, point: Point, evidence: Evidence) -> int:
        stored = evidence.by_point(self.table, ("point", "has_source"), point.number)
        return sum(int(np.sum(rows["has_source"] == 0)) for rows in stored)

    def own_rates(self, rows: Records) -> dict[int, Floats]:
        """A replica's rate is infinite if every trial had left before the window."""
        if not len(rows):
            return {}
        chances, waiting = by_estimate(rows)
        rates = np.divide(chances, waiting, out=np.full(chances.shape, np.inf), where=waiting > 0)
        found = np.flatnonzero(chances.any(0)).tolist() or [leading_pair(rows)]
        return {pair: rates[:, pair] for pair in found}

    def disorder(self, rows: Records, pair: int, evidence: Evidence) -> Row:
        counted = dict.fromkeys(("error_ratio", "never_flickered", "ci_low", "ci_high"))
        return spread_of(self.own_rates(rows)[pair], "nearest") | counted

    def doubts(self, evidence: Evidence) -> Iterator[Doubt]:
        stored = evidence.by_point("ageing", AGEING.names or ())
        probes = {rows["point"][0]: rows for rows in stored}
        for rows in evidence.by_point(self.table, self.columns):
            point = evidence.point(rows["point"][0])
            probed = probes.get(point.number, np.zeros(0, AGEING))
            for remark in _remarks(point, rows, probed):
                yield point.number, leading_pair(rows), *remark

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


def _remarks(point: Point, estimates: Records, probes: Records) -> list[Remark]:
    from hybridsim.methods.rare.plateau import ageing_doubts  # It needs SciPy.

    return [*doubts(point, estimates), *ageing_doubts(point, estimates, probes)]
