"""Run the replicas of the rare method. Each is one independent estimate of the rate."""

import warnings
from collections.abc import Iterator

import numpy as np

from hybridsim.config.columns import Values, updated
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.methods.interface import Footprint, Reader, Sampler, Work
from hybridsim.methods.rare.forecast import expected_trials
from hybridsim.methods.rare.replica import Replica
from hybridsim.methods.rare.settings import (
    TrialSettings,
    as_trial,
    conflicts,
    count_routes,
    routes_of,
)
from hybridsim.methods.rare.subsets import CHAINS
from hybridsim.methods.rare.trials import Trials, starts_of
from hybridsim.model.records import AGEING, ANGLE, DRAW, ESTIMATE, SUMMARY, Records
from hybridsim.model.settings import Setup
from hybridsim.model.step_size import MANY
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point, Unit, start_of

# The settled start decides which oscillators have angles, and so what a checkpoint holds.
_SOLVERS = ("simulation/settled.py", "theory")
_DRIFTING_SHARE = 0.4
# A stage's angles are held three times while they are saved.
_BYTES_PER_ANGLE = 6
_BYTES_PER_POOLED = 12_000  # for each oscillator, while its snapshots are sorted


class Rare(Sampler):
    """The sampler that searches for exits among short trials, and stores the chance of one."""

    sources = ("methods/rare", *_SOLVERS)

    def conflicts(self, case: Case) -> Iterator[Fault]:
        return conflicts(case)

    def with_defaults(self, case: Case, min_dwell: float) -> Case:
        case = as_trial(case, min_dwell)
        return updated(case, {"replicas": 0}) if start_of(case).absence else case

    def finer_steps(self, case: Case) -> int:
        """A rare ignition of few oscillators needs them all, even those too fast for the step."""
        is_small = case.model.sizes[0] < MANY and not case.model.extensions
        return 2 if is_small and case.initial.state == "I-Off" else 1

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
        return Replica(unit.point, unit.replicas[0]), 1

    def variations(self, point: Point) -> dict[str, Values]:
        rare = TrialSettings.of(point)
        hold = rare.hold and rare.hold + rare.settling
        return {"settling * 2": {"rare.settling": 2 * rare.settling, "rare.hold": hold}}

    def shown_run(self, unit: Unit, stored: Reader, until: float = 0) -> Setup:
        """Set up the trial in which the replica found a transition, or else came nearest."""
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
        setup = Trials(point, replica, starts, route).setup(angles)
        is_short = until > point.settings.duration
        return setup._replace(settings=point.lasting(until).settings) if is_short else setup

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
