"""An output's sweeps, finished and under way, and the rules for adding to them.

A run that begins writes a *manifest*, which describes its sweep, and then saves its finished
replicas in *parts*. Both lie in a folder beside the result until they are merged into it.
"""

import errno
import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

from hybridsim.analysis.rows import Row, numbered
from hybridsim.config.columns import flattened
from hybridsim.config.reader import Source
from hybridsim.errors import HybridsimError, HybridsimWarning, InputError
from hybridsim.graphs.matrix import Matrix
from hybridsim.paths import Paths, as_paths, followed, refuse_if_protected
from hybridsim.running.inventory import Inventory, Stored
from hybridsim.running.remaining import resumable, unfinished_shards
from hybridsim.simulation.point import Point
from hybridsim.sweeps import files, graphs, packs
from hybridsim.sweeps.matching import (
    as_chosen,
    contrast,
    differences,
    matched,
    with_keys_of,
    with_replicas_of,
)
from hybridsim.sweeps.parts import Folder
from hybridsim.sweeps.result_file import Replaced, ResultFile, open_result
from hybridsim.sweeps.stored import manifest_text, read_manifest, sweep_in
from hybridsim.sweeps.sweep import Sweep, plan_with_warnings

_Value = TypeVar("_Value")

_ATTEMPTS = 8
_OTHER_OUTPUT = "Choose another output, or pass --overwrite (overwrite=True) to replace it."
_HOW_TO_EXTEND = (
    "A stored sweep can only gain replicas and sweep values: to extend it, keep all that it has."
)


class Changed(Exception):
    """Another process has changed the output, so the present attempt must begin again."""


