"""The layout of parts and checkpoints: units' raw rows, then their index, then a footer.

Every byte is under a checksum, which HDF5's own structures are not. A pack that is written again
with more units keeps the earlier ones where they were, so an index read before stays valid.
"""

import os
import struct
import sys
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.model.records import LATER_COLUMNS, TABLES, Records
from hybridsim.store import files
from hybridsim.store.unit_buffer import UnitBuffer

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
        entries = []
        for buffer in buffers:
            places = []
            texts = {"state": buffer.state, "software": "\n".join(sorted(buffer.software)).encode()}
            for section, dtype in _SECTIONS.items():
                offset, checksum = file.tell(), _SEED
                for data in buffer.read(section) if section in TABLES else [texts[section]]:
                    file.write(data)
                    checksum = zlib.crc32(data, checksum)
                places.append((offset, (file.tell() - offset) // dtype.itemsize, checksum))
            entries.append((buffer.key, buffer.replicas.start, buffer.replicas.stop, *places))
        index = np.array(entries, _LAYOUTS[_SEED]).tobytes()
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


def read_bytes(path: Path, entry: np.void, section: str) -> bytes:
    return b"".join(piece.tobytes() for piece in read(path, entry, section))


def read_software(path: Path, entry: np.void) -> list[str]:
    return list(map(sys.intern, read_bytes(path, entry, "software").decode().splitlines()))


def read(path: Path, entry: np.void, section: str) -> Iterator[Records]:
    """One unit's rows. `Damaged` can come after the last, so keep none until all are read."""
    offset, rows, expected = entry[section].tolist()
    if not rows:
        return
    dtype = _READABLE[checksum := int(entry["seed"])][section]
    with path.open("rb") as file:
        file.seek(offset)
        for span in files.slices(0, rows):
            data = bytearray((span.stop - span.start) * dtype.itemsize)
            file.readinto(data)
            checksum = zlib.crc32(data, checksum)
            yield _completed(np.frombuffer(data, dtype), _SECTIONS[section])
    if checksum != expected:
        raise Damaged(path)


def _completed(rows: Records, dtype: np.dtype[Any]) -> Records:
    if rows.dtype == dtype:
        return rows
    whole = np.zeros(len(rows), dtype)
    for name in dtype.names or ():
        whole[name] = LATER_COLUMNS[name] if name in LATER_COLUMNS else rows[name]
    return whole
