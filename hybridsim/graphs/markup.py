"""The formats that NetworkX reads: GML, GraphML, and its own edge lists with attributes."""

import io
import re
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.cells import as_numbers
from hybridsim.graphs.edges import WEIGHT_NAMES, of_edges
from hybridsim.graphs.reading import Reading
from hybridsim.model.network import as_matrix

MOST_BYTES = 200 * 2**20
"""NetworkX takes about a second for each megabyte or two."""


def of_gml(text: str, reading: Reading) -> Any:
    import networkx

    # Without this line NetworkX refuses repeated edges, and few other programs write it.
    text = re.sub(
        r"\bgraph\s*\[", "graph [ multigraph 1 ", re.sub(r"\bmultigraph\s+\d", "", text), count=1
    )
    graph = _parsed("GML", text, lambda: networkx.parse_gml(text, label="id"))
    return _of_graph(graph, dict(graph.nodes(data="label")), reading)


def of_graphml(data: bytes, reading: Reading) -> Any:
    import networkx

    graph = _parsed("GraphML", data, lambda: networkx.read_graphml(io.BytesIO(data)))
    return _of_graph(graph, {node: node for node in graph}, reading)


def of_attribute_list(text: str, reading: Reading) -> Any:
    import networkx

    def parse() -> Any:
        return networkx.parse_edgelist(text.split("\n"), create_using=networkx.MultiDiGraph)

    graph = _parsed("an edge list with attributes", text, parse)
    sources, targets = np.array([edge[:2] for edge in graph.edges], str).reshape(-1, 2).T
    return of_edges(sources, targets, _weights(graph, reading), reading)


def _parsed(kind: str, content: str | bytes, parse: Any) -> Any:
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{kind} can be read up to {MOST_BYTES // 2**20} MB. Save the graph as a plain edge "
            "list, or with scipy.sparse.save_npz."
        )
    try:
        graph = parse()
    except Exception as error:  # NetworkX and the XML parser raise errors of many kinds.
        raise InputError(f"it cannot be read as {kind}: {error!s:.120}. Correct it.") from None
    if not len(graph):
        raise InputError("it holds no nodes. Give a graph that has some.")
    return graph


def _of_graph(graph: Any, labels: dict[Any, Any], reading: Reading) -> Any:
    """Nodes keep the file's order, unless their labels are numbers."""
    import networkx

    weights = _weights(graph, reading)
    for (*_, attributes), weight in zip(graph.edges(data=True), weights, strict=True):
        attributes["weight"] = weight
    numbers = {node: int(str(label)) for node, label in labels.items() if str(label).isdecimal()}
    if len(set(numbers.values())) == len(graph):
        graph = networkx.relabel_nodes(graph, numbers)
    return as_matrix("it", graph, reading.layer).weights


def _weights(graph: Any, reading: Reading) -> Any:
    defaults = graph.graph.get("edge_default", {})
    edges = [defaults | attributes for *_, attributes in graph.edges(data=True)]
    found = sorted({key for edge in edges for key in edge if str(key).lower() in WEIGHT_NAMES})
    if reading.weighted is False or not found:
        numeric = {key for edge in edges for key, item in edge.items() if isinstance(item, float)}
        if numeric and reading.weighted is None:
            reading.warn(
                f"its edges have {min(numeric)!r:.40}, but no `weight`, so all weights are 1. "
                "Rename that attribute, or set `weighted: false` to confirm this."
            )
        return np.ones(len(edges))
    name = min(found, key=lambda key: WEIGHT_NAMES.index(key.lower()))
    return as_numbers(np.array([str(edge.get(name, 1)) for edge in edges]))
