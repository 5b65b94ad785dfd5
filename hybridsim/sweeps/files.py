"""Write files so that they appear whole or not at all, and move rows in bounded chunks."""

import os
import stat
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from hybridsim.model.records import Records
from hybridsim.paths import followed

CHUNK_ROWS = 16_384
"""How many rows are read or written at a time."""
FILTERS = {"shuffle": True, "compression": "gzip", "compression_opts": 1, "fletcher32": True}
"""How HDF5 is to compress and check a column. MATLAB and Julia read these filters too."""


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Give a temporary path to write to, and put that file in the place of `path` afterwards.

    The temporary file lies in `scratch`, or else beside `path`. It takes on the permissions of any
    file that it replaces, and a symbolic link stays a link.
    """
    path = followed(path)
    # Not the process id: the nodes of a cluster share those.
    temporary = (scratch or path.parent) / f"{uuid.uuid4().hex}.tmp"
    try:
        yield temporary
        _sync(temporary)
        _copy_permissions(path, temporary)
        temporary.replace(path)
        with suppress(OSError):  # Not every system can sync a folder.
            _sync(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _copy_permissions(old: Path, new: Path) -> None:
    """Copy the owners and the mode, as far as this user and this file system allow."""
    with suppress(OSError):
        status = old.stat()
        if hasattr(os, "chown"):
            for owners in ((-1, status.st_gid), (status.st_uid, -1)):
                with suppress(OSError):
                    os.chown(new, *owners)
        new.chmod(stat.S_IMODE(status.st_mode))


def stamp(path: Path) -> tuple[int, int] | None:
    """Give something that changes whenever a file is replaced, or None if there is no file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_mtime_ns


def rechunked(pieces: Iterable[bytes], size: int) -> Iterator[bytes]:
    """Cut a stream of bytes into chunks of one `size`, since small writes are slow."""
    waiting = bytearray()
    for piece in pieces:
        waiting += piece
        while len(waiting) >= size:
            yield bytes(waiting[:size])
            del waiting[:size]
    if waiting:
        yield bytes(waiting)


def in_chunks(pieces: Iterable[Records], dtype: np.dtype[np.void]) -> Iterator[Records]:
    """Cut a stream of rows into chunks of `CHUNK_ROWS`, since small pieces are slow to analyse."""
    chunks = rechunked((piece.tobytes() for piece in pieces), CHUNK_ROWS * dtype.itemsize)
    return (np.frombuffer(bytearray(chunk), dtype) for chunk in chunks)


def rows_between(
    chunk: Callable[[int], Records], size: int, start: int, stop: int
) -> Iterator[Records]:
    """Copy the rows from `start` to `stop` out of numbered chunks, which hold `size` rows each."""
    for number in range(start // size, -(-stop // size)) if stop > start else ():
        rows = chunk(number)[max(0, start - number * size) : stop - number * size]
        yield concatenated([rows], rows.dtype)


def concatenated(pieces: Iterable[Records], dtype: np.dtype[np.void]) -> Records:
    """Copy contiguous rows into one new array. NumPy copies bytes faster than records."""
    joined = bytearray()
    for piece in pieces:
        joined += piece.view(np.uint8).data
    return np.frombuffer(joined, dtype)
