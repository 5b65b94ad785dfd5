"""Read a graph from a file. Its content tells the format, and its name only if that cannot."""

import re
from pathlib import Path, PurePath
from typing import AnyStr

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs import archives, line_formats, matrices
from hybridsim.graphs.assembly import assembled
from hybridsim.graphs.decoding import cleaned, decoded_data
from hybridsim.graphs.edges import of_table
from hybridsim.graphs.gml import of_gml
from hybridsim.graphs.headers import ends_named, is_number
from hybridsim.graphs.matrix import Matrix
from hybridsim.graphs.matrix_market import of_matrix_market
from hybridsim.graphs.pajek import of_pajek
from hybridsim.graphs.reading import Listing, Reading, Weights
from hybridsim.graphs.table import Table, of_array, read_table
from hybridsim.graphs.xml_formats import of_xml

MOST_MARKUP = 200 * 2**20
"""Formats that are no table take many times their size in memory."""

_KONECT = re.compile(r"% *(sym|asym|bip) +(\w+).*(?:\n% *(\d+) +(\d+) +(\d+) *$)?", re.MULTILINE)
_SNAP = re.compile(r"^# *Nodes: *\d+ +Edges: *(\d+)", re.MULTILINE)
_XML = re.compile(r"<(?:[?!]|(?:\w+:)?(?:graphml|gexf)\b)|<\w.*</", re.DOTALL)
_OTHER_FORMATS = re.compile(
    r"(?:strict +)?(?:di)?graph\b.*\{$|LEDA\.GRAPH|DL\b.*\bN *=|DL$|\[?\s*\{\s*\"|\[\s*\["
    r"|nodedef>|p +(?:edge|max|sp) +\d+ +\d+$|c created by igraph",
    re.IGNORECASE | re.MULTILINE,
)


def read_graph(path: Path, reading: Reading) -> Matrix:
    """Read one layer's weights. Raises `InputError`, which names the file."""
    try:
        reading.account.facts["format"] = ""
        return assembled(*_parsed(*archives.unpacked(path, reading.account), reading))
    except InputError as error:
        raise InputError(f"{reading.account.name}: {error}") from None


def _parsed(name: str, data: bytes, reading: Reading) -> tuple[Listing | Weights, Reading]:
    """The reading comes back with what the file says of itself."""
    facts = reading.account.facts
    if archives.is_numpy(data):
        facts["format"], array = "NumPy", archives.of_numpy(data)
        if reading.format == "edges" and isinstance(array, np.ndarray) and array.ndim == 2:
            return of_table(of_array(array), reading), reading
        return Weights(array), reading
    text = cleaned(raw := decoded_data(data, reading.account))
    start, suffixes = text[:4096].lstrip(), set(PurePath(name.lower()).suffixes)
    if "\0" in text or _OTHER_FORMATS.match(start) or suffixes & {".lgl", ".adjlist"}:
        raise InputError(
            "its format is unknown, or it holds zero bytes. Give an edge list, SIF, GML, GraphML, "
            "GEXF, Pajek, Matrix Market, a CSV matrix, .npy or .npz."
        )
    if _XML.match(start):
        # Editors change the encoding and leave its declaration, which is trusted only if needed.
        if "encoding" not in facts or "utf-8" in start.partition(">")[0].lower():
            data = re.sub(r"^\s*<\?xml[^>]*>", "", raw.lstrip("\ufeff")).encode()
        return of_xml(_within_limit("XML", data), reading), reading
    if re.match("%+ *MatrixMarket", start, re.IGNORECASE):
        return of_matrix_market(text, reading), reading
    if re.search(r"^[^#%\n]*\bgraph\s*\[", start, re.MULTILINE):
        facts["format"] = "GML"
        return of_gml(_within_limit("GML", text), reading), reading
    if text[-1:].strip():
        facts["last line"] = "without an end, as if cut short"
    if re.search(r"^\s*\*vertices\b", start, re.IGNORECASE | re.MULTILINE):
        facts["format"] = "Pajek"
        return of_pajek(_within_limit("Pajek", text), reading), reading
    if reading.format == "sif" or (".sif" in suffixes and not reading.format):
        facts["format"] = "SIF"
        return line_formats.of_sif(_within_limit("SIF", text), reading), reading
    if line_formats.ATTRIBUTES.search(re.sub(r"(?m)^\s*[#%] .*", "", start)):
        facts["format"] = kind = "an edge list with attributes"
        return line_formats.of_attribute_list(_within_limit(kind, text), reading), reading
    return _of_table(name, text, start, reading)


def _within_limit(kind: str, content: AnyStr) -> AnyStr:
    if len(content) > MOST_MARKUP:
        raise InputError(
            f"{kind} can be read up to {MOST_MARKUP // 2**20} MB. Save the graph as a plain edge "
            "list, or with scipy.sparse.save_npz."
        )
    return content


def _of_table(
    name: str, text: str, start: str, reading: Reading
) -> tuple[Listing | Weights, Reading]:
    facts, table = reading.account.facts, _table(text, reading)
    if konect := _KONECT.match(start):
        reading = _as_konect_says(reading, konect[1], konect[2], konect.groups()[3:])
    if matrices.seems_matrix(table, name, reading):
        facts["format"] = "a matrix"
        return matrices.of_matrix_table(table, reading), reading
    facts["format"] = "KONECT's edge list" if konect else "an edge list"
    stated = konect[3] if konect else (snap := _SNAP.search(start)) and snap[1]
    if stated and len(table.cells) < int(stated):
        raise InputError(
            f"it has {len(table.cells):,} edges, but says above them that it has {int(stated):,}, "
            "so it may be cut short. Give a whole file, or correct that count."
        )
    return of_table(table, reading), reading


def _table(text: str, reading: Reading) -> Table:
    """A line that starts with # or % is a remark, unless that is the start of a node's name."""
    table = read_table(text, reading.account)
    if table.cells.dtype.kind != "U":
        return table
    numeric = list(map(is_number, table.cells[0].tolist()))
    rows = [
        line
        for line in table.remarks
        if line.text[1:2].strip() and list(map(is_number, line.cells)) == numeric
        if not ends_named([line.cells[0][1:], *line.cells[1:]])
    ]
    firsts = [line.cells[0] for line in rows]
    named = {*table.header, *(cell for line in rows for cell in line.cells[1:2])}
    if rows and (named & set(firsts) or np.isin(firsts, table.cells[:, :2]).any()):
        return read_table(text, reading.account, frozenset(line.number for line in rows))
    if rows:
        reading.account.warn(
            f"{rows[0]} is taken for a remark, but looks like an edge. Put its first name in "
            f"quotes if it is one, and a blank after the {rows[0].text[0]} if not."
        )
    return table


def _as_konect_says(
    reading: Reading, direction: str, weights: str, sizes: tuple[str | None, ...]
) -> Reading:
    """KONECT's lists begin with `% asym posweighted`, and the counts of edges and nodes."""
    if direction == "bip" and reading.is_square:
        raise InputError("it joins two kinds of node. Use it for the layer drive or feedback.")
    said = {
        "format": "edges",
        "first": 1,
        "directed": direction != "sym" or not reading.is_square,
        "weighted": weights != "unweighted" or reading.weight is not None,
    }
    left_open = {key: value for key, value in said.items() if getattr(reading, key) is None}
    rows, columns = (
        max(own or 0, int(stated or 0)) or None
        for own, stated in zip(reading.sizes, sizes[::-1], strict=True)
    )
    return reading._replace(sizes=(rows, columns), **left_open)  # type: ignore[arg-type]
