"""Keep threads or an executor busy with tasks, and save what they bring back."""

import itertools
import sys
import threading
import time
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from tqdm import tqdm

from hybridsim.execution import signals
from hybridsim.execution.tasks import Progress, Task, run_task
from hybridsim.kernels.batch import load_kernel
from hybridsim.kernels.version import kernel_version
from hybridsim.plan.sweep import Sweep
from hybridsim.store import parts
from hybridsim.store.unit_buffer import UnitBuffer
from hybridsim.work.costs import step_cost
from hybridsim.work.units import Unit, split_work

_BAR = "{percentage:3.0f}%|{bar}| {elapsed} elapsed, {remaining} left"
_POLL_SECONDS = 0.1
# A checkpoint holds all of a unit's rows so far. Huge ones are spaced out to this share of time.
_CHECKPOINT_SHARE = 0.1


@dataclass
class _Job:
    unit: Unit
    buffer: UnitBuffer
    shown: int = 0  # steps on the progress bar
    checkpoint_due: float = field(default_factory=lambda: time.monotonic() + parts.SECONDS)


class WorkerPool:
    """The kernel releases the GIL, so plain threads use every core.

    Numba's own threading layers would not survive a fork, or two calls at once.
    """

    def __init__(
        self, sweep: Sweep, folder: parts.Folder, workers: int, executor: Executor | None
    ) -> None:
        self._sweep, self._workers, self._local = sweep, workers, executor is None
        self._executor = executor or ThreadPoolExecutor(workers)
        self._writer = parts.Writer(folder, kernel_version())
        self._running: dict[Future[Progress], _Job] = {}
        self._halt, self._lock = threading.Event(), threading.Lock()

    def run(self, resumed: list[Unit], gaps: list[Unit], progress: bool) -> None:
        """However this ends, finished units are stored, and the threads' others checkpointed."""
        if self._local:
            _load_kernel_interruptibly()
        jobs = itertools.chain(
            (self._job(unit, True) for unit in resumed),
            (self._job(unit, False) for unit in split_work(gaps, self._workers)),
        )
        work = sum(len(r) * p.settings.steps * step_cost(p) for p, r in (*resumed, *gaps))
        with signals.deferred(), _bar(work, progress) as self._bar:
            try:
                while not signals.requested():
                    # A short queue keeps workers busy while a part is written, and memory bounded.
                    for job in itertools.islice(jobs, 2 * self._workers - len(self._running)):
                        self._submit(job)
                    if not self._running:
                        break
                    for future in wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done:
                        leg = future.result()  # If it failed, its job stays to be checkpointed.
                        if self._collect(job := self._running.pop(future), leg):
                            self._submit(job)
                    self._writer.flush_if_due()
            finally:
                self._wind_down()

    def _job(self, unit: Unit, resume: bool) -> _Job:
        key = self._sweep.keys[unit.point.number]
        return _Job(unit, self._writer.open(key, unit.replicas, resume))

    def _submit(self, job: _Job) -> None:
        config = self._sweep.config
        task = Task(config.seed, config.series, job.unit, job.buffer.state, parts.SECONDS)
        watch = [partial(self._show, job)] if self._local else []
        self._running[self._executor.submit(run_task, task, *watch)] = job

    def _show(self, job: _Job, steps: int) -> bool:
        with self._lock:
            self._bar.update((steps - job.shown) * step_cost(job.unit.point))
            job.shown = steps
        return not self._halt.is_set()

    def _collect(self, job: _Job, leg: Progress) -> bool:
        """Save a leg, and say whether its unit has another."""
        self._show(job, leg.steps)
        for table, rows in leg.rows:
            job.buffer.add(table, rows)
        job.buffer.state = leg.state
        if not leg.state:
            self._writer.add(job.buffer)
        elif (start := time.monotonic()) >= job.checkpoint_due:
            self._writer.checkpoint(job.buffer)
            spent = time.monotonic() - start
            job.checkpoint_due = start + max(parts.SECONDS, spent / _CHECKPOINT_SHARE)
        return bool(leg.state)

    def _wind_down(self) -> None:
        self._halt.set()
        for future in self._running:
            future.cancel()
        if self._local:
            self._executor.shutdown()
        try:
            for future, job in self._running.items():
                if future.done() and not future.cancelled() and not future.exception():
                    job.checkpoint_due = float("inf")
                    self._collect(job, future.result())
            self._writer.flush()
            for job in self._running.values():
                if job.buffer.state:
                    self._writer.checkpoint(job.buffer)
        finally:
            self._writer.close()
            for job in self._running.values():
                job.buffer.close()


def _load_kernel_interruptibly() -> None:
    """Compiling holds up a thread for seconds at a time, so let it be another than the main one."""
    loader = threading.Thread(target=load_kernel, daemon=True)
    loader.start()
    while loader.is_alive():
        loader.join(_POLL_SECONDS)


def _bar(total: int, wanted: bool) -> "tqdm[Any]":
    options: dict[str, Any] = {"total": total, "bar_format": _BAR, "smoothing": 0}
    if wanted and "ipykernel" in sys.modules:
        from tqdm.auto import tqdm as widget

        return widget(**options)
    # `disable=None` hides the bar unless standard error is a terminal.
    return tqdm(**options, disable=None if wanted else True)
