"""Store the user's graphs: in a result, and beside a run's saved work until there is one."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy

from hybridsim.errors import InputError
from hybridsim.graphs.matrix import Matrix, as_matrix
from hybridsim.sweeps import files
from hybridsim.sweeps.files import FILTERS

_COLUMNS = ("source", "target", "weight")
_NAMES = ("target_name", "source_name")


def write_group(group: Any, matrix: Matrix) -> None:
    """Write a graph into an HDF5 group, as a table of edges."""
    group.attrs["shape"] = matrix.shape
    filters = FILTERS if matrix.weights.nnz else {}
    edges = group.create_dataset("edge", data=np.arange(matrix.weights.nnz), **filters)
    edges.make_scale("edge")
    for name, column in _columns(matrix).items():
        group.create_dataset(name, data=column, **filters).dims[0].attach_scale(edges)
    for name, own in _names(matrix).items():
        text = own.dtype.kind == "U"
        data = np.char.encode(own).astype(h5py.string_dtype()) if text else own
        group.create_dataset(name, data=data, **({} if text else FILTERS)).make_scale(name)


def read_group(group: Any, key: str) -> Matrix:
    """Read a graph from an HDF5 group, and check that it is the one that `key` is a digest of."""
    matrix = _of_columns(group, tuple(group.attrs["shape"]))
    if matrix.key != key:
        raise ValueError(f"the graph {key} has changed")
    return matrix


def save(folder: Path, matrix: Matrix) -> None:
    """Write a graph into the folder of an unfinished run, unless it is there already."""
    if not load(folder, matrix.key):
        with files.replacing(_path(folder, matrix.key)) as temporary, temporary.open("wb") as file:
            np.savez(file, shape=matrix.shape, **_columns(matrix), **_names(matrix))


def load(folder: Path, key: str) -> Matrix | None:
    """Read a graph that `save` wrote, or give None if it is missing or damaged."""
    try:
        with np.load(_path(folder, key), allow_pickle=False) as arrays:
            matrix = _of_columns(arrays, tuple(arrays["shape"]))
    except (OSError, ValueError, KeyError, EOFError, InputError, zipfile.BadZipFile, zlib.error):
        return None
    return matrix if matrix.key == key else None


def _path(folder: Path, key: str) -> Path:
    return folder / f"graph-{key}.npz"


def _columns(matrix: Matrix) -> dict[str, Any]:
    edges = matrix.weights.tocoo()
    columns = edges.col.astype("i4"), edges.row.astype("i4"), edges.data
    return dict(zip(_COLUMNS, columns, strict=True))


def _names(matrix: Matrix) -> dict[str, Any]:
    return {name: own for name, own in zip(_NAMES, matrix.names, strict=True) if own is not None}


def _of_columns(columns: Any, shape: tuple[int, ...]) -> Matrix:
    source, target, weight = (columns[name][()] for name in _COLUMNS)
    rows, beside = (_as_names(columns[name][()]) if name in columns else None for name in _NAMES)
    weights = scipy.sparse.coo_array((weight, (target, source)), shape)
    return as_matrix("The stored graph", weights, (rows, beside))


def _as_names(cells: Any) -> Any:
    return np.array([cell.decode() for cell in cells]) if cells.dtype == object else cells
