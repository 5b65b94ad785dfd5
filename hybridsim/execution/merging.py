"""Join parts into a result: for good, or as a snapshot of a run in progress."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hybridsim.errors import HybridsimWarning, InputError, Unfinished
from hybridsim.execution import signals
from hybridsim.execution.cores import available_cores
from hybridsim.kernels.version import kernel_version
from hybridsim.model.records import Records
from hybridsim.plan.sweep import Sweep
from hybridsim.resuming.inventory import Inventory
from hybridsim.resuming.output import Changed, Output
from hybridsim.store import files, packs, result_writer
from hybridsim.store.result_file import ResultFile
from hybridsim.tables.rows import Row, numbered
from hybridsim.work.units import size

_log = logging.getLogger(__name__)
_MOST_NAMED = 20


def merge(output: str | os.PathLike[str]) -> None:
    """Join the shards' work into the result file. Raises `Unfinished` if any is missing."""
    place = Output(Path(output))

    def attempt() -> None:
        sweep = current_sweep(place)
        place.register(sweep, write=False)
        finish(place, sweep)

    place.attempt(attempt)


def status(output: str | os.PathLike[str]) -> list[Row]:
    """A row for each point: how many of its `replicas` are `done`, and how many `under_way`."""
    place = Output(Path(output))

    def attempt() -> list[Row]:
        sweep, stored = _in_view(place)
        inventory = Inventory(place.folder, sweep, stored)
        _warn_of_damage(inventory.damaged)
        counts = {"done": sweep.config.replicas, "under_way": 0, "replicas": sweep.config.replicas}
        rows = [row | counts for row in numbered(sweep.labels())]
        for point, replicas in inventory.missing:
            rows[point.number]["done"] -= len(replicas)
        for point, replicas in inventory.resumable(kernel_version()):
            rows[point.number]["under_way"] += len(replicas)
        return rows

    return place.attempt(attempt)


def current_sweep(place: Output) -> Sweep:
    """The sweep under way that holds all the others or, failing that, the finished one."""
    begun = list(place.begun().values())
    with place.result() as (_, stored):
        if stored and all(stored.holds(sweep) for sweep in begun):
            return stored
    if not begun:
        if place.folder.parts() or place.folder.manifests():
            raise InputError(
                f"{place.folder.path} holds work, but no readable config of it. "
                "Start its run again."
            )
        raise InputError(f"{place.path}: no such file. Give the -o file of a `hybridsim run`.")
    return max(begun, key=lambda sweep: (sweep.config.replicas, len(set(sweep.keys))))


def finish(
    place: Output, sweep: Sweep, overwrite: bool = False, threads: int | None = None
) -> None:
    """Write the result of `sweep` unless it is there, and clear away what went into it."""
    before = _version(place.path)
    with place.result(ignore=overwrite) as (file, stored):
        if stored and not sweep.holds(stored):
            raise Changed
        inventory = Inventory(place.folder, sweep, stored)
        if stored is not sweep:
            _set_aside(place, inventory.damaged)
            if inventory.missing:
                raise Changed if _version(place.path) != before else _unfinished(place, inventory)
            try:
                with files.replacing(place.path, place.folder.path) as temporary:
                    _write(temporary, inventory, file, threads or available_cores())
                    if _version(place.path) != before:
                        raise Changed
            except packs.Damaged as damage:
                _set_aside(place, [damage.path])
                raise Changed from None
            if inventory.doubled:
                _log.info("%d replicas were stored twice, and count once.", inventory.doubled)
    with suppress(OSError):  # The result stands, and it may be somebody else's folder.
        wider = {path for path, other in place.begun().items() if not sweep.holds(other)}
        manifests = [path for path in place.folder.manifests() if path not in wider]
        place.folder.clear([*inventory.parts, *inventory.damaged, *manifests])


def snapshot(output: Path, path: Path) -> float | None:
    """Write what a run in progress has finished to `path`, and return its share of the replicas.

    Returns None, and writes nothing, if the result file is all there is.
    """
    place, damaged = Output(output), set[Path]()

    def attempt() -> float | None:
        sweep, stored = _in_view(place)
        with place.result() as (file, now):
            if now is not stored:
                raise Changed
            if stored is sweep:
                return None
            inventory = Inventory(place.folder, sweep, stored, frozenset(damaged))
            try:
                _write(path, inventory, file, available_cores())
            except packs.Damaged as damage:
                damaged.add(damage.path)
                raise Changed from None
        _warn_of_damage(inventory.damaged)
        return 1 - size(inventory.missing) / (sweep.config.replicas * len(sweep.points))

    return place.attempt(attempt)


def _write(path: Path, inventory: Inventory, stored: ResultFile | None, threads: int) -> None:
    def rows(table: str) -> Iterator[Records]:
        return signals.watching(inventory.rows(table, stored))

    with signals.deferred():  # A signal raised inside HDF5's calls back to Python could be lost.
        result_writer.write(path, inventory.sweep.description, rows, stored, threads)


def _in_view(place: Output) -> tuple[Sweep, Sweep | None]:
    """The sweep that a reader sees, and the stored one. One being overwritten is seen whole."""
    sweep = current_sweep(place)
    with place.result() as (_, stored):
        return (stored if stored and not sweep.holds(stored) else sweep), stored


def _unfinished(place: Output, inventory: Inventory) -> Unfinished:
    gaps = [f"point {p.number}, replicas {r[0]} to {r[-1]}" for p, r in inventory.missing[:3]]
    remedy = "Run the sweep again"
    if count := place.folder.last_shards():
        shards = [f"{i}/{count}" for i in inventory.unfinished_shards(count, kernel_version())]
        more = f" and {len(shards) - _MOST_NAMED} more" if shards[_MOST_NAMED:] else ""
        remedy = f"Run --shard {', '.join(shards[:_MOST_NAMED])}{more} again, or submit again"
    return Unfinished(
        f"{size(inventory.missing):,} replicas of {place.path} are missing: {'; '.join(gaps)}"
        f"{'; and more' if inventory.missing[3:] else ''}. {remedy}. Finished work is kept."
    )


def _set_aside(place: Output, damaged: list[Path]) -> None:
    _warn_of_damage(damaged)
    for path in damaged:
        place.folder.set_aside(path)


def _warn_of_damage(damaged: list[Path]) -> None:
    for path in damaged:
        message = f"{path} is damaged, and is left out. A run computes its replicas again."
        warnings.warn(message, HybridsimWarning, stacklevel=2)


def _version(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.exists() else None
