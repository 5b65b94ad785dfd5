"""Read a result file, whose layout docs/file-format.md describes."""

import bisect
import errno
import itertools
import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, lru_cache, partial, wraps
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import h5py
import numpy as np
import yaml

from hybridsim import __version__
from hybridsim.errors import HybridsimError, InputError
from hybridsim.graphs.matrix import Matrix
from hybridsim.model.records import TABLES, Records
from hybridsim.progress import tracked
from hybridsim.sweeps import files, graphs

FORMAT = "hybridsim"
FORMAT_VERSION = 9
UNKNOWN = "{}"
"""The software of replicas whose own is not known."""
_KEPT_CHUNKS = 12
_Call = TypeVar("_Call", bound=Callable[..., Any])
PointReader = Callable[[int], Iterator[Records]]
"""A function that yields the rows that one table has of a point."""


class Replaced(HybridsimError):
    """A result was replaced between two reads, or under an open file, as can happen on NFS."""


class Origin(NamedTuple):
    """The software that computed one point's replicas from `first` to before `stop`."""

    software: str  # a JSON object
    point: int
    first: int
    stop: int


def origins_text(origins: Iterable[Origin]) -> str:
    """Write origins as JSON. Neighbouring ones are joined, so units and shards leave no trace."""
    runs: dict[str, list[list[int]]] = defaultdict(list)
    for software, point, first, stop in sorted(origins):
        if (own := runs[software]) and own[-1][0] == point and first <= own[-1][2]:
            own[-1][2] = max(own[-1][2], stop)
        else:
            own.append([point, first, stop])
    return json.dumps([json.loads(software) | {"replicas": own} for software, own in runs.items()])


def by_software(origins: Iterable[Origin]) -> list[dict[str, Any]]:
    """List each software, with the number of `replicas` that it worked on."""
    counts: dict[str, int] = defaultdict(int)
    for software, _, first, stop in origins:
        counts[software] += stop - first
    return [json.loads(software) | {"replicas": count} for software, count in counts.items()]


def mixture(origins: Iterable[Origin]) -> str | None:
    """Say in what the software differs between replicas, or return None if in nothing."""
    found = by_software(origins)
    names = dict.fromkeys(name for software in found for name in software if name != "replicas")
    values = {name: sorted({str(each.get(name, "unknown")) for each in found}) for name in names}
    listed = [f"{name} {' and '.join(own)}" for name, own in values.items() if len(own) > 1]
    return "; ".join(listed) or None


def guarded(method: _Call) -> _Call:
    """Make a method of `ResultFile` blame the file for its failures, with a clear error."""

    @wraps(method)
    def call(self: "ResultFile", *arguments: Any, **options: Any) -> Any:
        with _reading(self._file.filename):
            return method(self, *arguments, **options)

    return cast(_Call, call)


