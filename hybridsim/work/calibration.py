"""Turn a sweep's costs into seconds on this processor, by timing a little of it.

This only informs the user. Work is divided by the costs themselves, on which all machines agree.
"""

import logging
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hybridsim.config.schema import Series
from hybridsim.engines import engine_of
from hybridsim.engines.compiler import require_compiler
from hybridsim.engines.interface import SECONDS_PER_COST, Job
from hybridsim.errors import InputError
from hybridsim.model.records import Floats
from hybridsim.plan.points import Point
from hybridsim.plan.sweep import Sweep

_SPECIMENS, _SECONDS_EACH = 8, 0.06
# A compilation takes about 20 seconds. It is spent only on a sweep that is far longer.
_WORTH_COMPILING = 600.0
# A replica that needs more memory than this is too slow to set up.
_MOST_BYTES = 1e8

_log = logging.getLogger(__name__)


def typical_seconds(sweep: Sweep) -> Floats:
    """For each point, the core-seconds of one replica on a typical processor."""
    return np.array([engine_of(point).cost(point) * SECONDS_PER_COST for point in sweep.points])


def replica_seconds(sweep: Sweep, threads: int) -> Floats:
    """For each point, the core-seconds of one replica, when `threads` run side by side.

    The points that are timed, the *specimens*, are spread evenly over the sweep's cost. If none
    can be, a note says so, and the times are those of a typical processor.
    """
    points, nominal = sweep.points, typical_seconds(sweep)
    by_cost = np.argsort(nominal, kind="stable")
    spent = np.cumsum((nominal * [point.case.replicas for point in points])[by_cost])
    marks = (np.arange(_SPECIMENS) + 0.5) / _SPECIMENS * spent[-1]
    try:
        require_compiler()
        chosen = [i for i in by_cost[np.searchsorted(spent, marks)] if _load(points[i], spent[-1])]
        with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(threads) as pool:
            # Each specimen takes other replicas, since their frequencies set their costs.
            jobs = [(sweep.config.seed, points[i], 1000 * j) for j, i in enumerate(chosen)]
            measured = np.array(list(pool.map(lambda job: _time(*job), jobs)))
    except InputError:
        chosen = []
    if not chosen:
        _log.warning(
            "note: The times are for a typical processor, and can be off by a factor of two. "
            "Once a small run has compiled the kernel, `check` measures them on this one."
        )
        return nominal
    return nominal * float(np.mean(measured / nominal[chosen]))


def _load(point: Point, sweep_seconds: float) -> bool:
    """Whether the point can be timed at little cost."""
    engine = engine_of(point)
    if engine.footprint(point).memory > _MOST_BYTES:
        return False
    if sweep_seconds > _WORTH_COMPILING:
        engine.load(point)
    return engine.load_if_cached(point)


def _time(seed: int, point: Point, first: int) -> float:
    """The core-seconds of one replica. One that is not finished in time is extrapolated."""
    engine, seconds, replicas = engine_of(point), 0.0, 0
    size, deadline = engine.group_size(point), time.thread_time() + _SECONDS_EACH
    while (begun := time.thread_time()) < deadline:
        size = min(size, point.case.replicas)
        job = Job(seed, Series(), point, range(first + replicas, first + replicas + size))
        simulation = engine.start(job)
        ready = time.thread_time()
        while not simulation.finished and (
            time.thread_time() < deadline or not simulation.progress
        ):
            simulation.advance()
        seconds += ready - begun + (time.thread_time() - ready) * size / simulation.progress
        replicas, size = replicas + size, 2 * size
    return seconds / replicas