class Output:
    """A result file and its parts folder, which other processes may be working on too."""

    def __init__(self, path: Path) -> None:
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
            raise InputError(f"{path} is a folder. Name a file, such as {path / 'out.h5'}.")
        self.path, self.folder = path, Folder(path)
        self._begun: dict[Path, Sweep] = {}  # by manifest, whose name is a digest
        self._stored: dict[tuple[int, int] | None, Stored] = {}  # by stamp
        self._damaged: set[Path] = set()
        self._graphs: dict[str, Matrix | None] = {}  # by key

    def attempt(self, action: Callable[[], _Value]) -> _Value:
        """Do `action`, again if files change under it. Failures become clear errors."""
        for _ in range(_ATTEMPTS):
            try:
                return action()
            except (Changed, Replaced):
                continue
            except packs.Damaged as damage:
                self._damaged.add(damage.path)
            except OSError as error:
                if error.errno not in (errno.ENOENT, errno.ESTALE):
                    raise HybridsimError(
                        f"Cannot work on {self.path}: {_cause(error)}. Mend that, and run the same "
                        f"command again: it goes on from the work saved in {self.folder.path}."
                    ) from None
        raise HybridsimError(
            f"Files in {self.folder.path} keep vanishing or being damaged. Check the disk and any "
            "other process that uses the folder, and run the same command again."
        )

    @contextmanager
    def result(self, ignore: bool = False) -> Iterator[tuple[ResultFile | None, Stored | None]]:
        """Open the result file, if there is one and it is not to be ignored, and give its sweep.

        The same file gives the same `Stored` object, so that a caller can tell if it was replaced.
        """
        if ignore or not os.path.lexists(followed(self.path)):
            yield None, None
            return
        stamp = files.stamp(self.path)
        with open_result(self.path) as file:
            if files.stamp(self.path) != stamp:
                raise Changed
            if stamp not in self._stored:
                sweep = with_keys_of(sweep_in(file), list(self.begun().values()))
                self._stored = {stamp: Stored.of(sweep, file.sizes("replicas"))}
            yield file, self._stored[stamp]

    def begun(self) -> dict[Path, Sweep]:
        """Give the sweeps that runs have begun here, by their manifests, with the latest last."""
        intact = list(filter(self.folder.is_intact, self.folder.manifests()))
        for path in set(intact) - self._begun.keys():
            self._begun[path] = read_manifest(path, self._graph)
        return {path: self._begun[path] for path in sorted(intact, key=os.path.getmtime)}

    def current(self) -> Sweep:
        """Give the widest sweep that is under way or, if none is, the finished one."""
        begun = list(self.begun().values())
        with self.result() as (_, stored):
            pass
        if stored and all(is_superseded(sweep, stored) for sweep in begun):
            return stored.sweep
        if begun:
            return as_chosen(max(begun[::-1], key=lambda sweep: len(set(sweep.keys))), begun)
        if self.folder.parts() or self.folder.manifests():
            raise InputError(
                f"{self.folder.path} holds work, but no readable config of it. Start its run again."
            )
        raise InputError(f"{self.path}: no such file. Give the -o file of a `hybridsim run`.")

    def fit(self, sweep: Sweep, overwrite: bool = False) -> Sweep:
        """Give `sweep` with its points matched to those that are here, or refuse it."""
        self._graphs |= sweep.graphs
        try:
            with self.result(ignore=overwrite) as (_, stored):
                pass
        except InputError as error:
            raise InputError(f"{error}\n{_OTHER_OUTPUT}") from None
        begun = self.begun()
        if not overwrite:
            others = [*begun.values(), *([stored.sweep] if stored else [])]
            sweep = with_replicas_of(matched(sweep, others), others)
        if stored and (keys := stored.differences(sweep)):
            raise InputError(
                f"{self.path} holds another sweep, which differs in {', '.join(keys)}. "
                f"{contrast(sweep, stored.sweep)}{_HOW_TO_EXTEND} {_OTHER_OUTPUT}"
            )
        for path, other in begun.items():
            keys = differences(sweep, as_chosen(other, [sweep]))
            if keys and not (stored and stored.sweep.is_same(sweep)):
                how = f"which differs in {', '.join(keys)}. {contrast(sweep, other)}"
                self._refuse(path, how, overwrite)
        return sweep

    def inventory(self, sweep: Sweep, overwrite: bool = False) -> Inventory:
        """Find what is here of a sweep that `fit` has given."""
        with self.result(ignore=overwrite) as (file, stored):
            if stored and stored.differences(sweep):
                raise Changed
            return Inventory(self.folder, sweep, stored, file, frozenset(self._damaged))

    def checked_inventory(self, sweep: Sweep, overwrite: bool = False) -> Inventory:
        """Give the `inventory` of a sweep, and refuse or overwrite the parts of any other."""
        inventory = self.inventory(sweep, overwrite)
        if inventory.is_merged or not inventory.foreign:
            return inventory
        for path in inventory.foreign:
            self._refuse(path, f"or of another release, in {path.name}. ", overwrite)
        return self.inventory(sweep, overwrite)

    def in_view(self) -> Inventory:
        """Find what is here of the sweep that a reader sees: the old one, during an overwrite."""
        sweep = self.current()
        with self.result() as (_, stored):
            return self.inventory(stored.sweep if stored and stored.differences(sweep) else sweep)

    def begin(self, sweep: Sweep) -> None:
        """Make `sweep` the one under way, in place of any whose points it has."""
        refuse_if_protected(self.path)
        own = self.folder.manifest(text := manifest_text(sweep))
        self._begun[own], covered = sweep, []
        try:
            for path, other in self.begun().items():
                if path != own and sweep.has_points_of(as_chosen(other, [sweep])):
                    covered.append(path)
            # The keys of saved work are known from a manifest alone, so there must always be one.
            self.folder.add_manifest(text, sweep.graphs.values())
            for path in covered:
                path.unlink(missing_ok=True)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or self._lost_race(error):
                raise
            raise InputError(
                f"Cannot write in {self.folder.path}: {_cause(error)}. Choose another output."
            ) from None

    def finished_marks(self, sweep: Sweep, count: int) -> list[Path]:
        """Give, for each shard, the file that says that it has done its work for a precision."""
        return self.folder.finished_marks(manifest_text(sweep), count)

    def unfinished_shards(
        self, inventory: Inventory, count: int, busy: Collection[int] = ()
    ) -> list[int]:
        """List the shards to run, apart from the `busy` ones, which are waiting or running."""
        shards = unfinished_shards(inventory, count)
        if not inventory.is_final:
            marks = self.finished_marks(inventory.sweep, count)
            unmarked = {i for i, mark in enumerate(marks) if not mark.exists()}
            # Once a busy shard is the last, it runs whatever the finished ones have left.
            shards = unmarked if unmarked.intersection(busy) else shards | unmarked
        return sorted(shards.difference(busy))

    def stored_graph(self, graph_id: str, key: str | None) -> Matrix | None:
        """Find one of the user's graphs here, by its key or else by how its file was read."""
        with suppress(InputError, OSError, ValueError):  # A run says what is wrong with an output.
            if key:
                return self._graph(key)
            for sweep in self.begun().values():
                if graph_id in sweep.config.graphs:
                    return cast(Matrix, sweep.config.graphs[graph_id])
            with open_result(self.path) as file:
                return file.graph(file.config().get("graphs", {}).get(graph_id))
        return None

    def _graph(self, key: str) -> Matrix | None:
        """Find a graph in the parts folder or, once the parts are merged, in the result."""
        matrix = self._graphs.get(key) or graphs.load(self.folder.path, key)
        if not matrix and os.path.isfile(self.path):  # noqa: PTH113 (Path.is_file can raise)
            with open_result(self.path) as file:
                matrix = file.graph(key)
        self._graphs[key] = matrix
        return matrix

    def _refuse(self, path: Path, how: str, overwrite: bool) -> None:
        if not overwrite:
            raise InputError(
                f"{self.folder.path} holds the unfinished work of another sweep, {how}"
                "Finish that, choose another output, or delete that work to give it up."
            )
        path.unlink(missing_ok=True)

    def _lost_race(self, error: OSError) -> bool:
        """Whether a merge removed the folder while it was being written to."""
        return isinstance(error, FileNotFoundError) and self.path.is_file()


