"""The formats that declare their nodes: GML, GraphML, GEXF and Pajek.

NetworkX's readers would take GML's 2e-05 for 2, drop nested graphs and defaults, refuse a mixture
of directed and undirected edges, and misread Pajek's lists. So only the XML is left to a library.
"""

import html
import re
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from hybridsim.errors import InputError
from hybridsim.graphs.edges import DeclaredEdge, Edges, declared_edges
from hybridsim.graphs.headers import is_number
from hybridsim.graphs.matrix import check_size
from hybridsim.graphs.names import a_few, as_names
from hybridsim.graphs.notes import Notes, quoted

Pairs = list[tuple[str, Any]]
Texts = dict[str, str]
Lines = list[tuple[int, list[str]]]
"""The number and the words of each line of a section."""

_PAJEK_WORD = re.compile(r'"[^"]*"|\S+')
_PAJEK_EDGES = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
# A key with the start of its list or with its value, the end of a list, a comment, or a fault.
_GML_PIECE = re.compile(
    r'([A-Za-z_][\w-]*)(?:\s*(\[)|\s*"([^"]*)"|\s+([^\s\[\]"#]+))|(\])|#.*|(\S+)'
)
_TWO_WAY = {"directed": False, "true": False, "1": False}
_TWO_WAY |= {"undirected": True, "mutual": True, "false": True, "0": True}


def of_gml(text: str, notes: Notes) -> Edges:
    """Read GML, as in `graph [ node [ id 0 ] edge [ source 0 target 0 ] ]`."""
    top = _gml_pairs(text)
    if len(graphs := [own for key, own in top if key == "graph" and isinstance(own, list)]) != 1:
        raise InputError(f"it holds {len(graphs)} graphs. Save each in a file of its own.")
    directed = _gml_attributes(graphs[0]).get("directed", "0")
    flat = (_gml_attributes(own) for key, own in graphs[0] if key == "node")
    nodes = [(_gml_id(own, "id"), own) for own in flat]
    if all(isinstance(node, int) for node, _ in nodes):
        nodes.sort(key=lambda node: node[0])
    edges: list[DeclaredEdge] = []
    for edge in (_gml_attributes(own) for key, own in graphs[0] if key == "edge"):
        if (way := edge.pop("directed", directed)) not in ("0", "1"):
            raise _gml_error(f"`directed` is {quoted(way)}, and neither 0 nor 1")
        edges.append((_gml_id(edge, "source"), _gml_id(edge, "target"), way == "0", edge))
    if any(key in ("node", "edge") for key, _ in top):
        raise _gml_error("a node or an edge stands outside the graph's brackets")
    return declared_edges(nodes, edges, notes, ids_are_names=False)


def _gml_pairs(text: str) -> Pairs:
    """Parse GML into pairs of a key and a value, which is text or a list of such pairs."""
    lists: list[Pairs] = [[]]
    for piece in _GML_PIECE.finditer(text):
        key, opening, words, value, closing, fault = piece.groups()
        if fault or (closing and len(lists) == 1):
            line = 1 + text.count("\n", 0, piece.start())
            raise _gml_error(f"line {line} has {quoted(piece[0])} where a key and a value belong")
        if opening:
            lists.append([])
            lists[-2].append((key, lists[-1]))
        elif closing:
            lists.pop()
        elif key:
            lists[-1].append((key, value or _unescaped(words)))
    if len(lists) > 1:
        raise _gml_error("it ends before its last bracket, and may be cut short")
    return lists[0]


def _gml_attributes(pairs: Any) -> dict[str, Any]:
    if not isinstance(pairs, list):
        raise _gml_error(f"a node or an edge is {quoted(pairs)}, and not a list in brackets")
    return _joined((key, "[...]" if isinstance(value, list) else value) for key, value in pairs)


def _gml_id(attributes: dict[str, Any], key: str) -> int | str:
    if (given := attributes.pop(key, None)) is None:
        raise _gml_error(f"a node or an edge has no `{key}`")
    return int(given) if re.fullmatch(r"[-+]?\d{1,18}", given) else str(given)


def _gml_error(cause: str) -> InputError:
    return InputError(f"it cannot be read as GML: {cause}. Correct it.")


