"""Make a layer's `Matrix` of what a parser found: number the nodes, and settle the direction."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import InputError
from hybridsim.graphs.edges import Edges, GraphOptions, Nodes, edge_weights
from hybridsim.graphs.headers import is_number
from hybridsim.graphs.matrix import LAYERS, Matrix, Naming, as_matrix, check_layer, check_size
from hybridsim.graphs.matrix_files import NamedArray
from hybridsim.graphs.names import (
    Names,
    a_few,
    as_names,
    as_whole,
    node_order,
    spelled,
)
from hybridsim.graphs.notes import Notes, quoted

Numbers = NDArray[Any]

_ONE_WAY = "no edge is listed in both directions, and `a b` is read as a acting on b only"


class Entries(NamedTuple):
    """Where in a layer's matrix the edges go: a row and a column for each that is `kept`."""

    rows: Numbers
    columns: Numbers
    shape: tuple[int, int]
    names: Naming
    one_kind: bool = False  # whether rows and columns are the same nodes
    kept: Any = slice(None)


def assemble(found: Edges | NamedArray, options: GraphOptions) -> Matrix:
    """Apply the options to a parsed graph, and log how it was read. Raises `InputError`."""
    is_list = isinstance(found, Edges) and found.nodes is None
    if not is_list and (options.first is not None or options.format in ("edges", "sif")):
        key = "format" if options.first is None else "first"
        raise InputError(f"it is not an edge list, so `{key}` does not apply. Remove that key.")
    given = _of_edges(found, options) if isinstance(found, Edges) else _of_array(found, options)
    weights, names = as_matrix("it", _with_repeats_added(given.array, options)).weights, given.names
    if options.weighted is False:
        weights.data[:] = 1
    if options.transpose:
        weights, names = weights.T, (names[1], names[0])
        options.notes.facts["direction"] += ", and reversed"
    check_layer("it", options.layer, Matrix(weights))
    warning = given.one_way_warning
    if options.directed is False:
        weights = _mirrored(weights, names[0])
        options.notes.facts["direction"] = "each edge acts both ways"
    elif warning and options.is_square and options.directed is None and _is_one_way(weights):
        options.notes.warn(
            f"{warning}. Set `directed: false` if edges act both ways, or `directed: true` to "
            "confirm this."
        )
    changed = options.transpose or options.directed is False
    matrix = as_matrix("it", weights, names) if changed else Matrix(weights, names)
    _summarize(matrix, options)
    return matrix


def _of_edges(edges: Edges, options: GraphOptions) -> NamedArray:
    """Put edges into a sparse array, with an entry each way for one that is undirected."""
    from scipy import sparse

    check_size("it", 0, len(edges.sources))
    weights = edge_weights(edges, options)
    rows, columns, shape, names, one_kind, kept = _entries(edges, options)
    check_size("it", max(shape), 0)
    weights, direction = weights[kept], "each edge acts from its source on its target"
    if one_kind and edges.two_way is not None and edges.two_way.any():
        back = edges.two_way & (rows != columns)
        rows, columns = np.append(rows, columns[back]), np.append(columns, rows[back])
        weights, share = np.append(weights, weights[back]), f"{edges.two_way.sum():,} edges act"
        direction = f"{'each edge acts' if edges.two_way.all() else share} both ways, as it says"
    options.notes.facts["direction"] = direction
    warning = _ONE_WAY if edges.two_way is None else None
    return NamedArray(sparse.coo_array((weights, (rows, columns)), shape), names, warning)


def _of_array(matrix: NamedArray, options: GraphOptions) -> NamedArray:
    if options.weight is not None:
        raise InputError("it is a matrix, so `weight` has nothing to choose. Remove that key.")
    facts = options.notes.facts
    facts["direction"] = "the node of each column acts on that of each row"
    facts["weights"] = "none" if options.weighted is False else "its entries"
    return matrix


def _with_repeats_added(array: Any, options: GraphOptions) -> Any:
    if getattr(array, "format", None) != "coo":
        return array
    listed, array = array.nnz, array.tocsr()
    if array.nnz < listed and options.weighted is None:
        options.notes.warn(
            f"{listed - array.nnz:,} edges repeat earlier ones, and their weights are added. Set "
            "`weighted: true` to confirm that, or `weighted: false` to count each edge once."
        )
    return array


