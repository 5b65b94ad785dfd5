"""Read a layer's graph from a file, in whatever format, or from an object in Python."""

import re
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs import edge_lists, files, graph_formats, matrix_files
from hybridsim.graphs.assembly import assemble
from hybridsim.graphs.edges import Edges, GraphOptions, declared_edges
from hybridsim.graphs.matrix import Matrix, as_matrix, check_layer, check_size
from hybridsim.graphs.matrix_files import NamedArray
from hybridsim.graphs.tables import Table, read_table

MOST_BYTES = 2**30
MOST_MARKUP = 200 * 2**20
"""The limit for the formats that are no table, which take many times their size in memory."""

# What a text of each format has near its start. The first that matches decides.
_SIGNATURES = {
    "XML": r"\A<(?:[?!]|(?:\w+:)?(?:graphml|gexf)\b|\w(?s:.*)</)",
    "Matrix Market": r"\A%+ *MatrixMarket",
    "Pajek": r"^\s*\*vertices\b",
    "GML": r"^[^#%\n]*\bgraph\s*\[",
    "unknown": r"\A(?:(?:strict +)?(?:di)?graph\b.*\{$|LEDA\.GRAPH|DL\b.*\bN *=|DL$|\[?\s*\{\s*\""
    r"|\[\s*\[|nodedef>|p +(?:edge|max|sp) +\d+ +\d+$|c created by igraph)",
    "an edge list with attributes": edge_lists.DICT_AT_END.pattern,
}
_PARSERS = {
    "XML": graph_formats.of_xml,
    "Matrix Market": matrix_files.of_matrix_market,
    "Pajek": graph_formats.of_pajek,
    "GML": graph_formats.of_gml,
    "SIF": edge_lists.of_sif,
    "an edge list with attributes": edge_lists.of_lines_with_dicts,
}
_LIST_SUFFIXES = {".edgelist", ".edges", ".el", ".konect", ".ncol"}
_KONECT = re.compile(r"% *(sym|asym|bip) +(\w+).*(?:\n% *(\d+) +(\d+) +(\d+) *$)?", re.MULTILINE)
_SNAP = re.compile(r"^# *Nodes: *\d+ +Edges: *(\d+)", re.MULTILINE)


def read_graph(path: Path, options: GraphOptions) -> Matrix:
    """Read a graph from a file. Raises `InputError`, which names the file."""
    notes = options.notes
    try:
        notes.facts["format"] = "NumPy"
        name, data = files.unpack(path.name, files.read_bytes(path, MOST_BYTES), MOST_BYTES, notes)
        if not files.is_numpy(data):
            return _of_text(
                files.decode(data, notes), set(PurePath(name.lower()).suffixes), options
            )
        array = files.load_array(data, MOST_BYTES)
        if options.format == "edges" and isinstance(array, np.ndarray) and array.ndim == 2:
            table = Table([], as_matrix("it", array).weights.toarray(), np.arange(len(array)) + 1)
            return assemble(edge_lists.of_table(table, options), options)
        return assemble(NamedArray(array), options)
    except InputError as error:
        raise InputError(f"{notes.name}: {error}") from None


