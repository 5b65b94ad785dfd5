"""The lines above a table's data: its header, and any titles and units."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

WEIGHT_WORDS = ("weight", "weights", "value", "strength", "w")
NODE_WORDS = (
    *("node", "nodeid", "name", "label", "vertex", "oscillator", "switch"),
    *("gene", "protein", "neuron", "region", "species"),
)
INDEX_WORDS = ("", "id", "index", "no", "nr", "row", "edge", "edgeid", "unnamed0")

_RAISING = "+ activation activates activator stimulation stimulates positive excitatory"
_LOWERING = "- – − repression represses repressor inhibition inhibits inhibitor negative inhibitory"
SIGNS = dict.fromkeys(_RAISING.split(), "1") | dict.fromkeys(_LOWERING.split(), "-1")

_SOURCES = ("source", "from", "src", "sourceid", "fromnodeid", "node1", "pre", "u", "id1")
_TARGETS = ("target", "to", "dst", "targetid", "tonodeid", "node2", "post", "v", "id2")
_NAMES_OF_COLUMNS = re.compile(
    r"(?:source|target|from|to|tf|regulator|node|gene|protein|neuron|region|species|vertex"
    r"|interactor|oscillator|switch|name|symbol|id)+[12ab]?"
)
_UNIT = re.compile(r"|[-–—=]+|\([^,]*\)|\[.*\]")
_NO_NUMBER = re.compile(
    r"|#.*|n\.?/?a\.?n?|none|null|[-+]?inf|\?|(?:\D* |\W*)\d[\d.,．]*\W*", re.IGNORECASE
)
_NUMBER = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
# The first cells of a row tell what it is, however wide a matrix may be.
_LOOKED_AT = 20

Row = Sequence[str]


class Head(NamedTuple):
    header: int | None  # the place of that row
    length: int  # how many rows stand above the data


def plain(word: str) -> str:
    return re.sub(r"\s[(\[].*|[\W_]", "", word.strip().lower())


def column_named(header: Row, words: Collection[str]) -> int | None:
    return next((i for i, word in enumerate(header) if plain(word) in words), None)


def ends_named(header: Row) -> tuple[int, int] | None:
    """Find the columns that a header names as the edges' sources and targets."""
    source, target = column_named(header, _SOURCES), column_named(header, _TARGETS)
    return None if source is None or target is None else (source, target)


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return bool(_NUMBER.fullmatch(word))
    return any(map(str.isdigit, word))  # NaN may be a name.


def find_head(rows: Sequence[Row]) -> Head:
    """Tell the head from the data, in the first `rows` of a table."""
    later = [_kinds(row) for row in rows[len(rows) // 2 :]]
    usual = Counter(reversed(later)).most_common(1)[0][0]
    width = Counter(map(len, reversed(rows[len(rows) // 2 :]))).most_common(1)[0][0]
    wording = [i for i in range(len(rows)) if _names_nodes(i, rows, usual)]
    named = next((i for i in wording if ends_named(rows[i])), wording[0] if wording else None)
    start = 0 if named is None else named + 1
    start += start in wording  # a second row of the header
    data = (
        i
        for i, row in enumerate(rows[start:], start)
        if _is_data(row, usual, width) or (start and _is_damaged(row, usual))
    )
    length = next(data, start)
    if named is not None:
        return Head(named, length)
    if length < len(rows) - 1 and _numbers_columns(rows[length], rows[length + 1]):
        return Head(length, length + 1)
    filled = {i: _filled(rows[i]) for i in range(length) if width - 1 <= len(rows[i])}
    full = [i for i in filled if len(rows[i]) <= width and filled[i] >= _filled(rows[length]) - 1]
    weighted = [i for i in full if column_named(rows[i], WEIGHT_WORDS) is not None]
    return Head(max(weighted or full, key=filled.__getitem__, default=None), length)


def _kinds(row: Row) -> str:
    """Give a letter for each cell: n for a number or a sign, w for a word, and else a blank."""
    return "".join(
        "n" if is_number(cell) or cell.lower() in SIGNS else "w" if cell else " "
        for cell in row[:_LOOKED_AT]
    )


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _is_data(row: Row, usual: str, width: int) -> bool:
    kinds = _kinds(row).ljust(len(usual))
    used = [cell for cell, kind in zip(row, usual, strict=False) if kind != " "]
    if all(map(_UNIT.fullmatch, used[:2])):
        return False
    pairs = [(own, kind) for own, kind in zip(kinds, usual, strict=False) if kind != " "]
    if kinds.lstrip().startswith("w"):
        needed = pairs[: 2 if usual.lstrip().startswith("w") else 3]
        if len(row) != width or any(own == " " for own, _ in needed):
            return False
    elif len(row) != width:
        return True
    return "n" not in usual or ("n", "n") in pairs


def _is_damaged(row: Row, usual: str) -> bool:
    """Whether a row below the header has names, and what is left of a number in place of a unit."""
    pairs = list(zip(row, usual, strict=False))
    named = [not _UNIT.fullmatch(cell) for cell, kind in pairs if kind == "w"]
    numbers = (cell for cell, kind in pairs if kind == "n")
    return bool(named) and all(named) and any(map(_NO_NUMBER.fullmatch, numbers))


def _names_nodes(place: int, rows: Sequence[Row], usual: str) -> bool:
    """Whether a row is a header by its words, and those are not like the other rows' names."""
    row, others = rows[place][:_LOOKED_AT], [*rows[:place], *rows[place + 1 :]]
    words = [plain(cell) for cell in row if not _UNIT.fullmatch(cell)][:2]
    if ends := ends_named(row):
        words = [plain(row[i]) for i in ends]
    elif len(words) < 2 or not all(map(_NAMES_OF_COLUMNS.fullmatch, words)):
        return False
    if "n" in usual:
        return "n" not in _kinds(row)
    stems = {plain(cell).rstrip("0123456789") for own in others for cell in own[:2]}
    alike = any(word.rstrip("12ab") in stems for word in words)
    return words == ["source", "target"] or (words == ["from", "to"] and not place) or not alike


def _numbers_columns(row: Row, below: Row) -> bool:
    """Whether numbers name a matrix's columns, beside a corner that is not one."""
    names = [word for word in row[1:] if word]
    if not names or len(set(names)) < len(names) or is_number(row[0]):
        return False
    if not row[0] and below[0] and not is_number(below[0]):
        return True
    counts = len(names) > 1 and all(map(str.isdecimal, names))
    return counts and (bool(below[0]) if not row[0] else is_number(below[0]))
