"""Keep threads or an executor busy with tasks, and save what they bring back."""

import itertools
import threading
import time
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from hybridsim.errors import listed
from hybridsim.methods import sampler_of
from hybridsim.progress import bar
from hybridsim.running import signals
from hybridsim.running.division import cost, split_work
from hybridsim.running.helpers import Helpers, helpers_for
from hybridsim.running.tasks import Outcome, Task, run_task, run_together
from hybridsim.simulation.engine import require_compiler
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point, Unit
from hybridsim.sweeps import parts
from hybridsim.sweeps.description import is_constant
from hybridsim.sweeps.packs import UnitBuffer
from hybridsim.sweeps.sweep import Sweep

_POLL_SECONDS, _MOST_NAMED = 0.25, 4
# A unit of less than this cost is nearly all Python. Threads would only fight over the lock, so
# such units are gathered, and run here.
_BRIEF, _BRIEF_AT_ONCE = 3e5, 64
# A checkpoint holds all of a unit's rows so far. Huge ones are spaced out to this share of time.
_CHECKPOINT_SHARE = 0.1


@dataclass
class _OpenUnit:
    unit: Unit
    buffer: UnitBuffer
    replica_cost: float
    shown: float = 0  # replicas on the progress bar
    checkpoint_due: float = field(default_factory=lambda: time.monotonic() + parts.SECONDS)