def plan_for(output: Path, source: Source, overrides: Iterable[str] = ()) -> Sweep:
    """Plan a sweep for running. A graph whose file is gone is taken from the `output`."""
    place = Output(output)

    def system(point: Point) -> str:
        return repr((flattened(point.model), point.state))

    @cache
    def run_here() -> set[str]:
        with suppress(InputError):
            return {system(point) for point in place.current().points if point.case.replicas}
        return set()

    return plan_with_warnings(
        source, overrides, place.stored_graph, lambda p: system(p) in run_here()
    )


def status(output: Paths) -> list[Row]:
    """Say how far a run has come, without disturbing it.

    Args:
        output: The output of a run, which need not have finished. Of a list of outputs, each
            row also names its `file`.

    Returns:
        A row for each point, with its number and labels, how many of its `replicas` are `done`,
        and how many are `under_way` in checkpoints. With a precision, `replicas` is the next
        number at which the point may stop.

    Raises:
        InputError: If no run has this output.

    Example:
        `sum(row["done"] for row in hybridsim.status("out.h5"))`
    """
    if len(paths := as_paths(output)) == 1:
        return _status_of(Output(paths[0]))
    rows = [{"file": str(path)} | row for path in paths for row in _status_of(Output(path))]
    names = dict.fromkeys(name for row in rows for name in row)
    return [names | row for row in rows]


def _status_of(place: Output) -> list[Row]:
    def attempt() -> list[Row]:
        inventory = place.in_view()
        warn_of_damage(inventory.damaged)
        rows = [
            row | {"done": goal.replicas, "under_way": 0, "replicas": goal.replicas}
            for row, goal in zip(numbered(inventory.sweep.labels()), inventory.goals, strict=True)
        ]
        for point, replicas in inventory.missing:
            rows[point.number]["done"] -= len(replicas)
        for point, replicas in resumable(inventory):
            rows[point.number]["under_way"] += len(replicas)
        return rows

    return place.attempt(attempt)


def is_superseded(sweep: Sweep, stored: Stored) -> bool:
    """Whether the stored result has all that `sweep` asks for."""
    if not stored.sweep.has_points_of(sweep := as_chosen(sweep, [stored.sweep])):
        return False
    return stored.sweep.is_same(sweep) or all(
        point.case.replicas <= stored.places.get(key, (0, 0))[1]
        for point, key in zip(sweep.points, sweep.keys, strict=True)
    )


def warn_of_damage(damaged: list[Path]) -> None:
    """Warn that some damaged parts are left out."""
    for path in damaged:
        message = f"{path} is damaged, and is left out. A run computes its replicas again."
        warnings.warn(message, HybridsimWarning, stacklevel=2)


def _cause(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)
