"""Run units on a pool of threads, and hand what they produce to the store."""

import itertools
import os
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np
from tqdm import tqdm

from hybridsim.config.schema import Config
from hybridsim.kernels.batch import Batch, load_kernel
from hybridsim.plan.draws import draw
from hybridsim.plan.units import Unit, cost, schedule, step_cost
from hybridsim.store.parts import Parts
from hybridsim.store.spool import Spool

_BAR = "{percentage:3.0f}%|{bar}| {elapsed} elapsed, {remaining} left"


class _Stopped(Exception):
    pass


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def execute(config: Config, gaps: list[Unit], parts: Parts, threads: int, progress: bool) -> None:
    """Run the replicas in `gaps`. However this ends, the units that finished are stored.

    The kernel releases the GIL, so plain threads use every core. Numba's own threading layers
    would not survive a fork, or two calls at once.
    """
    load_kernel()
    units = schedule(gaps, threads)
    running: set[Future[Spool]] = set()
    stop, lock = threading.Event(), threading.Lock()
    # `disable=None` hides the bar unless standard error is a terminal.
    disable = None if progress else True
    bar = tqdm(total=sum(map(cost, gaps)), bar_format=_BAR, smoothing=0, disable=disable)

    def report(work: int) -> None:
        with lock:
            bar.update(work)
        if stop.is_set():
            raise _Stopped

    pool = ThreadPoolExecutor(threads)
    try:
        while True:
            # A short queue keeps threads busy while a part is written, and memory bounded.
            for unit in itertools.islice(units, 3 * threads - len(running)):
                running.add(pool.submit(_run_unit, config, unit, parts, report))
            if not running:
                break
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                running.remove(future)
                parts.add(future.result())
            parts.flush_if_due()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
        bar.close()
        for future in running:
            if not future.cancelled() and not future.exception():
                parts.add(future.result())
        parts.flush()


def _run_unit(config: Config, unit: Unit, parts: Parts, report: Callable[[int], None]) -> Spool:
    point, replicas = unit
    recorded = np.isin(np.arange(replicas.start, replicas.stop), config.series.replicas)
    stride = recorded * point.settings.stride(config.series.interval)
    draws = draw(config.seed, point.model, point.initial, replicas)
    batch = Batch(point.settings, draws, stride, point.schedules, point.number, replicas.start)
    spool, each_step = Spool(parts.folder, point.number, replicas), step_cost(point)
    try:
        for steps, visits, samples in batch.run():
            spool.add("visits", visits)
            spool.add("series", samples)
            report(steps * each_step)
        spool.add("replicas", batch.summaries)
    except BaseException:
        spool.close()
        raise
    return spool