class WorkerPool:
    """The threads or the executor that run one round of a sweep's units.

    The kernel releases the GIL, so plain threads use every core, and a large run adds `Helpers`.
    Numba's own threading layers would not survive a fork, or two calls at once.
    """

    def __init__(
        self, sweep: Sweep, folder: parts.Folder, workers: int, executor: Executor | None
    ) -> None:
        self._sweep, self._workers, self._local = sweep, workers, executor is None
        self._executor = executor or ThreadPoolExecutor(workers)
        self._writer = parts.Writer(folder)
        self._running: dict[Future[Outcome], _OpenUnit] = {}
        self._brief: list[_OpenUnit] = []
        self._halt, self._lock = threading.Event(), threading.Lock()

    def run(self, resumed: list[Unit], gaps: list[Unit]) -> None:
        """Run the units that are `resumed` from checkpoints, and then the `gaps`.

        However this ends, finished units are saved, and the threads' others get checkpoints.
        """
        count, total = 0, sum(map(cost, [*resumed, *gaps]))
        if self._local:
            require_compiler()
            load_interruptibly(points := [unit.point for unit in (*resumed, *gaps)])
            count = helpers_for(points, total, self._workers)
        waiting = itertools.chain(
            (self._open(unit, True) for unit in resumed),
            (self._open(unit, False) for unit in split_work(gaps, self._workers, count > 0)),
        )
        with (
            signals.deferred(),
            closing(Helpers(count, self._halt)) as self._helpers,
            bar(total, "Running", self._under_way) as self._bar,
        ):
            try:
                while not signals.requested() and (open_unit := next(waiting, None)):
                    self._submit(open_unit)
                    # A short queue keeps workers busy while a part is written, and memory bounded.
                    self._wait_for_fewer(2 * self._workers)
                self._run_brief_units()
                self._wait_for_fewer(1)
            finally:
                self._wind_down()

    def _open(self, unit: Unit, resume: bool) -> _OpenUnit:
        point, sampler = unit.point, sampler_of(unit.point)
        key, version = self._sweep.keys[point.number], sampler.version(point)
        buffer = self._writer.open(version, key, unit.replicas, resume)
        return _OpenUnit(unit, buffer, sampler.cost(point))

    def _submit(self, open_unit: _OpenUnit) -> None:
        task = Task(open_unit.unit, open_unit.buffer.state, parts.SECONDS)
        is_brief = len(task.unit.replicas) * open_unit.replica_cost < _BRIEF and not task.checkpoint
        if not self._local:
            self._running[self._executor.submit(run_task, task)] = open_unit
        elif not is_brief:
            show = partial(self._show, open_unit)
            self._running[self._executor.submit(self._helpers.call, task, show)] = open_unit
        else:
            self._brief.append(open_unit)
            if len(self._brief) == _BRIEF_AT_ONCE:
                self._run_brief_units()

    def _run_brief_units(self) -> None:
        brief, self._brief = self._brief, []
        outcomes = run_together([open_unit.unit for open_unit in brief])
        for open_unit, outcome in zip(brief, outcomes, strict=True):
            self._collect(open_unit, outcome)

    def _wait_for_fewer(self, tasks: int) -> None:
        """Collect outcomes until fewer than so many are under way, or a signal comes."""
        self._writer.flush_if_due()
        while len(self._running) >= tasks and not signals.requested():
            for future in wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done:
                if signals.requested():  # It may have ended the workers too.
                    return
                outcome = future.result()  # If it failed, it stays to be checkpointed.
                if self._collect(open_unit := self._running.pop(future), outcome):
                    self._submit(open_unit)
            self._writer.flush_if_due()

    def _show(self, open_unit: _OpenUnit, replicas: float) -> bool:
        """Move the bar on, if so many of a unit's replicas are news. Say whether to go on."""
        with self._lock:
            step = max(0, replicas - open_unit.shown) * open_unit.replica_cost
            self._bar.update(min(step, (self._bar.total or 0) - self._bar.n))  # Sums round.
            open_unit.shown = max(replicas, open_unit.shown)
        return not self._halt.is_set()

    def _under_way(self) -> str:
        """Name the points that are being run, each with the values that tell it from the others."""
        tasks = list(self._running.items())  # Another thread may be changing them.
        # Not every executor says which of its tasks have begun.
        units = [own for future, own in tasks if future.running()] or [own for _, own in tasks]
        table, labels = self._sweep.description.points, self._sweep.description.labels
        varied = [name for name in labels if not is_constant(table[name])]

        def named(point: int) -> str:
            values = ", ".join(f"{name} = {table[name][point]!s:.30}" for name in varied)
            return f"point {point}" + f" ({values})" * bool(values)

        points = sorted({own.unit.point.number for own in units})
        return f"Under way: {listed(points, _MOST_NAMED, named)}." if points else ""

    def _collect(self, open_unit: _OpenUnit, outcome: Outcome) -> bool:
        """Save the outcome of a task, and say whether its unit needs another."""
        self._show(open_unit, outcome.progress)
        for table, rows in outcome.output:
            open_unit.buffer.add(table, rows)
        open_unit.buffer.state = outcome.checkpoint
        open_unit.buffer.software.add(outcome.software)
        if not outcome.checkpoint:
            self._writer.add(open_unit.buffer)
        elif (start := time.monotonic()) >= open_unit.checkpoint_due:
            self._writer.checkpoint(open_unit.buffer)
            spent = time.monotonic() - start
            open_unit.checkpoint_due = start + max(parts.SECONDS, spent / _CHECKPOINT_SHARE)
        return bool(outcome.checkpoint)

    def _wind_down(self) -> None:
        self._halt.set()
        for future in self._running:
            future.cancel()
        if self._local:
            self._executor.shutdown()
        try:
            for future, open_unit in self._running.items():
                if future.done() and not future.cancelled() and not future.exception():
                    open_unit.checkpoint_due = float("inf")
                    self._collect(open_unit, future.result())
            self._writer.flush()
            for open_unit in self._running.values():
                if open_unit.buffer.state:
                    self._writer.checkpoint(open_unit.buffer)
        finally:
            self._writer.close()
            for open_unit in self._running.values():
                open_unit.buffer.close()


def load_interruptibly(points: list[Point]) -> None:
    """Load the kernels of some points in another thread, since compiling holds up signals."""
    kinds = {(engine_of(own.settings), own.settings.fast): own.settings for own in points}

    def load() -> None:
        for settings in kinds.values():
            engine_of(settings).load(settings)

    loader = threading.Thread(target=load, daemon=True)
    loader.start()
    while loader.is_alive():
        loader.join(_POLL_SECONDS)
