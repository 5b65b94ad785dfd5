"""Pajek's networks. NetworkX reads only the first section of edges right, and none of lists."""

import html
import re
from collections.abc import Iterator

from hybridsim.errors import InputError
from hybridsim.graphs.account import quoted
from hybridsim.graphs.declared import Declared
from hybridsim.graphs.headers import is_number
from hybridsim.graphs.matrix import check_size
from hybridsim.graphs.reading import Listing, Reading

Lines = list[tuple[int, list[str]]]
"""The number and the words of each."""

_WORD = re.compile(r'"[^"]*"|\S+')
_OF_EDGES = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
# Where a vertex is drawn, and the keys for how it or an edge looks.
_LOOKS = re.compile(r"[a-z]{1,2}|[xy]_fact|phi|lphi|lr|font|fos|[hk][12]|a[12]|ap")


def of_pajek(text: str, reading: Reading) -> Listing:
    graph, count, first_kind, own = Declared(reading), 0, 0, True
    for (number, (heading, *words)), lines in _sections(text):
        if (heading := heading.lower()) == "*vertices" and own and not count:
            if not (words and all(map(str.isdecimal, words)) and len(words) < 3):
                raise _refusal(number, "*Vertices needs the count of the vertices")
            count, first_kind = int(words[0]), int(words[1]) if words[1:] else 0
            check_size("it", count, 0)
            _add_vertices(graph, lines, count, first_kind)
        elif heading in _OF_EDGES and count:
            graph.edges += _edges(heading, lines, count, first_kind)
            if words:
                reading.account.ignore(f"the relation {quoted(' '.join(words))}")
        elif heading == "*network" and count:
            raise InputError("it holds more than one network. Save each in a file of its own.")
        elif heading in ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy"):
            reading.account.ignore(f"the {heading[1:]} on line {number}")
            own = False  # Its values follow under *Vertices.
        elif heading == "*vertices" and not own:
            own = True
        elif heading != "*network" or lines:
            raise _refusal(number, f"{quoted(heading)} is not expected here")
    if not graph.edges:
        raise InputError("it holds no edges, and may be cut short. Give a whole file.")
    return graph.listing(numbers_are_names=False)


def _sections(text: str) -> Iterator[tuple[tuple[int, list[str]], Lines]]:
    sections: list[Lines] = []
    for number, line in enumerate(text.split("\n"), 1):
        if (words := _WORD.findall(line)) and words[0][0] not in "%#":
            if words[0][0] == "*":
                sections.append([])
            if not sections:
                raise _refusal(number, "it stands above the first section")
            sections[-1].append((number, words))
    return ((heading, lines) for heading, *lines in sections)


def _add_vertices(graph: Declared, lines: Lines, count: int, first_kind: int) -> None:
    """Vertices need no line. In a two-mode network, those of the first kind are oscillators."""
    given: dict[int, dict[str, str]] = {}
    for number, (vertex, *words) in lines:
        if (node := _vertex(vertex, number, count)) in given:
            raise _refusal(number, f"the vertex {node} comes twice")
        pairs = [word for i, word in enumerate(words[1:]) if i > 2 or not is_number(word)]
        given[node] = {"label": _unquoted(words[0])} if words else {}
        given[node] |= _attributes(pairs[len(pairs) % 2 :])  # An odd one is the shape.
    for node in range(1, count + 1):
        side = {"bipartite": str(int(node > first_kind))} if first_kind else {}
        graph.nodes[node] = {"label": str(node)} | given.get(node, {}) | side


def _edges(
    heading: str, lines: Lines, count: int, first_kind: int
) -> Iterator[tuple[int, int, bool, dict[str, str]]]:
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
        source = _vertex(first, number, count)
        if heading.endswith("list"):
            yield from ((source, _vertex(word, number, count), two_way, {}) for word in words)
            continue
        weight = {"weight": words.pop(1)} if len(words) % 2 == 0 and words else {}
        if not words or any(map(is_number, words[1::2])):
            raise _refusal(number, "an edge needs two vertices, and at most one weight")
        yield source, _vertex(words[0], number, count), two_way, _attributes(words[1:]) | weight


def _vertex(word: str, line: int, count: int) -> int:
    if not (word.isdecimal() and len(word) < 19 and 1 <= int(word) <= count):
        raise _refusal(line, f"{quoted(word)} is not a vertex from 1 to {count}")
    return int(word)


def _attributes(words: list[str]) -> dict[str, str]:
    pairs = zip(map(_unquoted, words[::2]), map(_unquoted, words[1::2]), strict=True)
    return {"label" if k == "l" else k: v for k, v in pairs if k == "l" or not _LOOKS.fullmatch(k)}


def _unquoted(word: str) -> str:
    word = word[1:-1] if len(word) > 1 and word[0] == word[-1] == '"' else word
    return re.sub(r"&#\d+;", lambda entity: html.unescape(entity[0]), word)


def _refusal(line: int, cause: str) -> InputError:
    return InputError(f"it cannot be read as Pajek: on line {line}, {cause}. Correct it.")
