"""What the parsers of graphs are given, what they give back, and which weights edges have."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import InputError, listed
from hybridsim.graphs.headers import SIGNS, WEIGHT_WORDS, is_weight, plain
from hybridsim.graphs.matrix import check_size, is_square
from hybridsim.graphs.names import Names, are_numbers, as_names, is_index, repeated
from hybridsim.graphs.notes import Notes, quoted
from hybridsim.graphs.tables import Cells, Column, as_numbers

Attributes = Mapping[Any, Any]
DeclaredEdge = tuple[Hashable, Hashable, bool, Attributes]
"""An edge's source, its target, whether it acts both ways, and its attributes."""

# These columns and attributes only say how to draw an edge, or how to find it.
_DECORATION = re.compile(
    r"(?:edge)?id|(?:networkx)?key|index|unnamed0|description|comment|(?:label)?graphics|colou?r"
    r"|shape|style|pos|[xyz]|viz"
)
_IS_SWITCH = {"0": False, "0.0": False, "false": False, "1": True, "1.0": True, "true": True}


class GraphOptions(NamedTuple):
    """How to read a graph for a layer. From `format` on, these are the layer's keys in a config.

    None leaves the choice to the file.
    """

    notes: Notes
    layer: str
    sizes: tuple[int | None, int | None] = (None, None)  # of the rows and the columns, if known
    format: str | None = None
    directed: bool | None = None
    first: int | None = None
    weighted: bool | None = None
    weight: str | int | None = None
    transpose: bool | None = None
    source: str | int | None = None
    target: str | int | None = None

    @property
    def is_square(self) -> bool:
        return is_square(self.layer)


class Nodes(NamedTuple):
    """The nodes that a file declares, in its order."""

    size: int
    names: Names | None
    is_switch: Cells | None  # from the attribute `bipartite`


class Edges(NamedTuple):
    """The edges of a graph. Their ends are indices into `nodes`, or without those, names."""

    sources: Cells
    targets: Cells
    attributes: Sequence[Column] = ()
    nodes: Nodes | None = None
    two_way: Cells | None = None  # which edges are undirected, if the file says
    lone: Sequence[str] = ()  # the names that a list gives without an edge


def declared_edges(
    nodes: Iterable[tuple[Hashable, Attributes]],
    edges: Sequence[DeclaredEdge],
    notes: Notes,
    ids_are_names: bool = True,
) -> Edges:
    """Gather a graph that declares its nodes, each with an id and attributes.

    In GML and Pajek, ids are not names: they only serve to refer to the nodes from the edges.
    """
    declared: dict[Hashable, Attributes] = {}
    for node, attributes in nodes:
        if node in declared:
            raise InputError(f"it declares the node {quoted(node)} twice. Remove one.")
        declared[node] = attributes
    if not declared:
        raise InputError("it holds no nodes. Give a graph that has some.")
    check_size("it", len(declared), len(edges))
    places = {node: place for place, node in enumerate(declared)}
    try:
        sources, targets = (np.array([places[edge[i]] for edge in edges], int) for i in (0, 1))
    except KeyError as error:
        raise InputError(
            f"an edge has the node {quoted(error.args[0])}, which it does not declare. Add the "
            "node, or remove the edge."
        ) from None
    columns = {own.name: own.cells for own in attribute_columns(list(declared.values()))}
    names: Names | None = _node_names(as_names(declared), columns, ids_are_names)
    if names is not None and len(twice := repeated(names)):
        notes.warn(f"two nodes are called {quoted(twice[0])}, so no names are used. Rename one.")
        names = None
    marks = [_IS_SWITCH.get(str(cell).lower()) for cell in columns.get("bipartite", [None])]
    found = Nodes(len(places), names, None if None in marks else np.array(marks))
    two_way = np.array([edge[2] for edge in edges], bool)
    return Edges(sources, targets, attribute_columns([edge[3] for edge in edges]), found, two_way)


