"""The rare method's answers. Each replica is one independent estimate of the rate."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np

from hybridsim.analysis.intervals import spread_of
from hybridsim.analysis.rates import PAIRS
from hybridsim.config.columns import Values
from hybridsim.engines import engine_of
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.methods.interface import Doubt, Evidence, Footprint, Method, Replay, Work
from hybridsim.methods.rare.doubts import doubts
from hybridsim.methods.rare.estimates import by_estimate, estimated_rates, leading_pair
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
from hybridsim.model.records import AGEING, ANGLE, ESTIMATE, SUMMARY, Floats, Records
from hybridsim.model.settings import Setup
from hybridsim.points.point import Point, Unit
from hybridsim.tables.rows import Row

# The settled start decides which oscillators have angles, and so what a checkpoint holds.
_SOLVERS = ("points/settled.py", "theory/steady.py", "theory/locking.py", "theory/orbits.py")
_DRIFTING_SHARE = 0.4
# A stage's angles are held three times while they are saved.
_BYTES_PER_ANGLE = 6
_BYTES_PER_POOLED = 12_000  # for each oscillator, while its snapshots are sorted


class Rare(Method):
    settled_by, derived = ("method: rare", "use method: direct"), ("time.duration", "time.burn_in")
    chosen = ("rare.settling",)
    sources = ("methods/rare", *_SOLVERS)
    stores_visits, first_exits_only, legend = False, True, "rare method"
    table, columns = "estimates", ESTIMATE.names or ()
    # An estimate is far dearer than a direct replica, and says far more.
    first_stage, stage_multiple = 16, 4

    conflicts, with_defaults = staticmethod(conflicts), staticmethod(as_trial)
    terms, rates = staticmethod(by_estimate), staticmethod(estimated_rates)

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
            stages + pool + min(CHAINS, engine.batch_size) * engine.memory(point),
        )

    def begin(self, unit: Unit) -> tuple[Work, int]:
        return Estimating(unit.point, unit.replicas[0]), 1

    def pairs(self, point: Point) -> list[int]:
        return [PAIRS.index({"from": point.state, "to": target}) for target in targets_of(point)]

    def judged_in_total(self, point: Point) -> bool:
        return len(targets_of(point)) > 1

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
        from hybridsim.methods.rare.plateau import ageing_doubts  # It needs SciPy.

        stored = evidence.by_point("ageing", AGEING.names or ())
        probes = {rows["point"][0]: rows for rows in stored}
        for rows in evidence.by_point(self.table, self.columns):
            point = evidence.point(rows["point"][0])
            probed = probes.get(point.number, np.zeros(0, AGEING))
            for remark in (*doubts(point, rows), *ageing_doubts(point, rows, probed)):
                yield point.number, leading_pair(rows), *remark

    def predicted_rate(self, point: Point, N: list[float] | None) -> Floats | None:
        from hybridsim.theory.escape import Escape  # It needs SciPy.

        return Escape(point.model).rate(N)

    def variations(self, point: Point) -> dict[str, Values]:
        rare = TrialSettings.of(point)
        hold = rare.hold and rare.hold + rare.settling
        return {"settling * 2": {"rare.settling": 2 * rare.settling, "rare.hold": hold}}

    def shown_run(self, unit: Unit, stored: Callable[[str], Records]) -> Setup:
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

    def replay(self, unit: Unit, stored: Callable[[str], Records]) -> Replay:
        (point, (replica,)), setup = unit, self.shown_run(unit, stored)
        found, (exit_time,) = engine_of(point.settings).run(setup), stored("estimates")["exit_time"]
        if np.isnan(exit_time):
            message = f"Replica {replica} found no transition. This is the trial that came nearest."
            warnings.warn(message, HybridsimWarning, stacklevel=3)
        elif not np.isclose(found["visits"]["start"], exit_time, 0, point.settings.dt).any():
            warnings.warn(
                f"The replay of replica {replica} lacks the transition found at t = "
                f"{exit_time:.4g}. Another processor or release rounds differently, and the "
                "transition was a close call. Replay it where it was run, or choose another.",
                HybridsimWarning,
                stacklevel=3,
            )
        start = setup.draws.rows(0)
        beta = np.broadcast_to(start.beta, point.model.sizes[1])
        return Replay(found["series"], found["visits"], np.array(start.omega), np.array(beta))
