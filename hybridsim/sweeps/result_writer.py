"""Write a result file, in the layout that `result_file` reads."""

import io
import platform
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hybridsim import __version__
from hybridsim.graphs.matrix import Matrix
from hybridsim.model.records import STATES, TABLES, Records
from hybridsim.sweeps import files, graphs
from hybridsim.sweeps.description import Description, config_text
from hybridsim.sweeps.files import FILTERS
from hybridsim.sweeps.result_file import FORMAT, FORMAT_VERSION, Origin, ResultFile, origins_text

_PACKAGES = ("numpy", "numba", "llvmlite", "scipy", "h5py", "pyyaml", "pydantic")
# The axes of the columns that have more than a row number.
_AXES = {
    "count": ("from_state", "to_state"),
    "exposure": ("state",),
    "stays": ("run",),
    "peers": ("peer",),
}


class _Sink(io.FileIO):
    """A file that keeps a failed write from HDF5, and raises it on closing.

    HDF5 writes from destructors too, where h5py can only print an error and go on.
    """

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        remaining = whole = memoryview(data)
        try:
            while remaining and not self.failure:
                remaining = remaining[super().write(remaining) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def while_sound(self, pieces: Iterable[Records]) -> Iterator[Records]:
        """Pass records on until a write has failed, and then raise that failure."""
        for piece in pieces:
            if self.failure:
                raise self.failure
            yield piece

    def __exit__(self, *_: object) -> None:
        self.close()
        if self.failure:
            raise self.failure


def write(
    path: Path,
    description: Description,
    rows: Callable[[str], Iterable[Records]],
    origins: Iterable[Origin] = (),
    extends: ResultFile | None = None,
    matrices: Iterable[Matrix] = (),
) -> None:
    """Write a whole result. `rows(table)` yields a table's rows, by point and replica."""
    # Chunks are written whole, so a cache of them for each column would only take memory.
    with _Sink(path, "w+") as sink, h5py.File(sink, "w", track_order=True, rdcc_nbytes=0) as file:
        file.attrs["format"], file.attrs["format_version"] = FORMAT, FORMAT_VERSION
        file.attrs["created"] = datetime.now(UTC).isoformat(timespec="seconds")
        file.attrs["hybridsim_version"] = __version__
        if extends:
            old = extends.provenance()
            versions = {old["hybridsim_version"], *old.get("extends_versions", "").split()}
            file.attrs["extends_versions"] = " ".join(sorted(versions))
        file.attrs["python_version"] = platform.python_version()
        for package in _PACKAGES:
            file.attrs[f"{package}_version"] = version(package)
        file["config"] = config_text(description.config)
        file["origins"] = origins_text(origins)
        _write_points(file.create_group("points", track_order=True), description)
        for matrix in matrices:
            graphs.write_group(file.create_group(f"graphs/{matrix.key}", track_order=True), matrix)
        for table, dtype in TABLES.items():
            group = file.create_group(table, track_order=True)
            _write_table(group, dtype, sink.while_sound(rows(table)))


def _write_points(group: h5py.Group, description: Description) -> None:
    group.attrs["labels"] = description.labels
    scale = group.create_dataset("point", data=np.arange(len(description.points["N"])), **FILTERS)
    scale.make_scale("point")
    for name, cells in (description.points | {"key": description.keys}).items():
        if isinstance(cells[0], str):
            column = group.create_dataset(name, data=cells, dtype=h5py.string_dtype())
        else:
            column = group.create_dataset(name, data=np.array(cells), **FILTERS)
        column.dims[0].attach_scale(scale)


def _write_table(group: h5py.Group, dtype: np.dtype[np.void], pieces: Iterable[Records]) -> None:
    def create(name: str, cell: np.dtype[Any]) -> h5py.Dataset:
        shapes = {"maxshape": (None, *cell.shape), "chunks": (files.CHUNK_ROWS, *cell.shape)}
        return group.create_dataset(name, (0, *cell.shape), cell.base, **shapes, **FILTERS)

    numbers = create("row", np.dtype("i8"))
    numbers.make_scale("row")
    columns = {name: create(name, dtype[name]) for name in dtype.names or ()}
    for name, column in columns.items():
        column.dims[0].attach_scale(numbers)
        for i, axis in enumerate(_AXES.get(name, ()), 1):
            states = np.array(STATES, h5py.string_dtype())
            ticks = states if axis.endswith("state") else np.arange(column.shape[i])
            group.create_dataset(axis, data=ticks).make_scale(axis)
            column.dims[i].attach_scale(group[axis])
        if name.endswith("state"):
            column.attrs["flag_values"] = np.arange(len(STATES), dtype="i1")
            column.attrs["flag_meanings"] = " ".join(STATES)
    for rows in files.in_chunks((np.asarray(piece, dtype) for piece in pieces), dtype):
        start = len(numbers)
        numbers.resize(stop := start + len(rows), axis=0)
        numbers[start:] = np.arange(start, stop)
        for name, column in columns.items():
            column.resize(stop, axis=0)
            column[start:] = rows[name]
