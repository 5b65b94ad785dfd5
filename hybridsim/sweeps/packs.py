"""The layout of parts and checkpoints: units' raw rows, then their index, then a footer.

Every byte is under a checksum, which HDF5's own structures are not. A pack that is written again
with more units keeps the earlier ones where they were, so an index read before stays valid.
"""

import os
import struct
import sys
import zlib
from collections.abc import Iterable, Iterator
from io import BufferedReader
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.model.records import LATER_COLUMNS, TABLES, Records
from hybridsim.sweeps import files
from hybridsim.sweeps.unit_buffer import UnitBuffer

Sections = dict[str, np.dtype[Any]]

_TEXT = np.dtype(np.uint8)
_SECTIONS: Sections = TABLES | {"state": _TEXT, "software": _TEXT}
_FOOTER = struct.Struct("<qI")  # the index's size and checksum


def _index(sections: Iterable[str]) -> np.dtype[np.void]:
    """Lay out an index, with each section's offset, rows and checksum."""
    head = [("key", "i8"), ("first", "i8"), ("stop", "i8")]
    return np.dtype([*head, *((section, "i8", (3,)) for section in sections)])


def _seed(sections: Sections) -> int:
    """Checksums start from this, so that packs with other columns are not misread."""
    return zlib.crc32(repr([dtype.descr for dtype in sections.values()]).encode())


def _earlier(*sections: str) -> Sections:
    def columns(dtype: np.dtype[Any]) -> np.dtype[Any]:
        kept = [(name, dtype[name]) for name in dtype.names or () if name not in LATER_COLUMNS]
        return np.dtype(kept, align=True) if kept else dtype

    return {section: columns(_SECTIONS[section]) for section in sections}


# What can be read, by seed: today's packs, and those that lack some sections or columns.
_FIRST = ("replicas", "visits", "series", "state")
_EARLIER = (
    _earlier(*_FIRST),
    _earlier(*_FIRST, "software"),
    _earlier(*_FIRST[:3], "estimates", "angles", "state", "software"),
    _earlier(*_FIRST[:3], "estimates", "angles", "nodes", "state", "software"),
    _earlier(*_FIRST[:3], "estimates", "angles", "nodes", "ageing", "state", "software"),
    {name: dtype for name, dtype in _SECTIONS.items() if name != "draws"},
)
_READABLE = {_seed(own): own for own in (_SECTIONS, *_EARLIER)}
_LAYOUTS = {seed: _index(own) for seed, own in _READABLE.items()}
_SEED = _seed(_SECTIONS)
ENTRY = np.dtype([*_LAYOUTS[_SEED].descr, ("seed", "i8")])


class Damaged(Exception):
    """A pack is not as it was written."""

    def __init__(self, path: Path) -> None:
        self.path = path


def write(path: Path, buffers: Iterable[UnitBuffer]) -> None:
    with files.replacing(path) as temporary, temporary.open("wb") as file:
        entries: list[int] = []
        end = 0
        for buffer in buffers:
            entries += buffer.key, buffer.replicas.start, buffer.replicas.stop
            software = "\n".join(sorted(buffer.software)).encode()
            contents = buffer.tables() | {"state": [buffer.state], "software": [software]}
            for section, dtype in _SECTIONS.items():
                offset, checksum = end, _SEED
                for data in contents.get(section, ()):
                    end, checksum = end + file.write(data), zlib.crc32(data, checksum)
                entries += offset, (end - offset) // dtype.itemsize, checksum
        index = np.array(entries, np.int64).view(_LAYOUTS[_SEED]).tobytes()
        file.write(index + _FOOTER.pack(len(index), zlib.crc32(index, _SEED)))


def read_index(path: Path) -> Records:
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END) - _FOOTER.size
        if end >= 0:
            file.seek(end)
            size, checksum = _FOOTER.unpack(file.read())
            if 0 < size <= end:
                file.seek(end - size)
                index = file.read(size)
                for seed, dtype in _LAYOUTS.items():
                    if zlib.crc32(index, seed) == checksum:
                        return _as_entries(np.frombuffer(index, dtype), seed)
    raise Damaged(path)


def _as_entries(index: Records, seed: int) -> Records:
    entries = np.zeros(len(index), ENTRY)
    entries[list(index.dtype.names or ())], entries["seed"] = index, seed
    return entries


class Reader:
    """Reads units from packs. The last pack stays open, since most hold many small units."""

    def __init__(self) -> None:
        self._open: dict[Path, BufferedReader] = {}

    def rows(self, path: Path, entry: np.void, table: str) -> Iterator[Records]:
        """One unit's rows. `Damaged` can come after the last, so keep none until all are read."""
        for data in self._pieces(path, entry, table):
            stored = np.frombuffer(data, _READABLE[int(entry["seed"])][table])
            yield _completed(stored, TABLES[table])

    def state(self, path: Path, entry: np.void) -> bytes:
        return b"".join(self._pieces(path, entry, "state"))

    def software(self, path: Path, entry: np.void) -> list[str]:
        text = b"".join(self._pieces(path, entry, "software")).decode()
        return list(map(sys.intern, text.splitlines()))

    def close(self) -> None:
        if self._open:
            self._open.popitem()[1].close()

    def _pieces(self, path: Path, entry: np.void, section: str) -> Iterator[bytearray]:
        offset, rows, expected = entry[section].tolist()
        if not rows:
            return
        size = _READABLE[checksum := int(entry["seed"])][section].itemsize
        for span in files.slices(0, rows):
            if path not in self._open:
                self.close()
                self._open[path] = path.open("rb")
            data, file = bytearray((span.stop - span.start) * size), self._open[path]
            file.seek(offset + span.start * size)
            file.readinto(data)
            checksum = zlib.crc32(data, checksum)
            yield data
        if checksum != expected:
            raise Damaged(path)


def _completed(rows: Records, dtype: np.dtype[Any]) -> Records:
    if rows.dtype == dtype:
        return rows
    whole = np.zeros(len(rows), dtype)
    for name in dtype.names or ():
        whole[name] = LATER_COLUMNS[name] if name in LATER_COLUMNS else rows[name]
    return whole
