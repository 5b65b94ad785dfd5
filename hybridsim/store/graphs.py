"""The user's graphs on disk: in a result, and in the parts folder until there is one."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.model.network import Matrix, as_matrix
from hybridsim.store import files
from hybridsim.store.chunks import FILTERS

_COLUMNS = ("source", "target", "weight")


def write_group(group: Any, matrix: Matrix) -> None:
    """Write a graph into an HDF5 group, as a table of edges."""
    group.attrs["shape"] = matrix.shape
    filters = FILTERS if matrix.weights.nnz else {}
    edges = group.create_dataset("edge", data=np.arange(matrix.weights.nnz), **filters)
    edges.make_scale("edge")
    for name, column in _columns(matrix).items():
        group.create_dataset(name, data=column, **filters).dims[0].attach_scale(edges)


def read_group(group: Any, digest: str) -> Matrix:
    matrix = _of_columns(group, tuple(group.attrs["shape"]))
    if matrix.digest != digest:
        raise ValueError(f"the graph {digest} has changed")
    return matrix


def save(folder: Path, matrix: Matrix) -> None:
    if not load(folder, matrix.digest):
        with files.replacing(_path(folder, matrix.digest)) as part, part.open("wb") as file:
            np.savez(file, shape=matrix.shape, **_columns(matrix))


def load(folder: Path, digest: str) -> Matrix | None:
    """Read a graph among the parts, or return None if it is missing or damaged."""
    try:
        with np.load(_path(folder, digest), allow_pickle=False) as arrays:
            matrix = _of_columns(arrays, tuple(arrays["shape"]))
    except (OSError, ValueError, KeyError, EOFError, InputError, zipfile.BadZipFile, zlib.error):
        return None
    return matrix if matrix.digest == digest else None


def _path(folder: Path, digest: str) -> Path:
    return folder / f"graph-{digest}.npz"


def _columns(matrix: Matrix) -> dict[str, Any]:
    edges = matrix.weights.tocoo()
    columns = edges.col.astype("i4"), edges.row.astype("i4"), edges.data
    return dict(zip(_COLUMNS, columns, strict=True))


def _of_columns(columns: Any, shape: tuple[int, ...]) -> Matrix:
    from scipy import sparse

    source, target, weight = (columns[name][()] for name in _COLUMNS)
    return as_matrix("The stored graph", sparse.coo_array((weight, (target, source)), shape))
