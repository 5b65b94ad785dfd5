"""Hold one unit's rows until they go into a part, in bounded memory."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.model.records import TABLES, Records
from hybridsim.sweeps.files import slices

_IN_MEMORY = 2**21


class UnitBuffer:
    """What this `version` of an engine has made of `replicas`, at the point with this `key`.

    Large buffers wait in `folder`.
    """

    def __init__(self, folder: Path, version: str, key: int, replicas: range) -> None:
        self.version, self.key, self.replicas = version, key, replicas
        self.state = b""
        """The engine's checkpoint, while the unit is unfinished."""
        self.software: set[str] = set()
        """The software of each process that has worked on the unit, as a line of text."""
        self.nbytes = 0
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=str(folder))  # noqa: SIM115
        # Each run of one replica's rows, as (replica, first byte, end).
        self._runs: dict[str, list[Any]] = {}

    def add(self, table: str, rows: Records) -> None:
        if not len(rows):
            return
        replicas, start = rows["replica"], self.nbytes
        if len(self.replicas) == 1:
            runs: Any = [[replicas[0]], [start], [start + rows.nbytes]]
        else:
            is_edge = np.ones(len(rows) + 1, bool)
            np.not_equal(replicas[1:], replicas[:-1], out=is_edge[1:-1])
            edges = start + rows.itemsize * (places := is_edge.nonzero()[0])
            runs = np.array([replicas[places[:-1]], edges[:-1], edges[1:]])
        self._runs.setdefault(table, []).append(runs)
        self._file.seek(start)
        self.nbytes += self._file.write(rows.tobytes())

    def tables(self) -> dict[str, Iterable[bytes]]:
        """Each table that has rows: by replica, and then in the order in which they came."""
        return {table: self._read(table) for table in self._runs}

    def _read(self, table: str) -> Iterator[bytes]:
        size = TABLES[table].itemsize
        for start, end in self._spans(table):
            self._file.seek(start)
            for span in slices(0, (end - start) // size):
                yield self._file.read((span.stop - span.start) * size)

    def _spans(self, table: str) -> Iterable[tuple[int, int]]:
        if len(self.replicas) == 1:  # They are in order.
            return [(start, end) for _, (start,), (end,) in self._runs[table]]
        runs = np.concatenate(self._runs[table], axis=1)
        _, starts, ends = runs[:, np.argsort(runs[0], kind="stable")]
        apart = starts[1:] != ends[:-1]
        return zip([starts[0], *starts[1:][apart]], [*ends[:-1][apart], ends[-1]], strict=True)

    def close(self) -> None:
        self._file.close()
