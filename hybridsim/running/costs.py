"""Estimate the time, disk space and memory that a sweep will take, by timing a little of it.

This only informs the user. Work is divided by counted costs, on which all machines agree.
"""

import itertools
import logging
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hybridsim.analysis.rows import Row
from hybridsim.config.schema import Series
from hybridsim.errors import InputError
from hybridsim.methods import likely_replicas, sampler_of
from hybridsim.model.records import SAMPLE, Floats
from hybridsim.running.tasks import Simulation
from hybridsim.simulation.engine import SECONDS_PER_COST, require_compiler
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point, Unit
from hybridsim.sweeps.sweep import Sweep

_BUFFER_BYTES = 3e7
_START_SECONDS, _POINT_SECONDS = 0.9, 1e-3
_SPECIMENS, _SECONDS_EACH = 8, 0.06
# A compilation takes about 10 seconds. It is spent only on a sweep that is far longer.
_WORTH_COMPILING = 600.0
# A replica that needs more memory than this is too slow to set up.
_MOST_BYTES = 1e8

_log = logging.getLogger(__name__)


def estimate(sweep: Sweep, threads: int | None = None) -> Row:
    """Estimate what a sweep takes, with the replicas that its methods think likely.

    Disk use peaks at the merge, which holds the records twice.
    Times are those of a typical processor or, given `threads`, of this one with so many at work.
    """
    series, points = sweep.config.series, sweep.points
    replicas = expected_replicas(sweep)
    seconds = replica_seconds(sweep, threads) if threads else typical_seconds(sweep)
    overhead = _START_SECONDS + _POINT_SECONDS * len(points)
    disk, disk_at_most, memory = np.array([sampler_of(p).footprint(p) for p in points]).T
    samples = len(set(series.replicas)) * sum(
        point.settings.steps // point.settings.stride(series.interval) + 1 for point in points
    )
    return {
        "points": len(points),
        "replicas": int(replicas.sum()),
        "core_hours": (overhead + float(replicas @ seconds)) / 3600,
        "longest_replica_seconds": float(seconds.max(where=replicas > 0, initial=0)),
        "disk_MB": 2 * (float(replicas @ disk) + samples * SAMPLE.itemsize) / 1e6,
        "disk_MB_at_most": 2 * (float(replicas @ disk_at_most) + samples * SAMPLE.itemsize) / 1e6,
        "memory_MB_per_thread": (_BUFFER_BYTES + float(memory.max())) / 1e6,
    }


def memory_per_thread(points: list[Point]) -> float:
    """Estimate the bytes that a thread needs for the largest of some points."""
    return _BUFFER_BYTES + max(sampler_of(point).footprint(point).memory for point in points)


def expected_replicas(sweep: Sweep) -> Floats:
    """Give the number of replicas that each point is expected to run."""
    return np.array(list(map(likely_replicas, sweep.points)), float)


def typical_seconds(sweep: Sweep) -> Floats:
    """Give each point's core-seconds of one replica on a typical processor."""
    return np.array([sampler_of(point).cost(point) * SECONDS_PER_COST for point in sweep.points])


def replica_seconds(sweep: Sweep, threads: int) -> Floats:
    """Give each point's core-seconds of one replica, when `threads` run side by side.

    The points that are timed, the *specimens*, are spread evenly over the sweep's cost. If none
    can be, a note says so, and the times are those of a typical processor.
    """
    points, nominal = sweep.points, typical_seconds(sweep)
    by_cost = np.argsort(nominal, kind="stable")
    spent = np.cumsum((nominal * expected_replicas(sweep))[by_cost])
    if not spent[-1]:
        return nominal
    marks = (np.arange(_SPECIMENS) + 0.5) / _SPECIMENS * spent[-1]
    try:
        require_compiler()
        specimens = by_cost[np.searchsorted(spent, marks)]
        chosen = [i for i in specimens if _can_be_timed(points[i], spent[-1])]
        with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(threads) as pool:
            # Each specimen takes other replicas, since their frequencies set their costs.
            firsts = itertools.count(step=1000)
            measured = np.array(list(pool.map(_timed_seconds, [points[i] for i in chosen], firsts)))
    except InputError:
        chosen = []
    if not chosen:
        _log.warning(
            "note: The times are for a typical processor, and can be off by a factor of two. "
            "Once a small run has compiled the kernel, `check` measures them on this one."
        )
        return nominal
    return nominal * float(np.mean(measured / nominal[chosen]))


def _can_be_timed(point: Point, sweep_seconds: float) -> bool:
    """Whether a point can be timed at little cost. If so, its kernel is loaded."""
    engine = engine_of(point.settings)
    if sampler_of(point).footprint(point).memory > _MOST_BYTES:
        return False
    if sweep_seconds > _WORTH_COMPILING:
        engine.load(point.settings)
    return engine.load_if_cached(point.settings)


def _timed_seconds(point: Point, first: int) -> float:
    """Time one replica, in core-seconds. One that is not finished in time is extrapolated."""
    seconds, replicas = 0.0, 0
    size, deadline = sampler_of(point).group_size(point), time.thread_time() + _SECONDS_EACH
    while (begun := time.thread_time()) < deadline:
        size = min(size, point.case.replicas)
        numbers = range(first + replicas, first + replicas + size)
        simulation = Simulation(Unit(point._replace(series=Series()), numbers))
        ready = time.thread_time()
        while not simulation.finished:
            simulation.advance()
            if simulation.progress and time.thread_time() >= deadline:
                break
        seconds += ready - begun + (time.thread_time() - ready) * size / simulation.progress
        replicas, size = replicas + size, 2 * size
    return seconds / replicas