def read_object(given: Any, options: GraphOptions) -> Matrix:
    """Read a NetworkX graph, a DataFrame or an array. Raises `InputError`."""
    name = options.notes.name
    if isinstance(given, Matrix):
        return given
    if not (is_graph := hasattr(given, "adjacency")):
        check_layer(name, options.layer, matrix := as_matrix(name, given))
    try:
        _refuse_keys_of_tables(options)
        if is_graph:
            return assemble(_of_networkx(given, options), options)
        labels = (list(given.index), list(given.columns)) if hasattr(given, "columns") else ([], [])
        return assemble(matrix_files.with_labels(matrix.weights, *labels, options), options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _of_networkx(graph: Any, options: GraphOptions) -> Edges:
    defaults = graph.graph.get("edge_default") or {}  # NetworkX keeps those of GraphML there.
    two_way = not graph.is_directed()
    edges = [(a, b, two_way, defaults | own) for a, b, own in graph.edges(data=True)]
    return declared_edges(graph.nodes(data=True), edges, options.notes)


def _of_text(text: str, suffixes: set[str], options: GraphOptions) -> Matrix:
    """The content tells the format, and the file's `suffixes` only where it cannot."""
    start = text[:4096].lstrip()
    kind = next((own for own, sign in _SIGNATURES.items() if re.search(f"(?im){sign}", start)), "")
    if kind == "unknown" or suffixes & {".lgl", ".adjlist"}:
        raise InputError(
            "its format is unknown. Give an edge list, SIF, GML, GraphML, GEXF, Pajek, Matrix "
            "Market, a CSV matrix, .npy or .npz."
        )
    is_sif = ".sif" in suffixes and not (options.format or options.source or options.target)
    kind = kind or ("SIF" if is_sif or options.format == "sif" else "")
    if not kind:
        listed = suffixes & _LIST_SUFFIXES and not options.format
        return _of_table(text, start, options._replace(format="edges") if listed else options)
    if len(text) > MOST_MARKUP and kind != "Matrix Market":
        raise InputError(
            f"{kind} can be read up to {MOST_MARKUP // 2**20} MB. Save the graph as a plain edge "
            "list, or with scipy.sparse.save_npz."
        )
    _refuse_keys_of_tables(options)
    options.notes.facts["format"] = kind
    return assemble(_PARSERS[kind](text, options.notes), options)  # type: ignore[arg-type]


def _of_table(text: str, start: str, options: GraphOptions) -> Matrix:
    check_size("it", 0, text.count("\n") - start.count("\n"))  # before any line is split
    keys = (options.source, options.target, options.weight)
    table = read_table(text, options.notes, [key for key in keys if isinstance(key, str)])
    if konect := _KONECT.match(start):
        options = _as_konect_says(options, konect, table.cells.shape[1])
    stated = konect[3] if konect else (snap := _SNAP.search(start)) and snap[1]
    if stated and len(table.cells) < int(stated):
        raise InputError(
            f"it has {len(table.cells):,} edges, but says above them that it has {int(stated):,}, "
            "so it may be cut short. Give a whole file, or correct that count."
        )
    headed = table if konect else edge_lists.with_comments_heeded(table, text, options)
    if matrix_files.is_matrix(headed, options):
        options.notes.facts["format"] = "a matrix"
        _refuse_keys_of_tables(options)
        return assemble(matrix_files.of_matrix_table(table, options), options)
    options.notes.facts["format"] = "an edge list"
    return assemble(edge_lists.of_table(headed, options), options)


def _as_konect_says(options: GraphOptions, head: re.Match[str], width: int) -> GraphOptions:
    """Fill in the options from KONECT's head: `% asym posweighted`, and a line of counts."""
    if head[1] == "bip" and options.is_square:
        raise InputError("it joins two kinds of node. Use it for the layer drive or feedback.")
    weighted = head[2] != "unweighted" or options.weight is not None
    said: dict[str, Any] = {"format": "edges", "first": 1, "source": 1, "target": 2}
    said |= {"weighted": weighted, "weight": 3 if weighted and width > 2 else None}
    said |= {"directed": head[1] != "sym" or not options.is_square}
    left_open = {key: value for key, value in said.items() if getattr(options, key) is None}
    rows, columns = (
        max(own or 0, int(stated or 0)) or None
        for own, stated in zip(options.sizes, (head[5], head[4]), strict=True)
    )
    return options._replace(sizes=(rows, columns), **left_open)


def _refuse_keys_of_tables(options: GraphOptions) -> None:
    if options.source or options.target:
        raise InputError("it is no table of edges, so it has no `source` or `target`. Remove them.")
