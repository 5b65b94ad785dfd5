"""Graphs that are given in Python: NetworkX's, pandas' and arrays."""

from typing import Any

from hybridsim.errors import InputError
from hybridsim.graphs.assembly import assembled
from hybridsim.graphs.declared import Declared
from hybridsim.graphs.matrices import labelled
from hybridsim.graphs.matrix import Matrix, as_matrix, check_layer
from hybridsim.graphs.reading import Listing, Reading


def read_object(given: Any, reading: Reading) -> Matrix:
    """Raises `InputError`, which calls the graph by the name of the reading's account."""
    name = reading.account.name
    if isinstance(given, Matrix):
        return given
    if not (is_graph := hasattr(given, "adjacency")):
        check_layer(name, reading.layer, matrix := as_matrix(name, given))
    try:
        if is_graph:
            return assembled(_of_networkx(given, reading), reading)
        labels = (list(given.index), list(given.columns)) if hasattr(given, "columns") else ([], [])
        return assembled(labelled(matrix.weights, *labels, reading), reading)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _of_networkx(given: Any, reading: Reading) -> Listing:
    graph, two_way = Declared(reading), not given.is_directed()
    graph.nodes = dict(given.nodes(data=True))
    defaults = given.graph.get("edge_default") or {}  # NetworkX keeps those of GraphML there.
    graph.edges = [
        (source, target, two_way, defaults | own if defaults else own)
        for source, target, own in given.edges(data=True)
    ]
    return graph.listing()
