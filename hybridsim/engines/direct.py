"""The direct method: step each replica for the whole duration, and count its transitions."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from hybridsim.engines.interface import Engine, Footprint, Job, Output, Replay, Simulation
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.kernels.group_size import group_size
from hybridsim.model.records import SERIES, SUMMARY, VISIT, Records
from hybridsim.model.settings import Draws, Settings
from hybridsim.model.system import Trajectory
from hybridsim.plan.draws import draw
from hybridsim.plan.points import Point

if TYPE_CHECKING:
    from hybridsim.kernels.batch import Batch, Produced

# Costs follow the measurements in docs/performance.md.
_GROUP_STEP, _REPLICA_STEP = 150, 8
_SPREAD_LAGS_STEP, _EACH_SWITCH, _EACH_FAST_SWITCH = 150, 0.4, 0.15
_SETUP_STEPS = 150
# The fewer oscillators are locked, the more the fast path has to step.
_FAST_OSCILLATOR = {"S-On": 0.1, "S-P": 0.13, "I-Off": 0.4, "random": 0.25}
# Where systems flicker most, a visit lasts about this many min_dwell.
_DWELLS_PER_VISIT = 7
# Such large replicas gain so little from a group that an even share of the work comes first.
_ALONE_FROM = 8192
_BYTES_PER_VALUE = 100
_MOST_SAMPLES = 50_000_000


class Direct(Engine):
    sources: tuple[str, ...] = ("engines/direct.py",)

    def group_size(self, point: Point) -> int:
        N = point.model.sizes[0]
        return 1 if N >= _ALONE_FROM else group_size(N, point.settings.fast)

    def cost(self, point: Point) -> float:
        return (point.settings.steps + _SETUP_STEPS) * step_cost(point)

    def footprint(self, point: Point) -> Footprint:
        most = point.settings.duration // point.settings.min_dwell
        visits = np.array([min(most, 1 + most / _DWELLS_PER_VISIT), most])
        disk, disk_at_most = (SUMMARY.itemsize + visits * VISIT.itemsize).tolist()
        return Footprint(disk, disk_at_most, _BYTES_PER_VALUE * sum(point.model.sizes))

    def load(self, point: Point) -> None:
        from hybridsim.kernels.batch import load_kernel

        load_kernel(point.settings.fast)

    def start(self, job: Job, checkpoint: bytes = b"") -> Simulation:
        batch = start_batch(job)
        if checkpoint:
            batch.restore(checkpoint)
        return _Stepping(batch, job.point.settings.steps)

    def replay(self, job: Job, stored: Callable[[str], Records]) -> Replay:
        check_samples(job)
        batch = start_batch(job)
        visits, series = map(np.concatenate, zip(*filter(None, batch.run()), strict=True))
        warn_if_parted(job, visits, stored("visits"))
        return Replay(series, visits, np.array(batch.draws.omega[0]), np.array(batch.draws.beta[0]))


class _Stepping:
    def __init__(self, batch: "Batch", steps: int) -> None:
        self._batch, self._slices, self._steps = batch, batch.run(), steps

    @property
    def finished(self) -> bool:
        return self._batch.finished

    @property
    def progress(self) -> float:
        return self._batch.steps_taken / self._steps

    def advance(self) -> Output:
        output = _by_table(next(self._slices))
        return [*output, ("replicas", self._batch.summaries)] if self.finished else output

    def checkpoint(self) -> tuple[Output, bytes]:
        return _by_table(self._batch.drain()), self._batch.save()


def check_samples(job: Job) -> None:
    settings = job.point.settings
    if settings.steps > _MOST_SAMPLES * settings.stride(job.series.interval):
        least = 1.1 * settings.duration / _MOST_SAMPLES
        raise InputError(f"That is too many samples. Give an interval of {least:.2g} or more.")


def warn_if_parted(job: Job, visits: Records, before: Records) -> None:
    if len(before) and not np.array_equal(visits, before):
        warnings.warn(
            f"The replay of replica {job.replicas[0]} parts from the stored one. It has the "
            "same draws, but another processor or release rounds differently, and chaos "
            "amplifies that. Replay it where it was run for the same visits.",
            HybridsimWarning,
            stacklevel=4,
        )


def step_cost(point: Point) -> int:
    """Of one step of one replica. Spread lags are taken to be in S-P, where they cost most."""
    N, M = point.model.sizes
    fast = point.settings.fast
    each = _EACH_FAST_SWITCH if fast else _EACH_SWITCH
    switches = _SPREAD_LAGS_STEP + each * M if point.model.phase_lags.spread else 0
    oscillators = N * _FAST_OSCILLATOR[point.initial.state] if fast else N
    return round(_GROUP_STEP / group_size(N, fast) + _REPLICA_STEP + oscillators + switches)


def start_batch(job: Job) -> "Batch":
    from hybridsim.kernels.batch import Batch

    seed, series, point, replicas = job
    stride = np.zeros(len(replicas), int)
    recorded = [i - replicas.start for i in series.replicas if i in replicas]
    stride[recorded] = point.settings.stride(series.interval)
    draws = draw(seed, point.model, point.initial, replicas)
    return Batch(point.settings, draws, stride, point.schedules, point.number, replicas.start)


def trajectory(settings: Settings, draws: Draws, stride: int) -> Trajectory:
    """Of the one replica in `draws`, sampled every `stride` steps."""
    from hybridsim.kernels.batch import Batch

    batch = Batch(settings, draws, np.array([stride]))
    series = np.empty((len(SERIES), -(-settings.steps // stride) + 1))
    filled = 0
    for _, samples in filter(None, batch.run()):
        series[:, filled : filled + len(samples)] = [samples[name] for name in SERIES]
        filled += len(samples)
    return Trajectory(**dict(zip(SERIES, series, strict=True)), final=batch.final_state())


def _by_table(produced: "Produced | None") -> Output:
    return [("visits", produced.visits), ("series", produced.samples)] if produced else []
