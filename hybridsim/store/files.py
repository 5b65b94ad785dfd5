"""Write HDF5 files so that they appear whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np

from hybridsim.records import Rows

CHUNK_ROWS = 16_384
"""How many rows are read or written at a time."""


@contextmanager
def create(path: Path, scratch: Path) -> Iterator[h5py.File]:
    """A new file that is written in the folder `scratch`, and becomes `path` once on disk."""
    # Not the process id: the nodes of a cluster share those.
    temporary = scratch / f"{uuid.uuid4().hex}.tmp"
    try:
        # Without a chunk cache, a full disk fails the write itself and not a later destructor.
        file = h5py.File(temporary, "x", locking=False, track_order=True, rdcc_nbytes=0)
        try:
            yield file
            file.flush()
        except BaseException:
            with suppress(Exception):
                file.close()
            raise
        file.close()
        _sync(temporary)
        temporary.replace(path)
        with suppress(OSError):  # Not every system can sync a folder.
            _sync(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def append(dataset: h5py.Dataset, rows: Rows) -> None:
    start = len(dataset)
    dataset.resize(start + len(rows), axis=0)
    dataset[start:] = rows


def slices(start: int, stop: int) -> Iterator[slice]:
    """The rows from `start` to `stop`, a chunk at a time."""
    return (slice(i, min(i + CHUNK_ROWS, stop)) for i in range(start, stop, CHUNK_ROWS))


def rechunked(pieces: Iterable[Rows], dtype: np.dtype[np.void]) -> Iterator[Rows]:
    """The same rows in chunks of `CHUNK_ROWS`, but for the last: HDF5 is slow on small writes."""
    chunk, filled = np.zeros(CHUNK_ROWS, dtype), 0
    for piece in pieces:
        while len(piece):
            taken = min(len(piece), CHUNK_ROWS - filled)
            chunk[filled : filled + taken] = piece[:taken]
            piece, filled = piece[taken:], filled + taken
            if filled == CHUNK_ROWS:
                yield chunk
                chunk, filled = np.zeros(CHUNK_ROWS, dtype), 0
    if filled:
        yield chunk[:filled]


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
