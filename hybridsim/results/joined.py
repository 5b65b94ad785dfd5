"""The contents of several results, read as one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hybridsim.errors import HybridsimError, InputError
from hybridsim.model.records import TABLES, Array, Records
from hybridsim.results.contents import Contents
from hybridsim.simulation.point import Point, Unit
from hybridsim.sweeps import result_writer
from hybridsim.sweeps.files import stamp
from hybridsim.sweeps.pooling import Member, pooled
from hybridsim.sweeps.result_file import PointReader
from hybridsim.sweeps.sweep import Sweep

_Readers = Callable[[int, str], PointReader]
"""A function that gives the reader of a table, in the file at some place."""


class _Share(NamedTuple):
    """The `replicas` that a file's point gives to a pooled one, which numbers them `offset` on."""

    source: int
    point: Point
    replicas: Array
    offset: int


class Joined(Contents):
    """Equal points pool. Their replicas are numbered on from one seed to the next."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.sources = sources = [Contents(path) for path in paths]
        labels = list({name: None for source in sources for name in source.labels[0]})
        groups, description = pooled([own.sweep for own in sources], list(map(str, paths)), labels)
        self.complete = sum(source.complete for source in sources) / len(sources)
        with ExitStack() as stack:
            files = [stack.enter_context(source.open()) for source in sources]
            reader = cache(lambda source, table: files[source].point_reader(table))
            self._shares = [_shared_out(group, reader) for group in groups]
            description.points["replicas"] = [point.case.replicas for point in self.planned]
            self._file = self._scratch() / "joined.h5"
            try:
                result_writer.write(self._file, description, lambda name: self._rows(name, reader))
            except OSError as error:
                raise HybridsimError(
                    f"Cannot join the files in {self._file.parent}: {error.strerror}. Set TMPDIR "
                    "to a folder with room for a copy of them."
                ) from None
        self._stamp = stamp(self._file)

    @property
    def is_stale(self) -> bool:
        return any(source.is_stale for source in self.sources)

    @property
    def sweep(self) -> Sweep:
        raise InputError("Each of these files has a config of its own. Load just one.")

    @cached_property
    def planned(self) -> list[Point]:
        def joined(number: int, shares: list[_Share]) -> Point:
            first, last = shares[0].point, max(shares, key=lambda share: share.offset)
            most = [last.offset + last.point.case.replicas]
            most += (own.offset + int(own.replicas.max(initial=-1)) + 1 for own in shares)
            recorded = {own.offset + i for own in shares for i in own.point.series.replicas}
            return first._replace(
                number=number,
                case=first.case.model_copy(update={"replicas": max(most)}),
                series=first.series.model_copy(update={"replicas": sorted(recorded)}),
            )

        return [joined(*item) for item in enumerate(self._shares)]

    @cached_property
    def seeds(self) -> list[int | str]:
        each = (list(dict.fromkeys(own.point.seed for own in shares)) for shares in self._shares)
        return [own[0] if len(own) == 1 else " ".join(map(str, own)) for own in each]

    def unit(self, point: int, replica: int) -> Unit:
        joined, (replica,) = super().unit(point, replica)
        before = [own for own in self._shares[joined.number] if own.offset <= replica]
        own = max(before, key=lambda own: (replica - own.offset in own.replicas, own.offset))
        replica -= own.offset
        return Unit(own.point._replace(number=joined.number), range(replica, replica + 1))

    def _rows(self, table: str, reader: _Readers) -> Iterator[Records]:
        for number, shares in enumerate(self._shares):
            pieces = [np.zeros(0, TABLES[table])]
            for share in shares:
                for rows in reader(share.source, table)(share.point.number):
                    pieces.append(own := rows[np.isin(rows["replica"], share.replicas)])
                    own["point"], own["replica"] = number, own["replica"] + share.offset
            rows = np.concatenate(pieces)
            yield rows[np.argsort(rows["replica"], kind="stable")]


def _shared_out(group: list[Member], reader: _Readers) -> list[_Share]:
    """A replica is known by its seed and its number. The first file that has it gives it."""
    shares, offset = [], 0
    for seed in dict.fromkeys(member.point.seed for member in group):
        taken = np.zeros(0, int)
        for member in (own for own in group if own.point.seed == seed):
            stored = reader(member.source, "replicas")(member.point.number)
            has = np.concatenate([taken[:0], *(rows["replica"] for rows in stored)])
            shares.append(_Share(member.source, member.point, np.setdiff1d(has, taken), offset))
            taken = np.union1d(taken, has)
        offset += int(taken.max(initial=-1)) + 1
    return shares
