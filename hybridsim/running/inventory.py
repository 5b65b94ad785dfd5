"""Find what an output holds of a sweep, in its result file and in its parts.

The *parts* are the files in which an unfinished run saves its replicas, each under its point's
*key*. A point's *goal* is the number of replicas that it is to have.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import cache, cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hybridsim.model.records import TABLES, Records
from hybridsim.progress import tracked
from hybridsim.running.division import size, without
from hybridsim.running.goals import Goal, goal_of
from hybridsim.simulation.point import Unit
from hybridsim.sweeps import packs
from hybridsim.sweeps.matching import differences
from hybridsim.sweeps.parts import Folder
from hybridsim.sweeps.result_file import UNKNOWN, Origin, PointReader, ResultFile
from hybridsim.sweeps.sweep import Sweep


class Stored(NamedTuple):
    """The sweep of a result file, with the number of replicas that the file has of each point."""

    sweep: Sweep
    places: dict[int, tuple[int, int]]
    """For each key, the point that has most of its replicas, and how many."""

    @staticmethod
    def of(sweep: Sweep, sizes: list[int]) -> "Stored":
        """Describe a sweep that has `sizes` replicas at its points."""
        by_size = sorted(range(len(sizes)), key=sizes.__getitem__)
        return Stored(sweep, {sweep.keys[i]: (i, sizes[i]) for i in by_size})

    def differences(self, sweep: Sweep) -> list[str]:
        """Name the config keys for which `sweep` would lose some of the stored work."""
        wanted = sweep.replicas_by_key()
        lost = [count for key, (_, count) in self.places.items() if wanted.get(key, count) < count]
        return differences(sweep, self.sweep) + [f"replicas ({count} there)" for count in lost[:1]]


class _Entry(NamedTuple):
    replicas: range
    path: Path
    place: np.void


class Inventory:
    """A look at the parts folder, on top of the `stored` result, which is open as `file`.

    Work is matched by the points' keys, so it serves every sweep that has the same point.
    Parts in `damaged` are not read.
    """

    def __init__(
        self,
        folder: Folder,
        sweep: Sweep,
        stored: Stored | None,
        file: ResultFile | None,
        damaged: frozenset[Path] = frozenset(),
    ) -> None:
        self.folder, self.sweep, self.stored = folder, sweep, stored
        self.parts: list[Path] = []
        self.spare: list[Path] = []
        """Parts with more replicas than the sweep asks for."""
        self.foreign: list[Path] = []
        """Parts with work that is not of this sweep."""
        self.damaged: list[Path] = []
        self._filled: set[str] = set()  # the tables of which any part has rows
        self._places = stored.places if stored else {}
        self._entries: dict[int, list[_Entry]] = defaultdict(list)
        self._read_parts(damaged)
        self.merged = [self._places.get(key, (0, 0))[1] for key in sweep.keys]
        """How many of each point's replicas the result file has."""
        readers = cache(file.point_reader) if file else None
        if self.is_merged:  # Then it stands, by whatever rule its points stopped.
            self.goals = list(map(Goal, self.merged))
        else:
            self.goals = [
                goal_of(p, merged, partial(self._whole_table, key, p.case.replicas, readers))
                for p, key, merged in zip(sweep.points, sweep.keys, self.merged, strict=True)
            ]
        self.is_final = all(goal.final for goal in self.goals)
        """Whether every point's goal is known for good."""

    @property
    def done(self) -> Iterator[Unit]:
        """The units that the parts have."""
        points = zip(self.sweep.points, self.sweep.keys, strict=True)
        return (Unit(p, e.replicas) for p, key in points for e in self._entries.get(key, ()))

    @cached_property
    def missing(self) -> list[Unit]:
        """The units that the goals still need."""
        return without(self.up_to(goal.replicas for goal in self.goals), self.done)

    def up_to(self, ends: Iterable[int]) -> Iterator[Unit]:
        """Give each point's replicas that the result file lacks, up to its number in `ends`."""
        return map(Unit, self.sweep.points, map(range, self.merged, ends))

    def _read_parts(self, damaged: frozenset[Path]) -> None:
        wanted = self.sweep.replicas_by_key()
        with closing(packs.Reader()) as reader:
            for path in self.folder.parts():
                try:
                    if path in damaged:
                        raise packs.Damaged(path)
                    self._enter_part(path, reader.index(path), wanted)
                except packs.Damaged:
                    self.damaged.append(path)
        for entries in self._entries.values():
            entries.sort(key=lambda entry: entry.replicas.start)

    def _enter_part(self, path: Path, index: Records, wanted: dict[int, int]) -> None:
        self._filled.update(table for table in TABLES if index[table][:, 1].any())
        heads = enumerate(index[["key", "first", "stop"]].tolist())
        own = [(key, range(first, stop), i) for i, (key, first, stop) in heads if key in wanted]
        if not 0 < len(own) == len(index):
            self.foreign.append(path)
        elif any(replicas.stop > wanted[key] for key, replicas, _ in own):
            self.spare.append(path)
        else:
            self.parts.append(path)
        for key, replicas, i in own:
            self._entries[key].append(_Entry(replicas, path, index[i]))

    @property
    def is_merged(self) -> bool:
        """Whether the result file is this very sweep."""
        return self.stored is not None and self.stored.sweep.is_same(self.sweep)

    @property
    def replicas(self) -> int:
        """The number of replicas that all the points are to have."""
        return sum(goal.replicas for goal in self.goals)

    @property
    def doubled(self) -> int:
        """How many replicas are stored more often than they are needed."""
        within = (r[: max(0, self.goals[p.number].replicas - r.start)] for p, r in self.done)
        needed = self.up_to(goal.replicas for goal in self.goals)
        return sum(map(len, within)) + size(self.missing) - size(needed)

    def as_stored(self) -> Stored:
        """Describe the result file as it will be once this inventory has been merged."""
        return Stored.of(self.sweep, [goal.replicas for goal in self.goals])

    def records(self, table: str, file: ResultFile | None) -> Iterator[Records]:
        """Read a table's records up to the goals, by point and replica, from `file` and parts."""
        if not (file or table in self._filled):
            return
        stored = file.point_reader(table) if file else None
        with closing(packs.Reader()) as parts:
            keys = tracked(self.sweep.keys, f"Merging the {table}")
            for number, (key, goal) in enumerate(zip(keys, self.goals, strict=True)):
                for records in self._records_of(table, key, goal.replicas, stored, parts):
                    records["point"] = number
                    yield records

    def origins(self, file: ResultFile | None) -> Iterator[Origin]:
        """Say which software computed each of the replicas up to the goals."""
        stored = defaultdict(list)
        for origin in file.origins() if file else ():
            stored[origin.point].append(origin)
        with closing(packs.Reader()) as parts:
            for number, (key, goal) in enumerate(zip(self.sweep.keys, self.goals, strict=True)):
                if key in self._places:
                    yield from (old._replace(point=number) for old in stored[self._places[key][0]])
                for used, entry in self._used(key, goal.replicas):
                    for software in parts.software(entry.path, entry.place) or [UNKNOWN]:
                        yield Origin(software, number, used.start, used.stop)

    def _used(self, key: int, stop: int) -> Iterator[tuple[range, _Entry]]:
        """Give the replicas below `stop` to take from each entry. Each is taken only once."""
        reached = self._places.get(key, (0, 0))[1]
        for entry in self._entries.get(key, ()):
            if used := range(max(reached, entry.replicas.start), min(stop, entry.replicas.stop)):
                yield used, entry
                reached = used.stop

    def _records_of(
        self, table: str, key: int, stop: int, stored: PointReader | None, parts: packs.Reader
    ) -> Iterator[Records]:
        if stored and key in self._places:
            yield from stored(self._places[key][0])
        for used, entry in self._used(key, stop):
            for records in parts.rows(entry.path, entry.place, table):
                if used != entry.replicas:
                    replica = records["replica"]
                    records = records[(replica >= used.start) & (replica < used.stop)]
                yield records

    def _whole_table(
        self, key: int, stop: int, readers: Callable[[str], PointReader] | None, table: str
    ) -> Records:
        with closing(packs.Reader()) as parts:
            pieces = self._records_of(table, key, stop, readers(table) if readers else None, parts)
            return np.concatenate([np.zeros(0, TABLES[table]), *pieces])