def _mirrored(weights: Any, names: Names | None) -> Any:
    """Give every edge both directions. Raises `InputError` if the two have different weights."""
    mutual = (weights != 0).multiply(weights.T != 0)
    clashes = mutual.multiply(weights - weights.T).tocoo()
    if len(found := np.flatnonzero(clashes.data)):
        i, j = clashes.row[found[0]], clashes.col[found[0]]
        pair = f"{i} and {j}" if names is None else f"{quoted(names[i])} and {quoted(names[j])}"
        raise InputError(
            f"the nodes {pair} have the weight {weights[i, j]:g} one way and {weights[j, i]:g} "
            "the other. Set `directed: true`, or make them agree."
        )
    return weights + (weights.T - mutual.multiply(weights.T))


def _is_one_way(weights: Any) -> bool:
    """Whether a matrix has edges between nodes, and none of them in both directions."""
    loops = np.count_nonzero(weights.diagonal())
    return bool(weights.nnz > loops and (weights != 0).multiply(weights.T != 0).sum() == loops)


def _summarize(matrix: Matrix, options: GraphOptions) -> None:
    facts, data = options.notes.facts, matrix.weights.data
    if len(data):
        low, high = data.min(), data.max()
        facts["weights"] += f", all {low:g}" if low == high else f", from {low:g} to {high:g}"
    targets, sources = (
        f"{size:,} ({'without names' if names is None else a_few(names)})"
        for size, names in zip(matrix.shape, matrix.given_names, strict=True)
    )
    facts |= {"nodes": targets} if options.is_square else {"sources": sources, "targets": targets}
    options.notes.summarize()


def _entries(edges: Edges, options: GraphOptions) -> Entries:
    """Number the nodes of a graph, and so find the entry of each edge in the layer's matrix."""
    if edges.nodes is None:
        return _of_list(edges, options)
    every = np.ones(edges.nodes.size, bool)
    if options.is_square or (acted_on := _acted_on(edges, edges.nodes, options)) is None:
        numbers, names = _declared(edges.nodes, every)
        ends, size = (numbers[edges.targets], numbers[edges.sources]), len(every)
        return Entries(*ends, (size, size), (names, names), one_kind=True)
    return _between_kinds(edges, edges.nodes, acted_on, options)


def _declared(nodes: Nodes, chosen: Numbers) -> tuple[Numbers, Names | None]:
    """Number the `chosen` nodes in the file's order, or by their names if those are numbers."""
    places, numbers = np.flatnonzero(chosen), np.zeros(nodes.size, int)
    names = None if nodes.names is None else as_names(nodes.names[places])
    if names is not None:
        places, names = places[order := node_order(names)], names[order]
    numbers[places] = np.arange(len(places))
    return numbers, names


def _acted_on(edges: Edges, nodes: Nodes, options: GraphOptions) -> Numbers | None:
    """Find the nodes on which `drive` or `feedback` acts, or None if each node is of both kinds."""
    if nodes.is_switch is not None:
        return nodes.is_switch if options.layer == "drive" else ~nodes.is_switch
    acts, acted_on = (
        np.bincount(own, minlength=nodes.size) > 0 for own in (edges.sources, edges.targets)
    )
    if nodes.size in options.sizes:
        return None
    if (acts != acted_on).all() and not np.any(edges.two_way):
        return acted_on
    options.notes.tell(
        f"each of its {nodes.size} nodes is taken as both an oscillator and a switch. For two "
        "kinds, give oscillators the attribute `bipartite` = 0, and switches 1."
    )
    return None


def _between_kinds(edges: Edges, nodes: Nodes, acted_on: Numbers, options: GraphOptions) -> Entries:
    """Place the edges of `drive` or `feedback`, whose rows are the nodes that are `acted_on`."""
    turned = acted_on[edges.sources] & (False if edges.two_way is None else edges.two_way)
    sources = np.where(turned, edges.targets, edges.sources)
    targets = np.where(turned, edges.sources, edges.targets)
    kept = acted_on[targets] & ~acted_on[sources]
    way = ["an oscillator", "a switch"][:: 1 if options.layer == "drive" else -1]
    if acted_on.all() or not acted_on.any() or (len(kept) and not kept.any()):
        raise InputError(
            f"no edge runs from {way[0]} to {way[1]}, as those of {options.layer} do. Reverse the "
            "edges, or correct the attribute `bipartite`: 0 for oscillators, and 1 for switches."
        )
    if not kept.all():
        options.notes.tell(f"{np.sum(~kept):,} edges not from {way[0]} to {way[1]} are left out.")
    (rows, above), (columns, beside) = _declared(nodes, acted_on), _declared(nodes, ~acted_on)
    shape = int(acted_on.sum()), int((~acted_on).sum())
    return Entries(rows[targets[kept]], columns[sources[kept]], shape, (above, beside), kept=kept)


