"""The nodes, edges and lone nodes of a sweep's graphs, for a check before it is run."""

from collections.abc import Sequence

import numpy as np

from hybridsim.model.network import LAYERS, Matrix, is_square, shape_of
from hybridsim.points.layers import edge_counts, matrix_of
from hybridsim.points.point import Point
from hybridsim.tables.rows import Row

# Generating this many edges takes a few seconds. Each graph counts for a few more than it has.
_MOST_GENERATED, _EACH_GRAPH = 2e6, 5e3
_FACTS = ("nodes", "edges", "lone_nodes")


def graph_facts(points: Sequence[Point]) -> list[Row]:
    """Give those of each point's replica 0, under names such as `oscillators.edges`.

    Where graphs are too large or too many to generate here, the edges are those expected.
    """
    names = [name for name in LAYERS if any(name in edge_counts(p.model) for p in points)]
    rows, generated = [], 0.0
    for point in points:
        row: Row = dict.fromkeys(f"{name}.{fact}" for name in names for fact in _FACTS)
        for name, edges in edge_counts(point.model).items():
            generated += 0 if (matrix := point.model.layers[name].matrix) else edges + _EACH_GRAPH
            if generated <= _MOST_GENERATED:
                matrix = matrix_of(point.seed, name, point.model, 0)
            square, shape = is_square(name), shape_of(name, point.model.sizes)
            row[f"{name}.nodes"] = shape[0] if square else sum(shape)
            row[f"{name}.edges"] = matrix.weights.nnz if matrix else round(edges)
            row[f"{name}.lone_nodes"] = _lone_nodes(matrix, square) if matrix else None
        rows.append(row)
    return rows


def largest_graphs(points: Sequence[Point]) -> Row:
    """Give the same for the point with the most edges."""
    return graph_facts([max(points, key=lambda point: sum(edge_counts(point.model).values()))])[0]


def _lone_nodes(matrix: Matrix, square: bool) -> int:
    """Count the nodes that have no edge at all."""
    unheard = np.bincount(matrix.weights.indices, minlength=matrix.shape[1]) == 0
    deaf = np.diff(matrix.weights.indptr) == 0
    return int((deaf & unheard).sum() if square else deaf.sum() + unheard.sum())
