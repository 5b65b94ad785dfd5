"""The four layers of a network, and the matrices of their weights.

Entry [i, j] of a matrix is the weight with which node j acts on node i.
"""

import hashlib
import json
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import InputError
from hybridsim.graphs.names import Names, are_consecutive

Naming = tuple[Names | None, Names | None]
"""The names of a matrix's rows and of its columns, where they have any."""
Normalize = Literal["rows", "mean", "none"]

LAYERS = {"oscillators": "NN", "switches": "MM", "drive": "MN", "feedback": "NM"}
"""For each layer, the sizes that its rows and its columns have."""

MOST_NODES, MOST_EDGES = 10**7, 5 * 10**7
_LARGEST_WEIGHT = 1e100


class Matrix:
    """The checked weights of one layer, as a SciPy array in CSR format, and its nodes' names."""

    def __init__(self, weights: Any, names: Naming = (None, None)) -> None:
        self.weights, self.given_names = weights, names

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"<{self.shape[0]} × {self.shape[1]} matrix with {self.weights.nnz} edges>"

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.weights.shape[0]), int(self.weights.shape[1])

    @cached_property
    def digest(self) -> str:
        """A name for the weights, whatever form they came in. Stored results are matched by it."""
        found, own = hashlib.sha256(), self.weights
        for array, kind in ((own.shape, "<i8"), (own.indptr, "<i4"), (own.indices, "<i4")):
            found.update(np.ascontiguousarray(array, kind).data)
        found.update(np.ascontiguousarray(own.data, "<f8").data)
        return f"sha-{found.hexdigest()[:24]}"

    @cached_property
    def names(self) -> Naming:
        """The names of the rows and of the columns. Nodes numbered 0, 1, 2, ... have none."""
        rows, columns = (
            None if own is None or (are_consecutive(own) and own[0] == 0) else own
            for own in self.given_names
        )
        return rows, columns

    @cached_property
    def key(self) -> str:
        """The key under which a result stores the matrix: its digest, and a hash of its names."""
        if all(own is None for own in self.names):
            return self.digest
        text = json.dumps([None if own is None else own.tolist() for own in self.names])
        return f"{self.digest}-{hashlib.sha256(text.encode()).hexdigest()[:12]}"

    @property
    def is_uniform(self) -> bool:
        """Whether every node acts on every node alike."""
        own = self.weights
        return bool(own.nnz == own.shape[0] * own.shape[1] and np.ptp(own.data) == 0)

    @cached_property
    def _row_sums(self) -> NDArray[np.float64]:
        return np.asarray(abs(self.weights).sum(axis=1))

    def _divisors(self, how: Normalize) -> NDArray[np.float64]:
        sums = self._row_sums
        divisors = {"rows": sums, "mean": sums.mean(), "none": 1.0}[how]
        return np.where(sums > 0, divisors, 1.0)

    def gain(self, how: Normalize) -> float:
        """The largest sum of absolute weights that acts on one node, once normalised."""
        return 1.0 if how == "rows" else float(np.max(self._row_sums / self._divisors(how)))

    def normalized(self, how: Normalize) -> Any:
        own = self.weights
        data = own.data / np.repeat(self._divisors(how), np.diff(own.indptr))
        return type(own)((data, own.indices, own.indptr), own.shape)


def as_matrix(name: str, given: Any, names: Naming = (None, None)) -> Matrix:
    """Make a `Matrix` of a sparse or dense array, which any `InputError` calls `name`."""
    from scipy import sparse

    try:
        given = given if sparse.issparse(given) else np.asarray(given)
        if given.ndim != 2 or given.dtype.kind not in "biuf" or 0 in given.shape:
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is not a matrix of real weights. Give a NetworkX graph, a SciPy sparse array "
            "or a two-dimensional array."
        ) from None
    check_size(
        name,
        max(given.shape),
        given.nnz if sparse.issparse(given) else int(np.count_nonzero(given)),
    )
    weights = sparse.csr_array(given.astype(np.float64))
    weights.sum_duplicates()
    weights.eliminate_zeros()
    if not (np.abs(weights.data) < _LARGEST_WEIGHT).all():
        raise InputError(f"{name} holds NaN, or an infinite or huge weight. Give 0 for no edge.")
    return Matrix(weights, names)


def shape_of(layer: str, sizes: tuple[int, int]) -> tuple[int, int]:
    """The shape of a layer's matrix, given N and M."""
    rows, columns = (sizes["NM".index(symbol)] for symbol in LAYERS[layer])
    return rows, columns


def is_square(layer: str) -> bool:
    """Whether a layer joins nodes of one kind."""
    return len(set(LAYERS[layer])) == 1


def check_size(name: str, nodes: float, edges: float, most_edges: int = MOST_EDGES) -> None:
    for count, most, what in ((nodes, MOST_NODES, "nodes"), (edges, most_edges, "directed edges")):
        if count > most:
            raise InputError(
                f"{name} has {count:,.0f} {what}, and the limit is {most:,}. Give a smaller graph."
            )


def check_layer(name: str, layer: str, matrix: Matrix) -> None:
    """Check what a layer asks of its matrix, whatever N and M are."""
    rows, columns = matrix.shape
    if is_square(layer) and rows != columns:
        raise InputError(f"{name} has {rows} rows and {columns} columns. Give a square matrix.")
    if layer == "switches" and len(negative := np.flatnonzero(matrix.weights.diagonal() < 0)):
        raise InputError(
            f"{name} gives switch {negative[0]} a negative weight on itself. It would stick at "
            "x = 0, where the equations have no solution. Give a weight of at least 0."
        )
