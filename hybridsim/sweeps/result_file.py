"""Read a result file, whose layout docs/file-format.md describes."""

import bisect
import errno
import itertools
import json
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
from hybridsim.arguments import index
from hybridsim.errors import HybridsimError, InputError
from hybridsim.graphs.matrix import Matrix
from hybridsim.model.records import LATER_COLUMNS, TABLES, Records
from hybridsim.sweeps import files, graphs
from hybridsim.sweeps.origins import UNKNOWN, Origin, load_origins_text
from hybridsim.sweeps.stored_description import load_config_text

Method = TypeVar("Method", bound=Callable[..., Any])
PointReader = Callable[[int], Iterator[Records]]
"""A function that yields the rows that one table has of a point."""

FORMAT = "hybridsim"
FORMAT_VERSION = 9
# What a file without origins says of the software that merged it.
_SOFTWARE = ("hybridsim", "python", "numpy", "scipy", "numba", "llvmlite")


class Replaced(HybridsimError):
    """On NFS, an open file vanishes when another machine replaces it."""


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
    def labels_are_complete(self) -> bool:
        """Releases that recorded no origins did not label all that an axis of sections sets."""
        return "origins" in self._file

    @_guarded
    def has_column(self, name: str) -> bool:
        return name in self._file["points"]

    @_guarded
    def config(self) -> dict[str, Any]:
        return load_config_text(self._file["config"][()])

    @_guarded
    def graph(self, key: str) -> Matrix | None:
        """One of the user's graphs, if the file holds it."""
        group = self._file.get(f"graphs/{key}")
        return None if group is None else graphs.read_group(group, key)

    @_guarded
    def provenance(self) -> dict[str, Any]:
        return {name: np.array(value).item() for name, value in self._file.attrs.items()}

    @_guarded
    def origins(self) -> list[Origin]:
        if "origins" in self._file:
            return list(load_origins_text(self._file["origins"][()]))
        merged = self.provenance()
        software = json.dumps({name: merged.get(f"{name}_version") for name in _SOFTWARE})
        software = UNKNOWN if "extends_versions" in merged else software
        return [Origin(software, i, 0, count) for i, count in enumerate(self.sizes("replicas"))]

    @_guarded
    def sizes(self, table: str) -> list[int]:
        """How many rows a table has of each point."""
        sizes = np.zeros(len(self._file["points/point"]), int)
        for chunk in self.chunks(table, ["point"]):
            sizes += np.bincount(chunk["point"], minlength=len(sizes))
        return list(sizes.tolist())

    def _count(self, owner: Sequence[int]) -> int:
        """The number of points, or the most replicas that the point `owner` may have."""
        points = self._file["points"]
        if not owner:
            return len(points["point"])
        return int(
            points["replicas"][owner[0]] if "replicas" in points else self.config()["replicas"]
        )

    def select(self, table: str, *owner: int) -> Records:
        """The rows of a table: all, those of a point, or those of a point and replica."""
        return self._read(table, TABLES[table].names or (), slice(*self._find(table, owner)))

    def chunks(self, table: str, names: Sequence[str], *owner: int) -> Iterator[Records]:
        """Some columns of those rows, a chunk at a time."""
        for span in files.slices(*self._find(table, owner)):
            yield self._read(table, names, span)

    def by_point(self, table: str, names: Sequence[str], *owner: int) -> Iterator[Records]:
        """Read the same columns, with one chunk for each point that has rows."""
        pieces = (
            piece
            for chunk in self.chunks(table, names, *owner)
            for piece in np.split(chunk, np.flatnonzero(np.diff(chunk["point"])) + 1)
        )
        for _, own in itertools.groupby(pieces, lambda piece: piece["point"][0]):
            yield np.concatenate(list(own))

    def point_reader(self, table: str) -> PointReader:
        """Make a reader that is quick on many small points, if they mostly come in their order."""
        edges = [0, *itertools.accumulate(self.sizes(table))]
        size, names = files.CHUNK_ROWS, TABLES[table].names or ()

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
        levels: dict[str, int] = {}
        for name, value in zip(("point", "replica"), owner, strict=False):
            levels[name] = index(name, value, self._count(list(levels.values())))
        if table not in self._file:  # It came with a later format.
            return 0, 0
        group = self._file[table]
        start, stop = 0, len(group["row"])
        for name, value in levels.items():
            start = bisect.bisect_left(group[name], value, start, stop)
            stop = bisect.bisect_right(group[name], value, start, stop)
        return start, stop

    @_guarded
    def _read(self, table: str, names: Sequence[str], span: slice) -> Records:
        rows = np.empty(span.stop - span.start, [(name, TABLES[table][name]) for name in names])
        for name in names if len(rows) else ():
            absent = name in LATER_COLUMNS and name not in self._file[table]
            rows[name] = LATER_COLUMNS[name] if absent else self._file[table][name][span]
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
        # h5py raises several classes, and not all of them carry the number apart from the text.
        if getattr(error, "errno", None) == errno.ESTALE or f"errno = {errno.ESTALE}," in str(
            error
        ):
            raise Replaced(f"{path} was replaced while it was being read. Try again.") from None
        raise InputError(
            f"{path} cannot be read ({error}). If it is damaged, restore it or run it again."
        ) from None


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, locking=False)
    except OSError:
        # HDF5 wants one locking mode for each file, and this process may have it open already.
        return h5py.File(path)
