"""GraphML and GEXF.

NetworkX's readers drop nested graphs, further graphs and some defaults, and refuse a mixture of
directed and undirected edges. So only the XML is left to a library.
"""

from collections.abc import Iterable, Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from hybridsim.errors import InputError
from hybridsim.graphs.account import Account, quoted
from hybridsim.graphs.declared import Declared, joined
from hybridsim.graphs.names import a_few, as_names
from hybridsim.graphs.reading import Listing, Reading

Texts = dict[str, str]

_TWO_WAY = {"directed": False, "true": False, "1": False}
_TWO_WAY |= {"undirected": True, "mutual": True, "false": True, "0": True}
_OF_GRAPHML = "graphml key default graph node edge data desc port"
_OF_GEXF = (
    "gexf graph attributes attribute default options nodes node edges edge attvalues attvalue"
)
# These have contents of their own, which need no account.
_WHOLE = ("data", "default", "meta", "color", "position", "size", "shape", "thickness")


def of_xml(data: bytes, reading: Reading) -> Listing:
    try:
        root = ElementTree.fromstring(data)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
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
    graph, is_graphml = Declared(reading), root.tag == "graphml"
    reading.account.facts["format"] = "GraphML" if is_graphml else "GEXF"
    (_fill_graphml if is_graphml else _fill_gexf)(graph, root, graphs[0], reading.account)
    if any(node.find("graph" if is_graphml else "nodes") is not None for node in root.iter("node")):
        reading.account.note("its nested graphs are flattened, and each group stays as a node.")
    for tag in dict.fromkeys(_unknown(root, (_OF_GRAPHML if is_graphml else _OF_GEXF).split())):
        reading.account.skip(f"the elements {quoted(tag)}")
    return graph.listing()


def _fill_graphml(graph: Declared, root: Element, top: Element, account: Account) -> None:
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

    for node in top.iter("node"):
        graph.add_node(_needed(node, "id"), attributes(node))
    if "edgedefault" not in top.attrib:
        account.note("its graph has no `edgedefault`, and is taken as undirected.")
    for inner in top.iter("graph"):
        usual = inner.get("edgedefault", top.get("edgedefault", "undirected"))
        for edge in inner.findall("edge"):
            two_way = _is_two_way(edge.get("directed", usual))
            graph.edges.append((*_ends(edge), two_way, attributes(edge)))
    if len(graph.edges) < sum(1 for _ in root.iter("edge")):
        raise InputError("an edge stands outside its graph. Correct it.")
    ends = {end: None for edge in graph.edges for end in edge[:2] if end not in graph.nodes}
    if ends:
        account.warn(f"its edges add nodes that it does not declare: {a_few(as_names(ends))}.")
        graph.nodes |= {end: {} for end in ends}
    for name in attributes(top).keys() - {"name", "graphics"}:
        account.ignore(f"the graph's attribute {quoted(name)}")


def _fill_gexf(graph: Declared, root: Element, top: Element, account: Account) -> None:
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

    for node in top.iter("node"):
        graph.add_node(_needed(node, "id"), attributes(node, "id"))
    for edge in top.iter("edge"):
        two_way = _is_two_way(edge.get("type", top.get("defaultedgetype", "undirected")))
        graph.edges.append((*_ends(edge), two_way, attributes(edge, "source", "target", "type")))
    if top.get("mode") == "dynamic":
        account.note("its graph changes with time, and all its edges are taken at once.")


def _filled(pairs: Iterable[tuple[str, str | None]]) -> Texts:
    return joined((name, text) for name, value in pairs if (text := (value or "").strip()))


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


def _unknown(root: Element, known: list[str]) -> Iterator[str]:
    waiting = [root]
    while waiting:
        if (element := waiting.pop()).tag in known and element.tag not in _WHOLE:
            waiting += element
        elif element.tag not in _WHOLE:
            yield element.tag
