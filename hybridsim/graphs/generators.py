"""The families of graphs that a config can name. They have no loops, and all weights are 1."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from hybridsim.graphs.matrix import Matrix, as_matrix

MOST_DRAWN_EDGES = 2 * 10**7
"""The limit for a random graph, since NetworkX needs about 300 bytes for each edge."""


class Recipe(NamedTuple):
    """A family of graphs, with all that is needed to generate one of them."""

    graph: str
    shape: tuple[int, int]
    degree: float  # how many nodes act on each, on average
    rewire: float
    directed: bool

    @property
    def mean_degree(self) -> float:
        """The true mean degree. In a Barabási–Albert graph the first nodes fall short."""
        short = self.degree / 2 / self.shape[0] if self.graph == "barabasi-albert" else 0
        return self.degree * (1 - short)

    @property
    def largest_degree(self) -> float:
        """A degree that few graphs of the family exceed, to give all replicas one step."""
        nodes, sources = self.shape
        if self.graph == "barabasi-albert":
            return min(sources, 2.5 * math.sqrt(self.degree / 2 * nodes))
        variance = {"watts-strogatz": self.rewire, "erdos-renyi": 1, "random-bipartite": 1}
        if not (spread := self.degree * variance.get(self.graph, 0)):
            return self.degree
        tail = math.log(10 * nodes)
        return min(sources, self.degree + math.sqrt(2 * spread * tail) + tail / 3)


def generate(recipe: Recipe, seed: int) -> Matrix:
    """Generate a graph. A random one depends on the `seed`, and on NetworkX's version."""
    nodes, degree = recipe.shape[0], round(recipe.degree)
    if recipe.graph == "ring":
        return as_matrix("The ring", _ring(nodes, degree // 2))
    if recipe.graph == "lattice":
        return as_matrix("The lattice", _lattice(nodes, degree // 2))
    return as_matrix("The graph", _random(recipe, seed))


def lattice_side(nodes: int, dimensions: int) -> int:
    return round(math.pow(nodes, 1 / dimensions))


def _ring(nodes: int, reach: int) -> Any:
    from scipy import sparse

    near = np.arange(1, reach + 1)
    offsets = np.concatenate([near, -near, nodes - near, near - nodes])
    return sparse.diags_array([1.0] * len(offsets), offsets=offsets, shape=(nodes, nodes))


def _lattice(nodes: int, dimensions: int) -> Any:
    from scipy import sparse

    whole = edge = _ring(lattice_side(nodes, dimensions), 1)
    for _ in range(dimensions - 1):
        whole = sparse.kronsum(whole, edge)
    return whole


def _random(recipe: Recipe, seed: int) -> Any:
    import networkx
    from scipy import sparse

    (nodes, sources), degree, offset = recipe.shape, round(recipe.degree), 0
    if recipe.graph == "random-bipartite":
        probability, offset = recipe.degree / sources, sources
        if probability >= 1:
            return np.ones(recipe.shape)
        graph = networkx.bipartite.random_graph(sources, nodes, probability, seed)
    elif recipe.graph == "erdos-renyi":
        probability = recipe.degree / max(1, nodes - 1)
        graph = networkx.fast_gnp_random_graph(nodes, probability, seed, recipe.directed)
    elif recipe.graph == "random-regular":
        # The method slows down sharply as the graph fills up.
        if 2 * degree > nodes:
            sparser = _random(recipe._replace(degree=nodes - 1 - degree), seed)
            return 1 - np.eye(nodes) - sparser.toarray()
        graph = networkx.random_regular_graph(degree, nodes, seed)
    elif recipe.graph == "watts-strogatz":
        graph = networkx.watts_strogatz_graph(nodes, degree, recipe.rewire, seed)
    else:
        graph = networkx.barabasi_albert_graph(nodes, degree // 2, seed)
    # Several times quicker than `to_scipy_sparse_array`, which looks up every weight.
    neighbours = dict(graph.adjacency())
    rows = [neighbours[node] for node in range(offset, offset + nodes)]
    starts = np.append(0, np.cumsum(list(map(len, rows))))
    columns = np.fromiter(itertools.chain.from_iterable(rows), np.int32, starts[-1])
    return sparse.csr_array((np.ones(len(columns)), columns, starts), recipe.shape)