def of_xml(text: str, notes: Notes) -> Edges:
    """Read GraphML or GEXF."""
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(
            f"it cannot be read as GraphML or GEXF: {error!s:.120}. Give a whole, correct file."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("graphml", "gexf"):
        raise InputError(f"it is XML of the kind {quoted(root.tag)}. Give GraphML or GEXF.")
    if len(graphs := root.findall("graph")) != 1:
        raise InputError(f"it holds {len(graphs)} graphs. Give a file with exactly one.")
    if root.find(".//hyperedge") is not None or root.find(".//locator") is not None:
        raise InputError("it has hyperedges, or refers to other files. Give plain edges.")
    if any(node.find(".//node") is not None for node in root.iter("node")):
        notes.tell("its nested graphs are flattened, and each group stays as a node.")
    notes.facts["format"] = "GraphML" if root.tag == "graphml" else "GEXF"
    return (
        _of_graphml(root, graphs[0], notes) if root.tag == "graphml" else _of_gexf(graphs[0], notes)
    )


def _of_graphml(root: Element, top: Element, notes: Notes) -> Edges:
    keys = {key.get("id"): key for key in root.findall("key")}
    names = {
        own: key.get("attr.name") or ("graphics" if key.get("yfiles.type") else str(own))
        for own, key in keys.items()
    }
    defaults = {
        kind: {
            names[own]: text.strip()
            for own, key in keys.items()
            if key.get("for", "all") in (kind, "all") and (text := key.findtext("default"))
        }
        for kind in ("node", "edge")
    }

    def attributes(element: Element) -> Texts:
        given = (
            (names.get(key := data.get("key"), str(key)), data.text)
            for data in element.findall("data")
        )
        drawn = _filled([("label", element.findtext("data//NodeLabel"))])  # by yEd
        return drawn | defaults.get(element.tag, {}) | _filled(given)

    nodes = [(_needed(node, "id"), attributes(node)) for node in top.iter("node")]
    edges: list[DeclaredEdge] = []
    if "edgedefault" not in top.attrib:
        notes.tell("its graph has no `edgedefault`, and is taken as undirected.")
    for inner in top.iter("graph"):
        usual = inner.get("edgedefault", top.get("edgedefault", "undirected"))
        for edge in inner.findall("edge"):
            two_way = _is_two_way(edge.get("directed", usual))
            edges.append((*_ends(edge), two_way, attributes(edge)))
    if len(edges) < sum(1 for _ in root.iter("edge")):
        raise InputError("an edge stands outside its graph. Correct it.")
    declared = {node for node, _ in nodes}
    ends = {str(end): None for edge in edges for end in edge[:2] if end not in declared}
    found = declared_edges([*nodes, *((end, {}) for end in ends)], edges, notes)
    if ends:
        notes.warn(f"its edges add nodes that it does not declare: {a_few(as_names(ends))}.")
    return found


def _of_gexf(top: Element, notes: Notes) -> Edges:
    titles: dict[tuple[str | None, str | None], str] = {}
    defaults: dict[str | None, Texts] = {}
    for group in top.findall("attributes"):
        for own in group.findall("attribute"):
            title = titles[group.get("class"), own.get("id")] = own.get("title", own.get("id", ""))
            if text := own.findtext("default"):
                defaults.setdefault(group.get("class"), {})[title] = text.strip()

    def attributes(element: Element, *structure: str) -> Texts:
        given = (
            (
                titles.get((element.tag, key := own.get("for", own.get("id"))), str(key)),
                own.get("value"),
            )
            for own in element.findall("attvalues/attvalue")
        )
        plain = {key: value for key, value in element.items() if key not in structure}
        return defaults.get(element.tag, {}) | plain | _filled(given)

    nodes = [(_needed(node, "id"), attributes(node, "id")) for node in top.iter("node")]
    edges: list[DeclaredEdge] = []
    for edge in top.iter("edge"):
        two_way = _is_two_way(edge.get("type", top.get("defaultedgetype", "undirected")))
        edges.append((*_ends(edge), two_way, attributes(edge, "source", "target", "type")))
    if top.get("mode") == "dynamic":
        notes.tell("its graph changes with time, and all its edges are taken at once.")
    return declared_edges(nodes, edges, notes)


def _filled(pairs: Iterable[tuple[str, str | None]]) -> Texts:
    return _joined((name, text) for name, value in pairs if (text := (value or "").strip()))


def _ends(edge: Element) -> tuple[str, str]:
    return _needed(edge, "source"), _needed(edge, "target")


def _needed(element: Element, key: str) -> str:
    if (value := element.get(key)) is None:
        raise InputError(f"one {element.tag} has no `{key}`. Correct it.")
    return value


def _is_two_way(word: str) -> bool:
    if (two_way := _TWO_WAY.get(word.strip().lower())) is None:
        raise InputError(f"{quoted(word)} is no direction. Write directed or undirected.")
    return two_way


def of_pajek(text: str, notes: Notes) -> Edges:
    """Read a Pajek network, whose sections begin with *Vertices, *Arcs and the like."""
    nodes: dict[int, dict[str, str]] = {}
    edges: list[DeclaredEdge] = []
    count, first_kind, of_network = 0, 0, True
    for (number, (heading, *words)), lines in _pajek_sections(text):
        if (heading := heading.lower()) == "*vertices" and of_network and not count:
            if not (words and all(map(str.isdecimal, words)) and len(words) < 3):
                raise _pajek_error(number, "*Vertices needs the count of the vertices")
            count, first_kind = int(words[0]), int(words[1]) if words[1:] else 0
            check_size("it", count, 0)
            nodes = _pajek_vertices(lines, count, first_kind)
        elif heading in _PAJEK_EDGES and count:
            edges += _pajek_edges(heading, lines, count, first_kind)
        elif heading == "*network" and count:
            raise InputError("it holds more than one network. Save each in a file of its own.")
        elif heading in ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy"):
            notes.unused.append(f"the {heading[1:]} on line {number}")
            of_network = False  # Its values follow under *Vertices.
        elif heading == "*vertices" and not of_network:
            of_network = True
        elif heading != "*network" or lines:
            raise _pajek_error(number, f"{quoted(heading)} is not expected here")
    if not edges:
        raise InputError("it holds no edges, and may be cut short. Give a whole file.")
    return declared_edges(nodes.items(), edges, notes, ids_are_names=False)


def _pajek_sections(text: str) -> Iterator[tuple[tuple[int, list[str]], Lines]]:
    """Give the heading and the lines of each section. Any lines above the first are a title."""
    sections: list[Lines] = [[]]
    for number, line in enumerate(text.split("\n"), 1):
        if (words := _PAJEK_WORD.findall(line)) and words[0][0] not in "%#":
            if words[0][0] == "*":
                sections.append([])
            sections[-1].append((number, words))
    return ((heading, lines) for heading, *lines in sections[1:])


def _pajek_vertices(lines: Lines, count: int, first_kind: int) -> dict[int, dict[str, str]]:
    """Give each vertex its attributes. Of a two-mode network, the first kind are oscillators."""
    labels: dict[int, str] = {}
    for number, (vertex, *words) in lines:
        if (node := _pajek_vertex(vertex, number, count)) in labels:
            raise _pajek_error(number, f"the vertex {node} comes twice")
        label = re.sub('^"(.*)"$', r"\1", words[0]) if words else vertex
        labels[node] = _unescaped(label)
    nodes = {node: {"label": labels.get(node, str(node))} for node in range(1, count + 1)}
    for node in nodes if first_kind else ():
        nodes[node]["bipartite"] = str(int(node > first_kind))
    return nodes


def _pajek_edges(heading: str, lines: Lines, count: int, first_kind: int) -> Iterator[DeclaredEdge]:
    two_way = heading.startswith("*edges")
    if heading == "*matrix":  # Its rows are the sources.
        cells, width = [word for _, words in lines for word in words], count - first_kind
        if len(cells) != (first_kind or count) * width:
            raise InputError(
                f"its matrix has {len(cells):,} entries, which do not fit. Correct it."
            )
        for i, cell in enumerate(cells):
            if cell.strip("0.") or not is_number(cell):
                yield i // width + 1, i % width + first_kind + 1, first_kind > 0, {"weight": cell}
        return
    for number, (first, *words) in lines:
        source = _pajek_vertex(first, number, count)
        if heading.endswith("list"):  # A minus sign before a vertex means nothing.
            targets = (_pajek_vertex(word.removeprefix("-"), number, count) for word in words)
            yield from ((source, target, two_way, {}) for target in targets)
            continue
        # Pairs of words, which say how to draw the edge, may follow its weight.
        weight = {"weight": words.pop(1)} if len(words) % 2 == 0 and words else {}
        if not words or any(map(is_number, words[1::2])):
            raise _pajek_error(number, "an edge needs two vertices, and at most one weight")
        yield source, _pajek_vertex(words[0], number, count), two_way, weight


def _pajek_vertex(word: str, line: int, count: int) -> int:
    if not (word.isdecimal() and len(word) < 19 and 1 <= int(word) <= count):
        raise _pajek_error(line, f"{quoted(word)} is not a vertex from 1 to {count}")
    return int(word)


def _pajek_error(line: int, cause: str) -> InputError:
    return InputError(f"it cannot be read as Pajek: on line {line}, {cause}. Correct it.")


def _joined(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Make a dict of attributes. Repeated ones are joined, so that none passes for the only one."""
    found: dict[str, str] = {}
    for name, text in pairs:
        found[name] = f"{found[name]:.40} {text}" if name in found else text
    return found


def _unescaped(text: str) -> str:
    return re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), text)
