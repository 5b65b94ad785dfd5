"""A graph that declares its nodes, as its parser meets them and their edges."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import filterfalse
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.account import quoted
from hybridsim.graphs.matrix import check_size
from hybridsim.graphs.names import Names, are_numbers, as_names, has_repeats, is_index, repeated
from hybridsim.graphs.reading import Attribute, Listing, Nodes, Reading
from hybridsim.graphs.weights import is_decoration

Attributes = Mapping[Any, Any]

_LABELS = ("label", "name")
_SIDES = {"0": False, "0.0": False, "false": False, "1": True, "1.0": True, "true": True}


class Declared:
    def __init__(self, reading: Reading) -> None:
        self._reading, self._account = reading, reading.account
        self.nodes: dict[Hashable, Attributes] = {}
        self.edges: list[tuple[Hashable, Hashable, bool, Attributes]] = []
        """Each has its source, its target, whether it acts both ways, and its attributes."""

    def add_node(self, node: Hashable, attributes: Attributes) -> None:
        if node in self.nodes:
            raise InputError(f"it declares the node {quoted(node)} twice. Remove one.")
        self.nodes[node] = attributes

    def listing(self, numbers_are_names: bool = True) -> Listing:
        """With `numbers_are_names`, a number that labels a numbered node does not replace it."""
        if not self.nodes:
            raise InputError("it holds no nodes. Give a graph that has some.")
        check_size("it", len(self.nodes), len(self.edges))
        places = {node: place for place, node in enumerate(self.nodes)}
        try:
            sources, targets = (np.array([places[e[i]] for e in self.edges], int) for i in (0, 1))
        except KeyError as error:
            raise InputError(
                f"an edge has the node {quoted(error.args[0])}, which it does not declare. Add "
                "the node, or remove the edge."
            ) from None
        unused = _columns(list(self.nodes.values()))
        nodes = Nodes(len(places), self._names(unused, numbers_are_names), self._sides(unused))
        for name in filterfalse(is_decoration, unused):
            self._account.ignore(f"the nodes' attribute {quoted(name)}")
        two_way = np.array([edge[2] for edge in self.edges], bool)
        return Listing(sources, targets, attributes_of([e[3] for e in self.edges]), nodes, two_way)

    def _names(self, columns: dict[str, list[Any]], numbers_are_names: bool) -> Names | None:
        """Labels name the nodes if their ids only count them. The one used leaves `columns`."""
        ids = as_names(self.nodes)
        for word in [name for label in _LABELS for name in columns if name.lower() == label]:
            labels = as_names("" if cell is None else cell for cell in columns[word])
            telling = not (has_repeats(labels) or "" in labels.tolist())
            renumbers = numbers_are_names and are_numbers(ids) and are_numbers(labels)
            if np.array_equal(labels.astype(str), ids.astype(str)):
                del columns[word]
            elif telling and not renumbers and (not numbers_are_names or self._are_counted()):
                del columns[word]
                return labels
        if not len(twice := repeated(ids)):
            return ids
        self._account.warn(
            f"two of its nodes read as {quoted(twice[0])}, so all are taken in "
            "their order, without names. Rename or merge those two."
        )
        return None

    def _are_counted(self) -> bool:
        """igraph counts them as n0, n1 and so on."""
        numbers = as_names(re.sub(r"^n(?=\d)", "", str(node)) for node in self.nodes)
        return is_index(np.sort(numbers))

    def _sides(self, columns: dict[str, list[Any]]) -> Any:
        marks = [_SIDES.get(str(cell).lower()) for cell in columns.get("bipartite", [None])]
        if self._reading.is_square or None in marks:
            return None
        del columns["bipartite"]
        return np.array(marks)


def joined(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """The values of a repeated attribute are joined, so that none passes for the only one."""
    found: dict[str, str] = {}
    for name, text in pairs:
        found[name] = f"{found[name]:.40} {text}" if name in found else text
    return found


def attributes_of(edges: Sequence[Attributes]) -> list[Attribute]:
    return [
        Attribute(f"the attribute {quoted(name)}", name, np.fromiter(cells, object, len(cells)))
        for name, cells in _columns(edges).items()
    ]


def _columns(rows: Sequence[Attributes]) -> dict[str, list[Any]]:
    names = {name: None for row in rows for name in row}
    return {str(name): [row.get(name) for row in rows] for name in names}