def _of_list(edges: Edges, options: GraphOptions) -> Entries:
    """Number the nodes of an edge list, which are the names that occur in it, in sorted order."""
    symbols, sizes, count = LAYERS[options.layer], options.sizes, len(edges.sources)
    if options.is_square:
        lone = [np.array(edges.lone, object)] if edges.lone else []
        ends = np.concatenate([edges.targets, edges.sources, *lone])
        numbers, names = _numbered(ends, symbols[0], sizes[0], options)
        rows, columns, size = numbers[:count], numbers[count : 2 * count], len(names)
        return Entries(rows, columns, (size, size), (names, names), one_kind=True)
    if lone_names := set(edges.lone) - {*edges.sources.tolist(), *edges.targets.tolist()}:
        options.notes.tell(
            f"{len(lone_names):,} nodes with no edge to tell their kind are left out."
        )
    rows, above = _numbered(edges.targets, symbols[0], sizes[0], options)
    columns, beside = _numbered(edges.sources, symbols[1], sizes[1], options)
    return Entries(rows, columns, (len(above), len(beside)), (above, beside))


def _numbered(
    cells: Names, symbol: str, size: int | None, options: GraphOptions
) -> tuple[Numbers, Names]:
    """Give each cell the number of its node, and the nodes' names. `symbol` is N or M."""
    if (whole := as_whole(cells)) is None:
        numbers, names = _numbered_words(cells, options)
        if size != len(names):
            _warn_of_slips(names, symbol, options.notes)
        return numbers, names
    distinct, numbers = np.unique(whole, return_inverse=True)
    low, high, first = int(distinct[0]), int(distinct[-1]), options.first
    if first is None and size is not None and size > len(distinct) and low >= 0 and high <= size:
        if low > 0 and high < size:
            raise InputError(
                f"its nodes run from {low} to {high}, and {symbol} is {size}, so some have no "
                "edge. Set `first` to 0 or 1, to say where the numbering starts."
            )
        first = min(low, 1)
    if first is None:
        if size is None and (missing := high - min(low, 1) + 1 - len(distinct)) > 0:
            options.notes.warn(
                f"{missing:,} of the numbers up to {high} are unused, and the {len(distinct):,} "
                f"that occur are taken as the nodes. Set {symbol} to {len(distinct)} to confirm "
                f"that, or `first: {max(0, min(low, 1))}` to keep the others as lone nodes."
            )
        return numbers, distinct
    if low < first:
        raise InputError(f"it has a node {low}, but `first` is {first}. Correct one of them.")
    check_size("it", count := max(size or 0, high - first + 1), 0)
    return whole - first, first + np.arange(count)


def _numbered_words(cells: Names, options: GraphOptions) -> tuple[Numbers, Names]:
    """Give each cell the number of its node, and the nodes' names, where those are words."""
    words = set(cells.tolist())
    if cells.dtype != object or all(is_number(word) and "," not in word for word in words):
        odd = max(words, key=lambda word: as_whole(np.array([word], cells.dtype)) is None)
        raise InputError(
            f"{odd} is not the number of a node. Give whole numbers or names, or set "
            "`format: matrix` if this is a matrix."
        )
    if options.first is not None:
        raise InputError("`first` is set, but some nodes are not whole numbers. Remove that key.")
    spellings = {word: spelled(word) for word in words}
    places = {name: i for i, name in enumerate(sorted(set(spellings.values())))}
    of_word = {word: places[name] for word, name in spellings.items()}
    numbers, names = np.fromiter(map(of_word.get, cells), int), np.array(list(places))
    if unread := [name for name in places if re.search("[\x01-\x1f\ufffd]", name)]:
        raise InputError(f"the name {quoted(unread[0])} holds an unknown character. Correct it.")
    # A few words among numbers are a second header, a total or a slip, and not nodes.
    if 0 < (worded := ~np.char.isdigit(names))[numbers].sum() < len(numbers) / 2:
        raise InputError(
            f"most nodes are numbers, but one is {quoted(names[worded][0])}. Correct it, or put # "
            "before its line."
        )
    return numbers, names


def _warn_of_slips(names: Names, symbol: str, notes: Notes) -> None:
    """Warn if two names differ only in letter case, a final period or a comment."""
    seen: dict[str, str] = {}
    for name in names.tolist():
        folded = unicodedata.normalize("NFKC", name).casefold().partition(" # ")[0].rstrip(". ")
        if (other := seen.setdefault(folded, name)) != name:
            notes.warn(
                f"{quoted(other)} and {quoted(name)} are taken for two nodes. Spell them alike if "
                f"they are one, or set {symbol} to {len(names)} to confirm this."
            )
            return
