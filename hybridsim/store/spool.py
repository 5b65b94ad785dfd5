"""Hold one unit's rows until they go into a part, in bounded memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hybridsim.records import TABLES, Rows
from hybridsim.store.files import CHUNK_ROWS

_IN_MEMORY = 2**21


class Spool:
    """The rows of `replicas` at one point. Past a few megabytes they wait in `folder`."""

    def __init__(self, folder: Path, point: int, replicas: range) -> None:
        self.point, self.replicas = point, replicas
        self.rows = dict.fromkeys(TABLES, 0)
        self._files = {
            table: tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=str(folder))  # noqa: SIM115
            for table in TABLES
        }

    @property
    def nbytes(self) -> int:
        return sum(rows * TABLES[table].itemsize for table, rows in self.rows.items())

    def add(self, table: str, rows: Rows) -> None:
        self._files[table].write(rows.tobytes())
        self.rows[table] += len(rows)

    def read(self, table: str) -> Iterator[Rows]:
        file, dtype = self._files[table], TABLES[table]
        file.seek(0)
        while data := file.read(CHUNK_ROWS * dtype.itemsize):
            yield np.frombuffer(data, dtype)

    def close(self) -> None:
        for file in self._files.values():
            file.close()
