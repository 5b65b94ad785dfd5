"""Edge lists: tables, the SIF format, and NetworkX's lines that end in a dict of attributes."""

import ast
import re
from functools import cache
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.edges import (
    Edges,
    GraphOptions,
    attribute_columns,
    choose_column,
    is_decoration,
    listed_columns,
    weight_column,
)
from hybridsim.graphs.headers import SOURCE, TARGET, WEIGHT_WORDS, is_weight, names_ends, plain
from hybridsim.graphs.notes import Notes, quoted
from hybridsim.graphs.tables import Column, Table, read_table, split_line

DICT_AT_END = re.compile(r"""^(?![#%]).*?[ \t,;|](\{(?:['"].*)?\}) *$""", re.MULTILINE)
_SIF_HEADER = re.compile(r"source\w* target\w*|from to|participanta participantb")


def of_table(table: Table, options: GraphOptions) -> Edges:
    """Take the edges from a table. What a column holds is never guessed from its cells."""
    columns = table.columns()
    if table.header[:1] == [""] and len(columns) > 2 and 1 not in (options.source, options.target):
        columns = [own for own in columns if own.number != 1]  # pandas and R number the rows.
    source, target = _ends(columns, options)
    others = [own for own in columns if own is not source and own is not target]
    for end in (source, target):
        if end.cells.dtype == object and len(empty := np.flatnonzero(end.cells == "")):
            raise InputError(
                f"line {table.lines[empty[0]]} lacks a node. Fill the empty cell, or put # before "
                "a line that is no edge."
            )
    if not table.header and not any(is_weight(str(own.cells[0])) for own in columns):
        _warn_of_header(source, target, options.notes)
    two_way = None
    for own in [own for own in others if plain(own.name) in ("type", "edgetype", "direction")]:
        words = np.char.lower(np.char.strip(own.cells.astype(str)))
        if np.isin(words, ["directed", "undirected", "mutual"]).all():  # as Gephi writes them
            two_way = words != "directed" if options.directed is None else None
            others = [other for other in others if other is not own]
    return Edges(source.cells, target.cells, _with_weights(others, options), None, two_way)


def _ends(columns: list[Column], options: GraphOptions) -> tuple[Column, Column]:
    """Find the sources and the targets: by the config's keys, by known names, or by place."""
    ends = []
    for key, given, known in (
        ("source", options.source, SOURCE),
        ("target", options.target, TARGET),
    ):
        named = [own for own in columns if known.fullmatch(plain(own.name))]
        named = [own for own in named if plain(own.name) == key] or named
        only = named[0] if len(named) == 1 else None
        ends.append(only if given is None else choose_column(columns, key, given))
    # A plain list has the two ends and perhaps a weight, and no name says otherwise.
    in_place = all(end is None or end is own for end, own in zip(ends, columns, strict=False))
    plain_list = len(columns) == 2 or (
        len(columns) == 3 and any(is_weight(str(cell)) for cell in columns[2].cells[:200])
    )
    if plain_list and in_place and not any(plain(own.name) in WEIGHT_WORDS for own in columns[:2]):
        return columns[0], columns[1]
    if ends[0] is None or ends[1] is None or ends[0] is ends[1]:
        sif = ", or `format: sif` if a relation stands between them" * (len(columns) == 3)
        raise InputError(
            f"it is not clear which two columns hold the ends of its edges. Set `source` and "
            f"`target` to their names or numbers{sif}. The columns are: {listed_columns(columns)}."
        )
    return ends[0], ends[1]


def _with_weights(others: list[Column], options: GraphOptions) -> list[Column]:
    """Make sure that the weights are known, among the columns that hold no ends."""
    candidates = [own for own in others if not is_decoration(own)]
    if options.weighted is False or weight_column(others, options) or not candidates:
        return others
    if len(others) == 1 and (options.weighted or not others[0].name):
        return [others[0]._replace(name="weight")]
    if (options.source or options.target) and not options.weighted:
        return others  # The user has chosen the columns, and none for the weights.
    raise InputError(
        "it is not clear which column holds the weights. Set `weight` to its name or number, or "
        f"`weighted: false` if none does. Beside the ends, it has: {listed_columns(others)}."
    )


