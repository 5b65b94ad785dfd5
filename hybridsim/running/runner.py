"""Run a sweep from config to result file, without losing or overwriting anything."""

import logging
import math
import numbers
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

from hybridsim.errors import HybridsimError, InputError, Unfinished
from hybridsim.running import signals
from hybridsim.running.choosing import decided
from hybridsim.running.cores import available_cores
from hybridsim.running.inventory import Inventory
from hybridsim.running.merging import finish
from hybridsim.running.output import Changed, Output
from hybridsim.running.remaining import CHEAP, DEARER, next_round
from hybridsim.running.shards import Shard, as_shard
from hybridsim.running.units import size
from hybridsim.sweeps.sweep import Sweep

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
    run = _Run(Output(path), workers, executor, overwrite, progress)
    try:
        with signals.saving_before_signals():
            run.place.attempt(lambda: run.attempt(sweep, part))
    except MemoryError:
        raise HybridsimError("Out of memory. Use fewer threads, or a smaller N or M.") from None


class _Run(NamedTuple):
    place: Output
    workers: int
    executor: Executor | None
    overwrite: bool
    progress: bool

    def attempt(self, sweep: Sweep, shard: Shard | None) -> None:
        place = self.place
        sweep = self._decided(place.fit(sweep, self.overwrite), shard)
        inventory = place.checked_inventory(sweep, self.overwrite)
        if inventory.is_merged:
            _log.info("%s holds this sweep already; there is nothing to run.", place.path)
            # A run killed just after its merge leaves its parts, which are now cleared.
            finish(place, inventory)
            return
        place.begin(sweep)
        if shard:
            self._run_shard(inventory, shard)
            return
        try:
            inventory = self._compute(inventory, None)  # The first is let go before the merge.
            finish(place, inventory, self.overwrite)
        except Unfinished:
            raise Changed from None

    def _decided(self, sweep: Sweep, shard: Shard | None) -> Sweep:
        """Make the open choices. Cheap points are run before the pilots of far dearer ones.

        Shards make them all first, since they divide the work by its cost.
        """
        place, budget = self.place, math.inf if shard or len(sweep.points) == 1 else CHEAP
        while sweep.undecided():
            place.begin(sweep)
            sweep = decided(sweep, self.workers, self.executor, place.folder, shard, budget=budget)
            sweep, budget = place.fit(sweep, self.overwrite), budget * DEARER
            if sweep.undecided():
                place.begin(sweep)
                self._compute(place.checked_inventory(sweep, self.overwrite), None, budget)
        return sweep

    def _run_shard(self, inventory: Inventory, shard: Shard) -> None:
        """Towards a precision, shards can only guess how far to go. The last runs what is left."""
        self.place.folder.note_shards(shard.of)
        if all(goal.final for goal in inventory.goals):
            self._run_round(inventory, shard)
            return
        marks = self.place.finished_marks(inventory.sweep, shard.of)
        marks[shard.number].unlink(missing_ok=True)
        self._compute(inventory, shard)
        marks[shard.number].touch()
        if all(mark.exists() for mark in marks):
            marks[shard.number].unlink(missing_ok=True)
            self._compute(self.place.inventory(inventory.sweep), None)

    def _compute(
        self, inventory: Inventory, shard: Shard | None, budget: float = math.inf
    ) -> Inventory:
        """Run rounds until none is left within the `budget`, and return the last inventory."""
        while self._run_round(inventory, shard, budget):
            before = size(inventory.done)
            inventory = self.place.inventory(inventory.sweep, self.overwrite)
            if size(inventory.done) <= before:
                raise Changed
        return inventory

    def _run_round(
        self, inventory: Inventory, shard: Shard | None, budget: float = math.inf
    ) -> bool:
        """Run one round, and return whether there was anything to run."""
        resumed, gaps = next_round(inventory, shard, budget)
        if not (left := size(resumed + gaps)):
            return False
        from hybridsim.running.workers import WorkerPool  # Slow to import.

        final = all(goal.final for goal in inventory.goals)
        what = f"of {inventory.replicas} replicas" if final else "replicas towards the precision"
        _log.info("Running %d %s (threads: %d).", left, what, self.workers)
        pool = WorkerPool(inventory.sweep, self.place.folder, self.workers, self.executor)
        pool.run(resumed, gaps, self.progress)
        return True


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
