"""Run a sweep from config to result file, without losing or overwriting anything."""

import logging
import numbers
from concurrent.futures import Executor
from pathlib import Path

from hybridsim.errors import HybridsimError, InputError, Unfinished
from hybridsim.execution import signals
from hybridsim.execution.cores import available_cores
from hybridsim.execution.merging import finish
from hybridsim.kernels.version import kernel_version
from hybridsim.plan.sweep import Sweep
from hybridsim.resuming.output import Changed, Output
from hybridsim.work.shards import as_shard
from hybridsim.work.units import size

_log = logging.getLogger(__name__)
# An executor does not say how many workers it has.
_ASSUMED_WORKERS = 64


def run_sweep(
    sweep: Sweep,
    path: Path,
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = True,
    shard: tuple[int, int] | str | None = None,
    executor: Executor | None = None,
) -> None:
    workers, part = _workers(threads, executor), None if shard is None else as_shard(shard)
    if part and overwrite:
        raise InputError(
            "A shard cannot overwrite: one that started late would undo the merge. "
            "Delete the old result first, or choose another output."
        )
    place = Output(path)

    def compute() -> bool:
        """Returns whether the result is there already."""
        inventory = place.register(sweep, overwrite)
        if inventory is None:
            _log.info("%s holds this sweep already; there is nothing to run.", path)
            return True
        resumed, gaps = inventory.work(part, kernel_version())
        if part:
            place.folder.note_shards(part.of)
        left, total = size(resumed + gaps), sweep.config.replicas * len(sweep.points)
        _log.info("Running %d of %d replicas (threads: %d).", left, total, workers)
        if left:
            from hybridsim.execution.workers import WorkerPool  # Slow to import.

            WorkerPool(sweep, place.folder, workers, executor).run(resumed, gaps, progress)
        return False

    def attempt() -> None:
        # A run killed just after its merge leaves its parts, which are then cleared.
        if compute() or part is None:
            try:
                finish(place, sweep, overwrite, None if executor else workers)
            except Unfinished:
                raise Changed from None

    try:
        with signals.saving_before_signals():
            place.attempt(attempt)
    except MemoryError:
        raise HybridsimError("Out of memory. Use fewer threads, or a smaller N or M.") from None


def _workers(threads: int | None, executor: Executor | None) -> int:
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"A {type(executor).__name__} is not a concurrent.futures executor. "
            "For Dask, give client.get_executor()."
        )
    if threads is None:
        return _ASSUMED_WORKERS if executor else available_cores()
    if not isinstance(threads, numbers.Integral) or threads < 1:
        raise InputError(f"threads is {threads!r}. Give a whole number of at least 1.")
    return int(threads)
