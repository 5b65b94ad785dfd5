"""The layout of parts and checkpoints: units' raw rows, then their index, then a footer.

Every byte is under a checksum, which HDF5's own structures are not. A pack that is written again
with more units keeps the earlier ones where they were, so an index read before stays valid.
"""

import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from hybridsim.model.records import TABLES, Records
from hybridsim.store import files
from hybridsim.store.unit_buffer import UnitBuffer

_SECTIONS = TABLES | {"state": np.dtype(np.uint8)}
INDEX = np.dtype(
    [
        ("key", "i8"),
        ("first", "i8"),
        ("stop", "i8"),
        *((section, "i8", (3,)) for section in _SECTIONS),  # offset, rows and checksum
    ]
)
_FOOTER = struct.Struct("<qI")  # the index's size and checksum
# Checksums start from this, so that packs with other columns are not misread.
_LAYOUT = zlib.crc32(repr([dtype.descr for dtype in _SECTIONS.values()]).encode())


class Damaged(Exception):
    """A pack is not as it was written."""

    def __init__(self, path: Path) -> None:
        self.path = path


def write(path: Path, buffers: Iterable[UnitBuffer]) -> None:
    with files.replacing(path) as temporary, temporary.open("wb") as file:
        entries = []
        for buffer in buffers:
            places = []
            for section, dtype in _SECTIONS.items():
                offset, checksum = file.tell(), _LAYOUT
                for data in buffer.read(section) if section in TABLES else [buffer.state]:
                    file.write(data)
                    checksum = zlib.crc32(data, checksum)
                places.append((offset, (file.tell() - offset) // dtype.itemsize, checksum))
            entries.append((buffer.key, buffer.replicas.start, buffer.replicas.stop, *places))
        index = np.array(entries, INDEX).tobytes()
        file.write(index + _FOOTER.pack(len(index), zlib.crc32(index, _LAYOUT)))


def read_index(path: Path) -> Records:
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END) - _FOOTER.size
        if end >= 0:
            file.seek(end)
            size, checksum = _FOOTER.unpack(file.read())
            if 0 < size <= end:
                file.seek(end - size)
                if zlib.crc32(index := file.read(size), _LAYOUT) == checksum:
                    return np.frombuffer(index, INDEX)
    raise Damaged(path)


def read(path: Path, entry: np.void, section: str) -> Iterator[Records]:
    """One unit's rows. `Damaged` can come after the last, so keep none until all are read."""
    (offset, rows, expected), dtype, checksum = entry[section].tolist(), _SECTIONS[section], _LAYOUT
    if not rows:
        return
    with path.open("rb") as file:
        file.seek(offset)
        for span in files.slices(0, rows):
            data = bytearray((span.stop - span.start) * dtype.itemsize)
            file.readinto(data)
            checksum = zlib.crc32(data, checksum)
            yield np.frombuffer(data, dtype)
    if checksum != expected:
        raise Damaged(path)