class ResultFile:
    """An open result."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._found: dict[tuple[str, str], Any] = {}  # Finding a column takes as long as a chunk.

    @guarded
    def points(self, names: Sequence[str] = (), span: slice = slice(None)) -> dict[str, list[Any]]:
        """Read columns of the table of points: those named, or all."""
        group = self._file["points"]
        columns = {name: group[name] for name in names or group if name != "key"}
        return {
            name: (column.asstr() if column.dtype == object else column)[span].tolist()
            for name, column in columns.items()
        }

    @guarded
    def labels(self) -> dict[str, list[Any]]:
        """Read the columns that tell points apart."""
        return self.points(list(self._file["points"].attrs["labels"]))

    @guarded
    def has_column(self, name: str) -> bool:
        """Whether the table of points has this column."""
        return name in self._file["points"]

    @guarded
    def config(self) -> dict[str, Any]:
        """Read the stored config, as plain data."""
        return dict(yaml.safe_load(self._file["config"][()]))

    @guarded
    def graph(self, key: str) -> Matrix | None:
        """Read one of the user's graphs, if the file holds it."""
        group = self._file.get(f"graphs/{key}")
        return None if group is None else graphs.read_group(group, key)

    @guarded
    def provenance(self) -> dict[str, Any]:
        """Read when the file was written, and by which software."""
        return {name: np.array(value).item() for name, value in self._file.attrs.items()}

    @guarded
    def origins(self) -> list[Origin]:
        """Read which software computed which replicas, as `origins_text` wrote it."""
        origins: list[Origin] = []
        for software in json.loads(self._file["origins"][()]):
            runs = software.pop("replicas")
            origins += (Origin(json.dumps(software), *run) for run in runs)
        return origins

    @guarded
    def keys(self) -> list[int]:
        """Read the numbers under which each point's work was saved."""
        return list(self._file["points/key"][:].tolist())

    @guarded
    def sizes(self, table: str) -> list[int]:
        """Count the rows that a table has of each point."""
        sizes = np.zeros(len(self._file["points/point"]), int)
        for chunk in self.chunks(table, ["point"]):
            sizes += np.bincount(chunk["point"], minlength=len(sizes))
        return list(sizes.tolist())

    def _columns(self, table: str) -> Mapping[str, Any]:
        return cast(Mapping[str, Any], self._file[table])

    @guarded
    def _column(self, table: str, name: str) -> Any:
        if (table, name) not in self._found:
            self._found[table, name] = self._columns(table)[name]
        return self._found[table, name]

    def chunks(self, table: str, names: Sequence[str]) -> Iterator[Records]:
        """Read some columns of a whole table, a chunk at a time."""
        count = -(-len(self._column(table, "row")) // files.CHUNK_ROWS)
        return (self.chunk(table, names, number) for number in tracked(range(count), "Reading"))

    def point_reader(self, table: str) -> PointReader:
        """Make a function that reads a point's whole rows, while this file stays open."""
        finder, whole = Finder(lambda: nullcontext(self)), TABLES[table]
        return lambda point: (
            rows.astype(whole) for rows in finder.rows(table, whole.names or (), point)
        )

    @guarded
    def chunk(self, table: str, names: Sequence[str], number: int) -> Records:
        """Read some columns of one of a table's chunks, which are numbered from 0."""
        start, length = number * files.CHUNK_ROWS, len(self._column(table, "row"))
        rows = np.zeros(min(files.CHUNK_ROWS, length - start), row_type(table, names))
        for name in names:
            rows[name] = self._column(table, name)[start : start + len(rows)]
        return rows


class Finder:
    """Reads the rows of single points. It keeps the latest chunks, since neighbours share them.

    `opened` opens the file, which is needed only for a chunk that is not at hand.
    """

    def __init__(self, opened: Callable[[], AbstractContextManager[ResultFile]]) -> None:
        def chunk(table: str, names: tuple[str, ...], number: int) -> Records:
            with opened() as file:
                return file.chunk(table, names, number)

        def edges(table: str) -> list[int]:
            with opened() as file:
                return [0, *itertools.accumulate(file.sizes(table))]

        self._opened, self._edges = opened, cache(edges)
        self._chunk = lru_cache(_KEPT_CHUNKS)(chunk)

    def size(self, table: str, point: int) -> int:
        """Count the rows that a table has of a point."""
        return self._edges(table)[point + 1] - self._edges(table)[point]

    def rows(
        self, table: str, names: Sequence[str], point: int, replicas: range | None = None
    ) -> Iterator[Records]:
        """Read some columns of a point's rows, or of those of some `replicas`, in pieces."""
        size, (start, stop) = files.CHUNK_ROWS, self._edges(table)[point : point + 2]

        def replica_in(row: int) -> int:
            return int(self._chunk(table, ("replica",), row // size)["replica"][row % size])

        if replicas is not None:
            rows = range(stop)
            if start < stop and replica_in(start) < replicas.start:
                start = bisect.bisect_left(rows, replicas.start, start, stop, key=replica_in)
            if start < stop and replica_in(stop - 1) >= replicas.stop:
                stop = bisect.bisect_left(rows, replicas.stop, start, stop, key=replica_in)
        if stop - start <= size:
            yield from files.rows_between(partial(self._chunk, table, (*names,)), size, start, stop)
            return
        with self._opened() as file:
            yield from files.rows_between(partial(file.chunk, table, names), size, start, stop)


def row_type(table: str, names: Sequence[str]) -> np.dtype[np.void]:
    """Give the type of rows that have some of a table's columns, with no padding."""
    return np.dtype([(name, TABLES[table][name]) for name in names])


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
            refuse_if_later(path, version := file.attrs["format_version"])
        if version < FORMAT_VERSION:
            from hybridsim.sweeps.migration import EarlierResult

        yield EarlierResult(file) if version < FORMAT_VERSION else ResultFile(file)


def refuse_if_later(path: Path, version: int) -> None:
    """Raise an `InputError` if a file has a format that only a later release can read."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and hybridsim {__version__} reads formats up to "
            f"{FORMAT_VERSION}. Upgrade hybridsim."
        )


@contextmanager
def _reading(path: Path | str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError, yaml.YAMLError) as error:
        # h5py raises several classes, and not all of them carry the number apart from the text.
        is_stale = getattr(error, "errno", None) == errno.ESTALE
        if is_stale or f"errno = {errno.ESTALE}," in str(error):
            raise Replaced(f"{path} was replaced while it was being read. Try again.") from None
        raise InputError(
            f"{path} cannot be read ({error}). If it is damaged, restore it or run it again."
        ) from None


def _open(path: Path) -> h5py.File:
    try:  # Chunks are read whole, so a cache of them for each column would only take memory.
        return h5py.File(path, locking=False, rdcc_nbytes=0)
    except OSError:
        # HDF5 wants one locking mode for each file, and this process may have it open already.
        return h5py.File(path)
