"""What an output holds of a sweep: in its result file, its parts and its checkpoints."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hybridsim.model.records import Records
from hybridsim.plan.sweep import Sweep
from hybridsim.store import packs
from hybridsim.store.parts import Folder
from hybridsim.store.result_file import PointReader, ResultFile
from hybridsim.work.shards import Division, Shard
from hybridsim.work.units import Unit, size, without


class Inventory:
    """A reading of the parts folder, on top of the `stored` result of a sweep that `sweep` holds.

    Work is matched by the points' keys, so it serves every sweep that has the same point.
    """

    def __init__(
        self,
        folder: Folder,
        sweep: Sweep,
        stored: Sweep | None,
        skip: frozenset[Path] = frozenset(),
    ) -> None:
        self.folder, self.sweep = folder, sweep
        self._stored = {key: i for i, key in enumerate(stored.keys)} if stored else {}
        self._stored_replicas = stored.config.replicas if stored else 0
        self.parts: list[Path] = []
        self.foreign: list[Path] = []
        """Parts with work that is not of this sweep."""
        self.damaged: list[Path] = []
        self._entries: dict[int, list[tuple[range, Path, np.void]]] = defaultdict(list)
        keys = set(sweep.keys)
        for path in folder.parts():
            try:
                self._enter(path, keys, skip)
            except packs.Damaged:
                self.damaged.append(path)
        for entries in self._entries.values():
            entries.sort(key=lambda entry: entry[0].start)

        replicas = sweep.config.replicas
        self.unmerged = [
            Unit(point, range(first, replicas))
            for point, key in zip(sweep.points, sweep.keys, strict=True)
            if (first := self._stored_replicas * (key in self._stored)) < replicas
        ]
        """What the result file lacks. Shards divide this, which stays put while they run."""
        self._done = [
            Unit(point, entry[0])
            for point, key in zip(sweep.points, sweep.keys, strict=True)
            for entry in self._entries.get(key, ())
        ]
        self.missing = without(self.unmerged, self._done)

    def _enter(self, path: Path, keys: set[int], skip: frozenset[Path]) -> None:
        if path in skip:
            raise packs.Damaged(path)
        # The parts of release 0.1 end in .h5.
        index = np.zeros(0, packs.INDEX) if path.suffix else packs.read_index(path)
        own = [e for e in index if e["key"] in keys and e["stop"] <= self.sweep.config.replicas]
        (self.parts if 0 < len(own) == len(index) else self.foreign).append(path)
        for entry in own:
            self._entries[int(entry["key"])].append(
                (range(entry["first"], entry["stop"]), path, entry)
            )

    @property
    def doubled(self) -> int:
        """How many replicas are stored more often than they are needed."""
        return size(self._done) + size(self.missing) - size(self.unmerged)

    def resumable(self, kernel: str) -> list[Unit]:
        """The checkpointed units that are still wholly to do, without overlaps."""
        points = dict(zip(self.sweep.keys, self.sweep.points, strict=True))
        gaps = defaultdict(list)
        for gap in self.missing:
            gaps[gap.point.number].append(gap)
        units = []
        for key, replicas in self.folder.checkpoints(kernel):
            if key in points:
                unit = Unit(points[key], replicas)
                if not without([unit], own := gaps[unit.point.number]):
                    gaps[unit.point.number] = without(own, [unit])
                    units.append(unit)
        return units

    def work(self, shard: Shard | None, kernel: str) -> tuple[list[Unit], list[Unit]]:
        """The units to resume, and the gaps to run from their start.

        A checkpoint goes whole to the shard that has its first replica.
        """
        resumable = self.resumable(kernel)
        if shard is None:
            return resumable, without(self.missing, resumable)
        division = Division(self.unmerged, shard.of)
        own = [unit for unit in resumable if shard.number in division.owners([_first(unit)])]
        return own, without(division.share(shard.number), [*self._done, *resumable])

    def unfinished_shards(self, count: int, kernel: str) -> list[int]:
        resumable = self.resumable(kernel)
        units = [*without(self.missing, resumable), *map(_first, resumable)]
        return sorted(Division(self.unmerged, count).owners(units))

    def rows(self, table: str, result: ResultFile | None) -> Iterator[Records]:
        """A table's rows, by point and replica. A replica stored twice is read once."""
        stored = result.point_reader(table) if result else None
        for number, key in enumerate(self.sweep.keys):
            for rows in self._point_rows(table, key, stored):
                rows["point"] = number
                yield rows

    def _point_rows(self, table: str, key: int, stored: PointReader | None) -> Iterator[Records]:
        reached = 0
        if stored and key in self._stored:
            yield from stored(self._stored[key])
            reached = self._stored_replicas
        for replicas, path, entry in self._entries.get(key, ()):
            if replicas.stop > reached:
                for rows in packs.read(path, entry, table):
                    yield rows[rows["replica"] >= reached] if replicas.start < reached else rows
                reached = replicas.stop


def _first(unit: Unit) -> Unit:
    return Unit(unit.point, unit.replicas[:1])
