"""Read a result file, whose layout docs/file-format.md describes."""

import bisect
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import h5py
import numpy as np
import yaml

from hybridsim import __version__
from hybridsim.errors import InputError
from hybridsim.model.checks import index
from hybridsim.model.records import TABLES, Records
from hybridsim.store import files

Method = TypeVar("Method", bound=Callable[..., Any])
PointReader = Callable[[int], Iterator[Records]]
"""Yields the rows that one table has of a point."""

FORMAT = "hybridsim"
FORMAT_VERSION = 1


def config_text(config: dict[str, Any]) -> str:
    return yaml.safe_dump(config, sort_keys=False)


def load_config_text(text: str | bytes) -> dict[str, Any]:
    return dict(yaml.safe_load(text))


def _guarded(method: Method) -> Method:
    """Blame the file for failures in reading it, and not for those of whoever has it open."""

    @wraps(method)
    def guarded(self: "ResultFile", *arguments: Any, **options: Any) -> Any:
        with _reading(self._file.filename):
            return method(self, *arguments, **options)

    return cast(Method, guarded)


class ResultFile:
    """An open result."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file

    @_guarded
    def points(self, names: Sequence[str] = (), span: slice = slice(None)) -> dict[str, list[Any]]:
        """Columns of the table of points: those named, or all."""
        group = self._file["points"]
        columns = {name: group[name] for name in names or group}
        return {
            name: (column.asstr() if column.dtype == object else column)[span].tolist()
            for name, column in columns.items()
        }

    @_guarded
    def labels(self) -> dict[str, list[Any]]:
        """The columns that tell points apart."""
        return self.points(list(self._file["points"].attrs["labels"]))

    @_guarded
    def config(self) -> dict[str, Any]:
        return load_config_text(self._file["config"][()])

    @_guarded
    def provenance(self) -> dict[str, Any]:
        return {name: np.array(value).item() for name, value in self._file.attrs.items()}

    @_guarded
    def _count(self, name: str) -> int:
        """The number of points, or of replicas at each. A snapshot may lack some of those."""
        return len(self._file["points/point"]) if name == "point" else self.config()["replicas"]

    def select(self, table: str, *owner: int) -> Records:
        """The rows of a table: all, those of a point, or those of a point and replica."""
        return self._read(table, TABLES[table].names or (), slice(*self._find(table, owner)))

    def chunks(self, table: str, names: Sequence[str], *owner: int) -> Iterator[Records]:
        """Some columns of those rows, a chunk at a time."""
        for span in files.slices(*self._find(table, owner)):
            yield self._read(table, names, span)

    def by_point(self, table: str, names: Sequence[str], *owner: int) -> Iterator[Records]:
        """The same, with one chunk for each point that has rows."""
        pieces = (
            piece
            for chunk in self.chunks(table, names, *owner)
            for piece in np.split(chunk, np.flatnonzero(np.diff(chunk["point"])) + 1)
        )
        for _, own in itertools.groupby(pieces, lambda piece: piece["point"][0]):
            yield np.concatenate(list(own))

    def point_reader(self, table: str) -> PointReader:
        """For copying: quick on many small points, in any order that mostly follows the file's."""
        sizes = np.zeros(self._count("point") + 1, int)
        for chunk in self.chunks(table, ["point"]):
            sizes += np.bincount(chunk["point"] + 1, minlength=len(sizes))
        edges, size, names = np.cumsum(sizes).tolist(), files.CHUNK_ROWS, TABLES[table].names or ()

        @lru_cache(4)
        def chunk_at(start: int) -> Records:
            span = slice(start, min(start + size, edges[-1]))
            return self._read(table, names, span).astype(TABLES[table])

        def read(point: int) -> Iterator[Records]:
            first, stop = edges[point : point + 2]
            for start in range(first - first % size, stop, size):
                yield chunk_at(start)[max(0, first - start) : stop - start].copy()

        return read

    @_guarded
    def _find(self, table: str, owner: Sequence[int]) -> tuple[int, int]:
        group = self._file[table]
        start, stop = 0, len(group["row"])
        for name, value in zip(("point", "replica"), owner, strict=False):
            column = group[name]
            start = bisect.bisect_left(column, index(name, value, self._count(name)), start, stop)
            stop = bisect.bisect_right(column, value, start, stop)
        return start, stop

    @_guarded
    def _read(self, table: str, names: Sequence[str], span: slice) -> Records:
        rows = np.empty(span.stop - span.start, [(name, TABLES[table][name]) for name in names])
        for name in names:
            rows[name] = self._file[table][name][span]
        return rows


@contextmanager
def open_result(path: Path) -> Iterator[ResultFile]:
    """Open a result for reading, without a lock: nothing writes to a finished file."""
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists can raise)
        raise InputError(f"{path}: no such file. Give the -o file of a `hybridsim run`.")
    not_a_result = InputError(
        f"{path} is not a hybridsim result. Give the -o file of a `hybridsim run`."
    )
    with _reading(path):
        if not h5py.is_hdf5(path):
            raise not_a_result
        file = _open(path)
    with file:
        with _reading(path):
            if str(file.attrs.get("format")) != FORMAT:
                raise not_a_result
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {file.attrs['format_version']}, and hybridsim "
                    f"{__version__} reads formats up to {FORMAT_VERSION}. Upgrade hybridsim."
                )
        yield ResultFile(file)


@contextmanager
def _reading(path: Path | str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError, yaml.YAMLError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). If it is damaged, restore it or run it again."
        ) from None


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, locking=False)
    except OSError:
        # HDF5 wants one locking mode for each file, and this process may have it open already.
        return h5py.File(path)
