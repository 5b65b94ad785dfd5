"""GML. NetworkX's parser reads 2e-05, as igraph writes it, as 2, and refuses repeated edges."""

import html
import re
from typing import Any

from hybridsim.errors import InputError
from hybridsim.graphs.account import quoted
from hybridsim.graphs.declared import Declared, joined
from hybridsim.graphs.reading import Listing, Reading
from hybridsim.graphs.weights import is_decoration

Pairs = list[tuple[str, Any]]

# A key with the start of its list or with its value, the end of a list, a remark, or a fault.
_PIECE = re.compile(r'([A-Za-z_]\w*)(?:\s*(\[)|\s*"([^"]*)"|\s+([^\s\[\]"#]+))|(\])|#.*|(\S+)')
_OF_GRAPH = ("node", "edge", "directed", "multigraph", "name", "label", "creator", "version")


def of_gml(text: str, reading: Reading) -> Listing:
    top = _parsed(text)
    if len(graphs := [own for key, own in top if key == "graph" and isinstance(own, list)]) != 1:
        raise InputError(f"it holds {len(graphs)} graphs. Save each in a file of its own.")
    graph, directed = Declared(reading), _flat(graphs[0]).get("directed", "0")
    nodes = [_flat(own) for key, own in graphs[0] if key == "node"]
    nodes = [own | {"id": _id(own, "id")} for own in nodes]
    if all(isinstance(own["id"], int) for own in nodes):
        nodes.sort(key=lambda own: own["id"])
    for own in nodes:
        graph.add_node(own.pop("id"), own)
    for edge in (_flat(own) for key, own in graphs[0] if key == "edge"):
        if (way := edge.pop("directed", directed)) not in ("0", "1"):
            raise _refusal(f"`directed` is {quoted(way)}, and neither 0 nor 1")
        graph.edges.append((_id(edge, "source"), _id(edge, "target"), way == "0", edge))
    for key in {key: None for key, own in (*top, *graphs[0]) if own is not graphs[0]}:
        if key.lower() not in _OF_GRAPH and not is_decoration(key):
            reading.account.ignore(f"the graph's attribute {quoted(key)}")
    if any(key in ("node", "edge") for key, _ in top):
        raise _refusal("a node or an edge stands outside the graph's brackets")
    return graph.listing(numbers_are_names=False)


def _parsed(text: str) -> Pairs:
    lists: list[Pairs] = [[]]
    for piece in _PIECE.finditer(text):
        key, opening, words, value, closing, fault = piece.groups()
        if fault or (closing and len(lists) == 1):
            line = 1 + text.count("\n", 0, piece.start())
            raise _refusal(f"line {line} has {quoted(piece[0])} where a key and a value belong")
        if opening:
            lists.append([])
            lists[-2].append((key, lists[-1]))
        elif closing:
            lists.pop()
        elif key:
            value = value or re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), words)
            lists[-1].append((key, value))
    if len(lists) > 1:
        raise _refusal("it ends before its last bracket, and may be cut short")
    return lists[0]


def _flat(pairs: Any) -> dict[str, Any]:
    if not isinstance(pairs, list):
        raise _refusal(f"a node or an edge is {quoted(pairs)}, and not a list in brackets")
    return joined((key, "[...]" if isinstance(value, list) else value) for key, value in pairs)


def _id(attributes: dict[str, Any], key: str) -> int | str:
    if (given := attributes.pop(key, None)) is None:
        raise _refusal(f"a node or an edge has no `{key}`")
    return int(given) if re.fullmatch(r"[-+]?\d{1,18}", given) else str(given)


def _refusal(cause: str) -> InputError:
    return InputError(f"it cannot be read as GML: {cause}. Correct it.")
