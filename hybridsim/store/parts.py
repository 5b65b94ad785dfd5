"""The folder OUT.h5.parts, where finished units wait for the merge.

A part is an immutable HDF5 file with the three tables, and an index of the units in them.
Its name holds a digest of the sweep, so that the work of two sweeps is never mixed.
"""

import hashlib
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

import h5py
import numpy as np

from hybridsim.errors import HybridsimError
from hybridsim.model import Description
from hybridsim.records import TABLES, Rows
from hybridsim.store import files
from hybridsim.store.spool import Spool

# A part is written when any of these is reached.
_SECONDS, _BYTES, _UNITS = 30.0, 2**24, 2000

_INDEX = np.dtype(
    [
        ("part", "i8"),  # filled in when read
        ("point", "i8"),
        ("first", "i8"),
        ("stop", "i8"),
        *((table, "i8", (2,)) for table in TABLES),  # the unit's range of rows
    ]
)


def parts_folder(output: Path) -> Path:
    return output.with_name(f"{output.name}.parts")


class Parts:
    """The parts of one sweep."""

    def __init__(self, output: Path, description: Description) -> None:
        self.folder = parts_folder(output)
        # The config leaves dt open where it differs between points.
        identity = repr((description.config, description.points["time.dt"], TABLES))
        self._prefix = f"part-{hashlib.sha256(identity.encode()).hexdigest()[:16]}-"
        self._waiting: list[Spool] = []
        self._waiting_bytes = 0
        self._last_write = time.monotonic()

    def foreign(self) -> list[Path]:
        """The parts in the folder that belong to another sweep."""
        paths = self.folder.glob("part-*.h5")
        return [path for path in paths if not path.name.startswith(self._prefix)]

    def add(self, spool: Spool) -> None:
        """Take a finished unit. It is safe from a crash after the next `flush`."""
        self._waiting.append(spool)
        self._waiting_bytes += spool.nbytes

    def flush_if_due(self) -> None:
        if (
            time.monotonic() - self._last_write >= _SECONDS
            or self._waiting_bytes >= _BYTES
            or len(self._waiting) >= _UNITS
        ):
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        spools = sorted(self._waiting, key=lambda spool: (spool.point, spool.replicas.start))
        with files.create(
            self.folder / f"{self._prefix}{uuid.uuid4().hex}.h5", self.folder
        ) as part:
            _write(part, spools)
        for spool in spools:
            spool.close()
        self._waiting, self._waiting_bytes, self._last_write = [], 0, time.monotonic()

    def done(self) -> dict[int, list[range]]:
        """For each point, the stored runs of replicas, in order of their starts."""
        done = defaultdict(list)
        for point, first, stop in self._index()[1][["point", "first", "stop"]].tolist():
            done[point].append(range(first, stop))
        return done

    def rows(self, table: str) -> Iterator[Rows]:
        """A table's rows, by point and replica. A replica stored twice is read once."""
        paths, index = self._index()
        # A dataset keeps its file open for as long as it stays in this cache.
        dataset = lru_cache(8)(lambda path: h5py.File(path, locking=False)[table])
        reached = (-1, 0)
        for unit in index:
            path, point = paths[unit["part"]], unit["point"]
            for span in files.slices(*unit[table]):
                with _reading(path):
                    rows = dataset(path)[span]
                yield (
                    rows[rows["replica"] >= reached[1]]
                    if (point, unit["first"]) < reached
                    else rows
                )
            reached = max(reached, (point, unit["stop"]))

    def remove(self) -> None:
        """Delete this sweep's parts, what killed writers left, and the folder if then empty."""
        for path in [*self._paths(), *self.folder.glob("*.tmp")]:
            path.unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()

    def _paths(self) -> list[Path]:
        return sorted(self.folder.glob(f"{self._prefix}*.h5"))

    def _index(self) -> tuple[list[Path], Rows]:
        paths, pieces = self._paths(), [np.zeros(0, _INDEX)]
        for number, path in enumerate(paths):
            with _reading(path), h5py.File(path, locking=False) as part:
                pieces.append(part["units"][:])
            pieces[-1]["part"] = number
        index = np.concatenate(pieces)
        return paths, index[np.lexsort((index["first"], index["point"]))]


def _write(part: h5py.File, spools: list[Spool]) -> None:
    index = np.zeros(len(spools), _INDEX)
    index["point"] = [spool.point for spool in spools]
    index["first"] = [spool.replicas.start for spool in spools]
    index["stop"] = [spool.replicas.stop for spool in spools]
    for table, dtype in TABLES.items():
        edges = np.cumsum([0, *(spool.rows[table] for spool in spools)])
        index[table] = np.column_stack([edges[:-1], edges[1:]])
        dataset = part.create_dataset(
            table, (0,), dtype, maxshape=(None,), chunks=(512,), fletcher32=True
        )
        for rows in files.rechunked(
            (rows for spool in spools for rows in spool.read(table)), dtype
        ):
            files.append(dataset, rows)
    part.create_dataset("units", data=index, fletcher32=True)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError) as error:
        raise HybridsimError(
            f"{path} cannot be read ({error}). Delete it and run the same command again: "
            "only its replicas are redone."
        ) from None
