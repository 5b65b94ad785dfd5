"""Join the *parts* that runs have saved into a result: for good, or as a snapshot."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hybridsim.errors import Unfinished, listed
from hybridsim.methods import sampler_of
from hybridsim.model.records import Records
from hybridsim.paths import PathLike, as_path, refuse_if_protected
from hybridsim.running import signals
from hybridsim.running.division import size
from hybridsim.running.inventory import Inventory
from hybridsim.running.output import Changed, Output, is_superseded, warn_of_damage
from hybridsim.sweeps import files, result_writer
from hybridsim.sweeps.result_file import Origin, mixture

_log = logging.getLogger(__name__)
_MOST_NAMED = 20


def merge(output: PathLike) -> None:
    """Join the shards' work into the result file, and remove their parts.

    Nothing happens if the result is complete already.

    Args:
        output: The output that all the shards were given.

    Raises:
        Unfinished: If work is missing. The message names the shards to run again.
        InputError: If no run has this output, if its parts are those of another sweep, or if it
            is write-protected.
        HybridsimError: If the result cannot be written. The parts are then kept.

    Example:
        `hybridsim.merge("out.h5")`, after `run(config, "out.h5", shard=(i, 4))` for i from 0 to 3.
    """
    place = Output(as_path(output))
    place.attempt(lambda: finish(place, place.checked_inventory(place.fit(place.current()))))


def finish(place: Output, inventory: Inventory, overwrite: bool = False) -> None:
    """Write the inventory's sweep unless it is there, and clear away what went into it."""
    if not inventory.is_merged:
        before = files.stamp(place.path)
        warn_of_damage(inventory.damaged)
        for path in inventory.damaged:
            place.folder.set_aside(path)
        if inventory.missing:
            with place.result(ignore=overwrite) as (_, now):
                raise _unfinished(place, inventory) if now is inventory.stored else Changed
        refuse_if_protected(place.path)
        with files.replacing(place.path, place.folder.scratch) as temporary:
            mixed = _write(temporary, place, inventory, overwrite)
            if files.stamp(place.path) != before:
                raise Changed
        _log_notes(inventory, mixed)
    with suppress(OSError):  # The result stands, and it may be somebody else's folder.
        merged = inventory.as_stored()
        wider = {path for path, other in place.begun().items() if not is_superseded(other, merged)}
        manifests = [path for path in place.folder.manifests() if path not in wider]
        place.folder.clear([*inventory.parts, *inventory.damaged, *manifests])


def snapshot(output: Path, path: Path) -> float | None:
    """Write what a run in progress has finished to `path`, and return its share of the replicas.

    Returns None, and writes nothing, if the result file is all there is.
    """
    place = Output(output)

    def attempt() -> float | None:
        if (inventory := place.in_view()).is_merged:
            return None
        _write(path, place, inventory)
        warn_of_damage(inventory.damaged)
        return 1 - size(inventory.missing) / max(inventory.replicas, 1)

    return place.attempt(attempt)


def _write(path: Path, place: Output, inventory: Inventory, overwrite: bool = False) -> str | None:
    """Write the inventory's records, and say how the software that computed them differs."""
    sweep = inventory.sweep
    # Each method and engine has a version of its own, and here one origin for each software.
    examples: dict[str, dict[str, Origin]] = defaultdict(dict)
    with place.result(ignore=overwrite) as (file, stored):
        if stored is not inventory.stored:
            raise Changed

        def records(table: str) -> Iterator[Records]:
            return signals.watching(inventory.records(table, file))

        def origins() -> Iterator[Origin]:  # One at a time, since they may be many.
            for origin in inventory.origins(file):
                point = sweep.points[origin.point]
                examples[sampler_of(point).version(point)][origin.software] = origin
                yield origin

        with signals.deferred():  # A signal raised inside HDF5's calls to Python could be lost.
            result_writer.write(
                path, sweep.description, records, origins(), file, sweep.graphs.values()
            )
    return next(filter(None, (mixture(own.values()) for own in examples.values())), None)


def _log_notes(inventory: Inventory, differences: str | None) -> None:
    if inventory.doubled:
        _log.info("%d replicas were stored twice, and count once.", inventory.doubled)
    if differences:
        _log.warning(
            "note: The replicas were not all computed alike (%s). Their statistics agree, but "
            "a rerun will not give the same bits. The result's provenance lists each kind.",
            differences,
        )
    if missed := [i for i, goal in enumerate(inventory.goals) if goal.missed]:
        _log.warning(
            "note: The precision was not reached at %s %s. "
            "`hybridsim warnings` says why, and how many replicas they would need.",
            "point" if len(missed) == 1 else "points",
            listed(missed, _MOST_NAMED),
        )
    if inventory.spare:
        _log.warning(
            "note: Finished replicas beyond those asked for stay in %s. Raise replicas to use "
            "them, or delete that folder.",
            inventory.folder.path,
        )


def _unfinished(place: Output, inventory: Inventory) -> Unfinished:
    missing = inventory.missing
    gaps = [f"point {p.number}, replicas {r[0]} to {r[-1]}" for p, r in missing[:3]]
    remedy = "Run the sweep again"
    if count := place.folder.last_shards():
        shards = [f"{i}/{count}" for i in place.unfinished_shards(inventory, count)]
        remedy = f"Run --shard {listed(shards, _MOST_NAMED)} again, or submit again"
    bound = "" if inventory.is_final else "At least "
    return Unfinished(
        f"{bound}{size(missing):,} replicas of {place.path} are missing: {'; '.join(gaps)}"
        f"{'; and more' if missing[3:] else ''}. {remedy}. Finished work is kept."
    )