def _node_names(ids: Names, columns: dict[str, Cells], ids_are_names: bool) -> Names:
    """Name nodes by their attribute `label` or `name` if their ids merely count them."""
    counts = as_names(re.sub(r"^n(?=\d)", "", str(own)) for own in ids)  # igraph has n0, n1, ...
    for word in (name for label in ("label", "name") for name in columns if name.lower() == label):
        labels = as_names("" if cell is None else cell for cell in columns[word])
        if len(repeated(labels)) or "" in labels.tolist() or labels.tolist() == ids.tolist():
            continue
        renumbered = are_numbers(ids) and are_numbers(labels)
        if not ids_are_names or (is_index(np.sort(counts)) and not renumbered):
            return labels
    return ids


def attribute_columns(rows: Sequence[Attributes]) -> list[Column]:
    """Turn the attributes of each edge or node into columns, with None where one is missing."""
    names = {name: None for row in rows for name in row}
    cells = {name: np.fromiter((row.get(name) for row in rows), object) for name in names}
    return [Column(f"the attribute {quoted(name)}", str(name), cells[name]) for name in names]


def choose_column(columns: Sequence[Column], key: str, given: str | int) -> Column:
    """Find the column that the config's `key` asks for, by its name or by its number from 1."""
    matches = (
        [own for own in columns if own.number == given]
        or [own for own in columns if own.name == str(given)]
        or [own for own in columns if own.name and plain(own.name) == plain(str(given))]
    )
    if len(matches) > 1:
        raise InputError(f"`{key}` is {quoted(given)}, which it has twice. Give a column's number.")
    if not matches:
        remedy = f"Choose from: {listed_columns(columns)}" if columns else "Remove that key"
        raise InputError(f"`{key}` is {quoted(given)}, which its edges do not have. {remedy}.")
    return matches[0]


def listed_columns(columns: Sequence[Column]) -> str:
    """List columns for a message, by their names or else by their numbers and first cells."""
    shown = [quoted(c.name) if c.name else f"{c.number} ({c.cells[0]!s:.20})" for c in columns]
    return listed(shown, 40)


def is_decoration(column: Column) -> bool:
    return bool(_DECORATION.fullmatch(plain(column.name)))


def weight_column(columns: Sequence[Column], options: GraphOptions) -> Column | None:
    """Find the column that the key `weight` asks for, or else one with a name such as weight."""
    if options.weighted is False:
        return None
    if options.weight is not None:
        return choose_column(columns, "weight", options.weight)
    return next((own for word in WEIGHT_WORDS for own in columns if plain(own.name) == word), None)


def edge_weights(edges: Edges, options: GraphOptions) -> NDArray[np.float64]:
    """Give each edge its weight, and warn if weights or signs seem to be left unused."""
    chosen, notes = weight_column(edges.attributes, options), options.notes
    others = [own for own in edges.attributes if own is not chosen and not is_decoration(own)]
    notes.unused += [own.title for own in others]
    notes.facts["weights"] = chosen.title if chosen else "none"
    for own in others if options.weight is None and options.weighted is not False else ():
        sample = [str(cell) for cell in own.cells[:10_000] if cell not in (None, "")][:200]
        signs = plain(own.name) == "sign" or any(cell.strip().lower() in SIGNS for cell in sample)
        if signs or (not chosen and sample and all(map(is_weight, sample))):
            confirmation = f"weight: {chosen.name}" if chosen else "weighted: false"
            notes.warn(
                f"the signs or numbers in {own.title} are left unused. Set `weight: "
                f"{own.name or own.number}` to use them, or `{confirmation}` to confirm this."
            )
            break
    if chosen is None:
        return np.ones(len(edges.sources))
    cells = chosen.cells
    if chosen.number is None and (missing := np.array([cell is None for cell in cells])).any():
        notes.tell(f"{missing.sum():,} edges lack {chosen.title}, and get the weight 1.")
        cells = np.where(missing, 1, cells)
    return as_numbers(cells, chosen.lines, "a weight or a sign", lambda w: SIGNS.get(w.lower()))
