"""Write files so that they appear whole or not at all, and move rows in bounded chunks."""

import os
import stat
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hybridsim.model.records import Records
from hybridsim.paths import followed

CHUNK_ROWS = 16_384
"""How many rows are read or written at a time."""
FILTERS = {"shuffle": True, "compression": "gzip", "compression_opts": 1, "fletcher32": True}
"""How HDF5 is to compress and check a column. MATLAB and Julia read these filters too."""


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A name to write to, in `scratch` or beside `path`. The file becomes `path` once on disk.

    It keeps the permissions of any file that it replaces, and a symbolic link stays one.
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


def _copy_permissions(old: Path, new: Path) -> None:
    """Copy the owners and the mode, as far as this user and this file system allow."""
    with suppress(OSError):
        status = old.stat()
        if hasattr(os, "chown"):
            for owners in ((-1, status.st_gid), (status.st_uid, -1)):
                with suppress(OSError):
                    os.chown(new, *owners)
        new.chmod(stat.S_IMODE(status.st_mode))


def slices(start: int, stop: int) -> Iterator[slice]:
    """The rows from `start` to `stop`, a chunk at a time."""
    return (slice(i, min(i + CHUNK_ROWS, stop)) for i in range(start, stop, CHUNK_ROWS))


def rechunked(pieces: Iterable[bytes], size: int) -> Iterator[bytes]:
    """Give the same bytes in chunks of one `size`, but for the last. Small writes are slow."""
    waiting = bytearray()
    for piece in pieces:
        waiting += piece
        while len(waiting) >= size:
            yield bytes(waiting[:size])
            del waiting[:size]
    if waiting:
        yield bytes(waiting)


def rows_between(
    chunk: Callable[[int], Records], size: int, start: int, stop: int
) -> Iterator[Records]:
    """Copy the rows from `start` to `stop` out of numbered chunks, which hold `size` rows each."""
    for number in range(start // size, -(-stop // size)) if stop > start else ():
        yield chunk(number)[max(0, start - number * size) : stop - number * size].copy()


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def stamp(path: Path) -> tuple[int, int] | None:
    """Changes whenever the file is replaced."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_mtime_ns
