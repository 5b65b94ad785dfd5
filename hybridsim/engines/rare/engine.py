"""The rare method as an engine. Each replica is one independent estimate of the rate."""

import warnings
from collections.abc import Callable

import numpy as np

from hybridsim.engines.direct import Direct
from hybridsim.engines.interface import Engine, Footprint, Job, Replay, Simulation
from hybridsim.engines.rare.effort import expected_trials, trial_cost
from hybridsim.engines.rare.subsets import CHAINS
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.model.records import ANGLE, ESTIMATE, SUMMARY, Records
from hybridsim.plan.points import Point

_SOLVERS = ("settled", "states", "locking", "orbits")
_ANGLES_PER_OSCILLATOR = 0.4
# A stage's angles are held three times while they are saved.
_BYTES_PER_ANGLE = 6


class Rare(Engine):
    # The settled start decides which oscillators have angles, and so what a checkpoint holds.
    sources = ("engines/rare", *Direct.sources, *(f"plan/{name}.py" for name in _SOLVERS))

    def group_size(self, point: Point) -> int:
        return 1

    def cost(self, point: Point) -> float:
        return expected_trials(point) * trial_cost(point)

    def footprint(self, point: Point) -> Footprint:
        N, fixed = point.model.sizes[0], SUMMARY.itemsize + ESTIMATE.itemsize
        stage = _BYTES_PER_ANGLE * _ANGLES_PER_OSCILLATOR * N * point.rare.trials
        return Footprint(
            fixed + _ANGLES_PER_OSCILLATOR * N * ANGLE.itemsize,
            fixed + 2 * N * ANGLE.itemsize,
            stage + CHAINS * Direct().footprint(point).memory,
        )

    def load(self, point: Point) -> None:
        Direct().load(point)

    def start(self, job: Job, checkpoint: bytes = b"") -> Simulation:
        from hybridsim.engines.rare.estimating import Estimating

        return Estimating(job, checkpoint)

    def replay(self, job: Job, stored: Callable[[str], Records]) -> Replay:
        """The trial in which the replica found a transition or, failing that, came nearest."""
        from hybridsim.engines.rare.trials import Trials

        (replica,), point = job.replicas, job.point
        if not len(estimates := stored("estimates")):
            raise InputError(
                f"Replica {replica} of point {point.number} has not been run, so it has found no "
                "transition to replay. Choose one that has."
            )
        trials = Trials(job.seed, point, replica)
        if len(angles := stored("angles")["angle"]) != trials.starts.size:
            raise InputError(
                f"The stored angles of replica {replica} do not fit its start, as this processor "
                "or release solves it. Replay it where it was run, or choose another."
            )
        visits, series = trials.trace(angles, point.settings.stride(job.series.interval))
        (exit_time,) = estimates["exit_time"]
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
        draws = trials.starts.draws(angles[None])
        beta = np.broadcast_to(draws.beta[0], point.model.sizes[1])
        return Replay(series, visits, np.array(draws.omega[0]), np.array(beta))