def _warn_of_header(source: Column, target: Column, notes: Notes) -> None:
    """Warn if the first edge could be a header of unknown words."""
    first = [str(source.cells[0]).strip(), str(target.cells[0]).strip()]
    if all(name[:1].isalpha() for name in first) and source.lines is not None:
        names = {*source.cells[1:], *target.cells[1:]}
        if len(names) < 2 * (len(source.cells) - 1) and names.isdisjoint(first):
            notes.warn(
                f"line {source.lines[0]} is read as an edge, but its nodes occur nowhere else. If "
                "it is a header, put # before it. If not, put a header that begins with `source` "
                "and `target` above it."
            )


def with_comments_heeded(table: Table, text: str, options: GraphOptions) -> Table:
    """Take a comment above the data as the header if it names the columns, as in SNAP's lists.

    Warn of a comment that could be an edge, from a node whose name begins with # or %.
    """
    width, first = table.cells.shape[1], int(table.lines[0])
    comments = re.findall(r"(?m)^[#%]+(.*)", "\n".join(text[: 2**16].split("\n")[:first]))
    last = comments[-1].strip() if comments and not table.header else ""
    for separator in "\t;,| ":
        words = split_line(last, separator)
        asked = {options.source, options.target, options.weight} & set(words)
        weights = any(plain(word) in WEIGHT_WORDS for word in words[2:])
        if len(words) == width and (names_ends(words) or asked or weights or "\t" in last):
            options.notes.facts["header"] = f"the comment {quoted(last)}"
            table, text = table._replace(header=words), text.replace(last, "", 1)
            break
    if table.cells.dtype == object and ("#" in text or "%" in text):
        like_row = list(map(is_weight, table.cells[0]))
        for found in re.finditer(r"(?m)^[#%][^\W\d].*", text):
            if any(list(map(is_weight, split_line(found[0], own))) == like_row for own in "\t;,| "):
                options.notes.warn(
                    f"the line {quoted(found[0])} is taken for a comment, but looks like an edge. "
                    f"If it is one, put its first name in quotes. If not, put a blank after the "
                    f"{found[0][0]}."
                )
                break
    return table


def of_sif(text: str, notes: Notes) -> Edges:
    """Read SIF, in which a line has a lone node, or a source, a relation and any targets.

    Tabs separate, if there are any. A header, such as `Source Effect Target`, names the relation.
    """
    separator, name, lone = "\t" if "\t" in text else None, "interaction", []
    edges: dict[tuple[str, str, str], int] = {}  # The format says to ignore an exact repeat.
    for number, line in enumerate(text.split("\n"), 1):
        words = [word for cell in line.split(separator) if (word := cell.strip())]
        if not words or words[0].startswith("#"):
            continue
        if len(words) == 2:
            raise InputError(
                f"line {number} has two words, where SIF has a source, a relation and targets. "
                "Correct it, or set `format: edges` for a plain list."
            )
        if (
            not edges
            and len(words) == 3
            and _SIF_HEADER.fullmatch(" ".join(map(plain, words[::2])))
        ):
            name, notes.facts["header"] = words[1], f"line {number}"
            continue
        edges |= {(words[0], words[1], target): number for target in words[2:]}
        lone += words if len(words) == 1 else []
    if not edges:
        raise InputError("it holds no edges. Give lines of a source, a relation and a target.")
    sources, relations, targets = np.array(list(edges), object).T
    relation = Column("the relation in column 2", name, relations, 2, np.array([*edges.values()]))
    return Edges(sources, targets, [relation], lone=lone)


def of_lines_with_dicts(text: str, notes: Notes) -> Edges:
    """Read lines such as `a b {'weight': 2}`, which NetworkX's `write_edgelist` writes."""
    lines, attributes, parsed = text.split("\n"), {}, cache(_parsed_dict)
    for i, line in enumerate(lines):
        if found := DICT_AT_END.match(line):
            lines[i], attributes[i + 1] = line[: found.start(1) - 1], parsed(found[1])
    table = read_table("\n".join(lines), notes)
    rows = [attributes.get(line, None if "{" in lines[line - 1] else {}) for line in table.lines]
    if table.cells.shape[1] != 2 or None in rows or len(rows) < len(attributes):
        raise InputError(
            "a line is not two nodes and a whole dict of attributes. If names have blanks, write "
            'the list with delimiter="\\t".'
        )
    return Edges(table.cells[:, 0], table.cells[:, 1], attribute_columns([r or {} for r in rows]))


def _parsed_dict(text: str) -> dict[Any, Any] | None:
    try:
        found = ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text))  # np.float64(2.0)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return None
    return found if isinstance(found, dict) else None
