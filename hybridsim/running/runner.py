"""Run a sweep from config to result file, without losing or overwriting anything."""

import logging
import math
import numbers
import threading
import time
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import NamedTuple

from hybridsim.config.columns import Values, updated
from hybridsim.config.schema import Case, Config
from hybridsim.errors import HybridsimError, InputError, Unfinished
from hybridsim.methods.choice import Halted, choose
from hybridsim.progress import bar
from hybridsim.running import signals
from hybridsim.running.division import Shard, as_shard, size
from hybridsim.running.helpers import available_cores
from hybridsim.running.inventory import Inventory
from hybridsim.running.merging import finish
from hybridsim.running.output import Changed, Output
from hybridsim.running.remaining import CHEAP, DEARER, next_round
from hybridsim.running.workers import WorkerPool, load_interruptibly
from hybridsim.sweeps.defaults import resolve
from hybridsim.sweeps.parts import Folder
from hybridsim.sweeps.sweep import Sweep, assemble

_log = logging.getLogger(__name__)
# An executor does not say how many workers it has.
_ASSUMED_WORKERS = 64
_POLL_SECONDS = 0.1


def run_sweep(
    sweep: Sweep,
    path: Path,
    threads: int | None = None,
    overwrite: bool = False,
    shard: tuple[int, int] | str | None = None,
    executor: Executor | None = None,
) -> None:
    """Run what the output at `path` lacks of a planned sweep. `hybridsim.run` has the options."""
    workers, own_shard = _workers(threads, executor), None if shard is None else as_shard(shard)
    if own_shard and overwrite:
        raise InputError(
            "A shard cannot overwrite: one that started late would undo the merge. "
            "Delete the old result first, or choose another output."
        )
    run = _Run(Output(path), workers, executor, overwrite)
    try:
        with signals.saving_before_signals():
            run.place.attempt(lambda: run.attempt(sweep, own_shard))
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


class _Run(NamedTuple):
    """One call of `run_sweep`, with its options."""

    place: Output
    workers: int
    executor: Executor | None
    overwrite: bool

    def attempt(self, sweep: Sweep, shard: Shard | None) -> None:
        """Run a sweep and merge it, or run one shard. Raises `Changed` if it must begin again."""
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
        """Make the choices of `method: auto`, and run cheap points before far dearer pilots.

        Shards make all the choices first, since they divide the work by its cost.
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
        """Run one shard. Towards a precision it guesses how far, and the last does the rest."""
        self.place.folder.note_shards(shard.of)
        if inventory.is_final:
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
        what = f"of {inventory.replicas} replicas"
        what = what if inventory.is_final else "replicas towards the precision"
        _log.info("Running %d %s (threads: %d).", left, what, self.workers)
        pool = WorkerPool(inventory.sweep, self.place.folder, self.workers, self.executor)
        pool.run(resumed, gaps)
        return True


def decided(
    sweep: Sweep,
    workers: int,
    executor: Executor | None = None,
    folder: Folder | None = None,
    shard: Shard | None = None,
    seconds: float = math.inf,
    budget: float = math.inf,
) -> Sweep:
    """Give the sweep with every choice of `method: auto` that is made within so many `seconds`.

    A choice may take a *pilot* of a few short runs, which is given up if one of its rounds would
    cost more than the `budget`. Each choice is kept in the `folder` as soon as it is made. Shards
    begin at different points, and so find most choices there.
    """
    if not (points := sorted(sweep.undecided(), key=lambda point: point.model.sizes)):
        return sweep
    if not executor:
        load_interruptibly(points)
    _log.info("Choosing the method of %d points.", len(points))
    first = len(points) * shard.number // shard.of if shard else 0
    left = [point.number for point in reversed(points[first:] + points[:first])]
    pool = executor or ThreadPoolExecutor(workers)
    halt = None if executor else threading.Event()  # It cannot be sent to another process.
    deadline = time.monotonic() + seconds
    running: dict[Future[Values | None], int] = {}
    choices: dict[int, Values] = {}
    shown = bar(len(left), "Choosing methods")
    try:
        while (left or running) and time.monotonic() < deadline:
            while left and len(running) < workers:
                if kept := folder and folder.choice(sweep.keys[left[-1]]):
                    choices[left.pop()] = kept
                else:
                    case = sweep.grid.case(i := left.pop())
                    running[pool.submit(_choice_for, case, sweep.config, budget, halt)] = i
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                i = running.pop(future)
                if choice := future.result():
                    choices[i] = folder.keep_choice(sweep.keys[i], choice) if folder else choice
            shown.update(len(points) - len(left) - len(running) - shown.n)
    finally:
        shown.close()
        if halt:
            halt.set()
            pool.shutdown()
    resolved = [
        resolve(i, updated(sweep.grid.case(i), choices[i]), sweep.config) if i in choices else point
        for i, point in enumerate(sweep.points)
    ]
    keys = {i: key for i, key in enumerate(sweep.keys) if i not in choices}
    return assemble(sweep.grid, resolved, sweep.description.labels, keys)


def _choice_for(
    case: Case, config: Config, budget: float, halt: threading.Event | None
) -> Values | None:
    """Choose for one case, or give None if its pilot would pass the `budget` or is halted."""
    try:
        return choose(
            case,
            lambda values: resolve(0, updated(case, values), config),
            lambda cost: cost <= budget and not (halt and halt.is_set()),
        )
    except Halted:
        return None
