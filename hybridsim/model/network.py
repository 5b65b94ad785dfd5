"""The four layers of a network, and the matrices of their weights.

Entry [i, j] of a matrix is the weight with which node j acts on node i.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, Literal

import numpy as np

from hybridsim.errors import InputError
from hybridsim.inputs.arguments import check_choice
from hybridsim.model.records import Floats

Normalize = Literal["rows", "mean", "none"]

LAYERS = {"oscillators": "NN", "switches": "MM", "drive": "MN", "feedback": "NM"}
"""For each layer, the sizes that its rows and its columns have."""

MOST_NODES, MOST_EDGES = 10**7, 5 * 10**7
_LARGEST_WEIGHT = 1e100


class Matrix:
    """Checked weights, in one canonical form: `weights` is a SciPy array in CSR format."""

    def __init__(self, weights: Any) -> None:
        self.weights = weights

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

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

    @property
    def is_uniform(self) -> bool:
        """Whether every node acts on every node alike."""
        own = self.weights
        return bool(own.nnz == own.shape[0] * own.shape[1] and np.ptp(own.data) == 0)

    @cached_property
    def _row_sums(self) -> Floats:
        return np.asarray(abs(self.weights).sum(axis=1))

    def _divisors(self, how: Normalize) -> Floats:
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


def as_matrix(name: str, given: Any, layer: str = "oscillators") -> Matrix:
    """Check a NetworkX graph, a SciPy sparse array or a dense one. Messages call it `name`."""
    from scipy import sparse

    if isinstance(given, Matrix):
        return given
    try:
        if hasattr(given, "adjacency"):
            given = _of_graph(given, layer)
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
    return Matrix(weights)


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


def _of_graph(graph: Any, layer: str) -> Any:
    import networkx

    def in_order(nodes: Iterable[Any]) -> list[Any]:
        nodes = list(nodes)
        return sorted(nodes) if all(isinstance(node, Integral) for node in nodes) else nodes

    nodes, sides = in_order(graph), networkx.get_node_attributes(graph, "bipartite")
    if not nodes:
        raise ValueError
    weights = networkx.to_scipy_sparse_array(graph, nodes, float).T
    if is_square(layer) or len(sides) < len(nodes):
        return weights
    is_switch = np.array([bool(sides[node]) for node in nodes])
    acted_on = is_switch if layer == "drive" else ~is_switch
    return weights.tocsr()[acted_on][:, ~acted_on]


@dataclass(frozen=True, eq=False)
class Network:
    """Who acts on whom, for `System(..., network=...)`. A layer left out is all to all.

    Each layer is a NetworkX graph, a SciPy sparse array or a dense array, and is kept as a SciPy
    array. Entry [i, j] is the weight with which j acts on i, and so is an edge (j, i). A graph's
    nodes are taken in their own order, or in rising order if all are integers. For `drive` and
    `feedback`, nodes whose attribute `bipartite` is 0 are oscillators, and those with 1 switches.

    Args:
        oscillators: N × N, between the oscillators.
        switches: M × M, between the switches. None may have a negative weight on itself.
        drive: M × N, from the oscillators to the switches.
        feedback: N × M, from the switches to the oscillators.
        normalize: ``"rows"`` divides each row by the sum of its absolute values, ``"mean"``
            divides by the mean of those sums, and ``"none"`` leaves the weights.

    Raises:
        InputError: If a layer is not a matrix of finite real numbers, or is too large.

    Example:
        >>> ring = Network(oscillators=networkx.cycle_graph(100))
    """

    oscillators: Any = None
    switches: Any = None
    drive: Any = None
    feedback: Any = None
    normalize: Normalize = "rows"

    def __post_init__(self) -> None:
        check_choice("normalize", self.normalize, Normalize)
        for layer in LAYERS:
            if (given := getattr(self, layer)) is not None:
                check_layer(layer, layer, matrix := as_matrix(layer, given, layer))
                vars(self)[layer] = matrix.weights


def matrices_of(network: Network | None) -> dict[str, Matrix]:
    """The layers that are given."""
    layers = {layer: getattr(network, layer, None) for layer in LAYERS}
    return {layer: Matrix(weights) for layer, weights in layers.items() if weights is not None}
