"""Write and read *packs*, the files that hold the records of an unfinished run.

A pack holds some *units*, each of which is a run of one point's replicas. It is a zip archive, so
every byte is under a checksum. It has a *section* for each table, for the engines' states and for
the software. A section has the raw rows of one unit after another, cut into numbered chunks, and
the member `index` says which rows are whose. A pack that is written again with more units keeps the
earlier ones where they were, so an index read before stays valid.
"""

import errno
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.model.records import TABLES, Records
from hybridsim.sweeps import files

SUFFIX = ".zip"
_SECTIONS = TABLES | dict.fromkeys(("state", "software"), np.dtype(np.uint8))
_ENTRY = np.dtype(
    [("key", "i8"), ("first", "i8"), ("stop", "i8"), *((name, "i8", 2) for name in _SECTIONS)]
)
"""A unit in the index: its point's key, its replicas, and where its rows begin and end."""
_CHUNK_BYTES, _CHUNKS_KEPT, _IN_MEMORY = 2**17, 256, 2**21


class Damaged(Exception):
    """A pack is not as it was written."""

    def __init__(self, path: Path) -> None:
        self.path = path


class UnitBuffer:
    """The records that a unit has so far, which wait in memory or, if large, in `folder`.

    The unit is the `replicas` of the point with this `key`, and `version` names the code that runs
    it.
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
        """Add rows to one of the unit's tables. Their replicas may come in any order."""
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

    def read(self, section: str) -> Iterator[bytes]:
        """Give a section's bytes. Rows are sorted by replica, and otherwise keep their order."""
        if section not in TABLES:
            yield self.state if section == "state" else "\n".join(sorted(self.software)).encode()
        for start, end in self._spans(section) if section in self._runs else ():
            self._file.seek(start)
            for first in range(start, end, _CHUNK_BYTES):
                yield self._file.read(min(_CHUNK_BYTES, end - first))

    def _spans(self, table: str) -> Iterable[tuple[int, int]]:
        if len(self.replicas) == 1:  # They are in order.
            return [(start, end) for _, (start,), (end,) in self._runs[table]]
        runs = np.concatenate(self._runs[table], axis=1)
        _, starts, ends = runs[:, np.argsort(runs[0], kind="stable")]
        apart = starts[1:] != ends[:-1]
        return zip([starts[0], *starts[1:][apart]], [*ends[:-1][apart], ends[-1]], strict=True)

    def close(self) -> None:
        self._file.close()


def write(path: Path, buffers: Sequence[UnitBuffer]) -> None:
    """Write a pack, which appears whole or not at all."""
    index = np.zeros(len(buffers), _ENTRY)
    index[["key", "first", "stop"]] = [(b.key, b.replicas.start, b.replicas.stop) for b in buffers]

    def pieces(section: str) -> Iterator[bytes]:
        ends = [0]
        for buffer in buffers:
            ends.append(ends[-1])
            for piece in buffer.read(section):
                ends[-1] += len(piece)
                yield piece
        index[section] = np.transpose([ends[:-1], ends[1:]]) // _SECTIONS[section].itemsize

    with files.replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for section, dtype in _SECTIONS.items():
            chunks = files.rechunked(pieces(section), _chunk_rows(section) * dtype.itemsize)
            for number, chunk in enumerate(chunks):
                archive.writestr(f"{section}/{number}", chunk)
        archive.writestr("index", index.tobytes())


class Reader:
    """A reader of units from packs. It keeps the latest chunks, since most hold many units."""

    def __init__(self) -> None:
        self._archives: dict[Path, zipfile.ZipFile] = {}
        self._chunk = lru_cache(_CHUNKS_KEPT)(self._read_chunk)

    def index(self, path: Path) -> Records:
        """Read a pack's index, which has a row for each unit. Any read may raise `Damaged`."""
        return np.frombuffer(self._read(path, "index"), _ENTRY)

    def rows(self, path: Path, entry: np.void, section: str) -> Iterator[Records]:
        """Give one unit's rows of a section, where `entry` is the unit's row of the index."""
        chunk = partial(self._chunk, path, section)
        return files.rows_between(chunk, _chunk_rows(section), *entry[section].tolist())

    def state(self, path: Path, entry: np.void) -> bytes:
        """Read the checkpoint of the unit with this row of the index."""
        return self._bytes(path, entry, "state")

    def software(self, path: Path, entry: np.void) -> list[str]:
        """Read the software of each process that worked on the unit with this row of the index."""
        text = self._bytes(path, entry, "software").decode()
        return list(map(sys.intern, text.splitlines()))

    def _bytes(self, path: Path, entry: np.void, section: str) -> bytes:
        return b"".join(piece.data for piece in self.rows(path, entry, section))

    def close(self) -> None:
        self._chunk.cache_clear()  # It refers to the reader, so both would outlive their use.
        self._close_archive()

    def _close_archive(self) -> None:
        if self._archives:
            self._archives.popitem()[1].close()

    def _read_chunk(self, path: Path, section: str, number: int) -> Records:
        return np.frombuffer(self._read(path, f"{section}/{number}"), _SECTIONS[section])

    def _read(self, path: Path, member: str) -> bytes:
        try:
            if path not in self._archives:
                self._close_archive()
                self._archives[path] = zipfile.ZipFile(_in_todays_format(path))
            if self._archives[path].getinfo(member).compress_type != zipfile.ZIP_STORED:
                raise Damaged(path)
            return self._archives[path].read(member)
        except (zipfile.BadZipFile, KeyError, EOFError, RuntimeError, ValueError):
            raise Damaged(path) from None
        except OSError as error:  # A damaged directory can point anywhere.
            raise Damaged(path) if error.errno in (None, errno.EINVAL) else error from None


def _chunk_rows(section: str) -> int:
    return int(_CHUNK_BYTES // _SECTIONS[section].itemsize)


def _in_todays_format(path: Path) -> Path:
    if path.suffix == SUFFIX:
        return path
    from hybridsim.sweeps.migration import migrated_part

    return migrated_part(path)
