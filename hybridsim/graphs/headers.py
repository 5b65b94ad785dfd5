"""The rows above a table's data, and the names of columns that are known without being told."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from hybridsim.errors import InputError
from hybridsim.graphs.names import is_index

_PAIRED = "(?:node|vertex|id|gene|protein|neuron|interactor)"
SOURCE = re.compile(rf"(?:source|from)(?:node)?(?:id)?|src|pre|u|{_PAIRED}[1a]")
TARGET = re.compile(rf"(?:target|to)(?:node)?(?:id)?|dst|post|v|{_PAIRED}[2b]")
WEIGHT_WORDS = ("weight", "weights", "value", "strength", "w")

_RAISING = "+ activation activates activator stimulation stimulates positive excitatory"
_LOWERING = "- – − repression represses repressor inhibition inhibits inhibitor negative inhibitory"
SIGNS = dict.fromkeys(_RAISING.split(), 1) | dict.fromkeys(_LOWERING.split(), -1)

# A number that is missing or damaged. Its row must be refused, and not pass for a header.
_FAULTY_NUMBER = re.compile(
    r"#.*|n\.?/?a\.?n?|none|null|missing|true|false|[-+]?inf|\?"
    r"|\W*(?:\d|pi\b|π).*|\D*\d*[.,]\d+|.*= *[-+\d.]+",
    re.IGNORECASE,
)
_UNIT = re.compile(r"|[-–—=]+|\([^,]*\)|\[.*\]")
_LOOKED_AT = 20  # The first cells of a row tell what it is, however wide a matrix may be.


class Row(NamedTuple):
    line: int
    cells: list[str]


def plain(name: str) -> str:
    """Reduce the name of a column to small letters and digits, without any unit in brackets."""
    return re.sub(r"\s[(\[].*|[\W_]", "", name.strip().lower())


def is_number(word: str) -> bool:
    """Whether a word is a number, with a decimal point or a decimal comma. NaN is a word."""
    return re.fullmatch(r"\s*[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*", word) is not None


def is_weight(word: str) -> bool:
    """Whether a word is a number, or a sign such as + or inhibition."""
    return is_number(word) or word.strip().lower() in SIGNS


def names_ends(cells: Sequence[str]) -> bool:
    """Whether the cells hold known names for both ends of an edge, such as from and to."""
    words = list(map(plain, cells[:_LOOKED_AT]))
    return any(map(SOURCE.fullmatch, words)) and any(map(TARGET.fullmatch, words))


class Sample:
    """The first `rows` of a table of `width` columns, among which its header is looked for."""

    def __init__(self, rows: list[Row], width: int) -> None:
        self.rows, self.width = rows, width
        self.cells = [(row.cells + [""] * width)[: min(width, _LOOKED_AT)] for row in rows]
        # The later rows are surely data, and show which columns are filled, and which with numbers.
        later = list(zip(*self.cells[len(rows) // 2 :], strict=True))
        self.filled = [j for j, own in enumerate(later) if any(own)] or [0]
        self.numeric = [
            j for j in self.filled if 2 * sum(map(is_weight, later[j])) >= len(later[j])
        ]

    def head(self, known: Collection[str], separator: str) -> tuple[int | None, int]:
        """Find the index of the header, if there is one, and that of the first row of data.

        The other rows above the data are titles or units. Every row below a header is data, so
        that a faulty first number is refused like any other.
        """
        for i in range(len(self.rows)):
            if self._has_known_names(i, known) or self._heads_a_matrix(i):
                return i, i + 1 + self._has_units(i + 1)
            if self._is_data(i) and self._is_full(i):
                break
        start = next(filter(self._is_data, range(len(self.rows))), len(self.rows))
        full = [i for i in range(start) if self._is_full(i) and not self._has_units(i)]
        if separator == " ":  # A title may happen to have as many words as there are columns.
            full = [i for i in full if not self._stands_apart(i)]
        if not self.numeric:  # Among words, a header of unknown names cannot be told from data.
            start = min([*full, start])
        named = self.filled[0] not in self.numeric
        if fitting := [i for i in full if i < start and len(self.rows[i].cells) <= self.width]:
            i = fitting[0 if named else -1]
            return i, i + 1 + self._has_units(i + 1)
        # Above names, a short row is data that lacks a cell, unless it looks like a title.
        titled = not named or self._stands_apart(start - 1) or " " in self.cells[start - 1][0]
        return None, start if titled and start < len(self.rows) else 0

    def names(self, header: int, start: int) -> list[str]:
        """Name each column. R writes one name too few, with none above the names of its rows."""
        (line, cells), first = self.rows[header], [own[0] for own in self.cells[start:]]
        if len(cells) == self.width - 1 and first and (is_index(first) or cells[0] in first):
            return ["", *cells]
        if first and any(cells[self.width :]):
            raise InputError(
                f"line {line} names {len(cells)} columns, but the lines below it have "
                f"{self.width} values. Give one name for each column, or put # before that line."
            )
        return (cells + [""] * self.width)[: self.width]

    def _below(self, i: int) -> set[str]:
        """Give the cells of the rows below row `i`, other than any repeats of that row."""
        return {cell for own in self.cells[i + 1 :] if own != self.cells[i] for cell in own if cell}

    def _stands_apart(self, i: int) -> bool:
        return i + 1 < len(self.rows) and self.rows[i + 1].line > self.rows[i].line + 1

    def _is_full(self, i: int) -> bool:
        return all(self.cells[i][j] for j in self.filled)

    def _has_values(self, i: int) -> bool:
        return any(_is_value(self.cells[i][j]) for j in self.numeric)

    def _is_data(self, i: int) -> bool:
        """Whether a row has a number where the data have numbers, or a name that they have too."""
        cells, fits = self.cells[i], len(self.rows[i].cells) == self.width
        recurs = not self._below(i).isdisjoint(cells[:1] if self.numeric else cells)
        return is_number(cells[0]) or (fits and (recurs or self._has_values(i)))

    def _has_units(self, i: int) -> bool:
        """Whether a row has no numbers, and begins with nothing, a dash or a word in brackets."""
        cells = self.cells[i] if i < len(self.rows) else [""]
        return (
            any(cells) and bool(_UNIT.fullmatch(cells[self.filled[0]])) and not self._has_values(i)
        )

    def _has_known_names(self, i: int, known: Collection[str]) -> bool:
        words = set(map(plain, self.cells[i])) - {""}
        certain = words >= {"source", "target"} or not words.isdisjoint(map(plain, known))
        likely = names_ends(self.cells[i]) or (
            not words.isdisjoint(("source", "target")) and not any(map(names_ends, self.cells))
        )
        if self.numeric:
            weights = self._is_full(i) and not words.isdisjoint(WEIGHT_WORDS)
            return (certain or likely or weights) and not self._has_values(i)
        # Above the node gene3, gene1 and gene2 are nodes too.
        stems = {plain(cell).rstrip("0123456789") for cell in self._below(i)}
        return certain or (likely and stems.isdisjoint(word.rstrip("12ab") for word in words))

    def _heads_a_matrix(self, i: int) -> bool:
        """Whether a row has distinct names, beside an empty corner or as the rows below have."""
        corner, *names = self.rows[i].cells[: self.filled[-1] + 1] or [""]
        first = [own[0] for own in self.cells[i + 1 :]]
        if not (self.numeric and names and any(first)) or len(set(names) - {""}) < len(names):
            return False
        if corner:
            return not is_number(corner) and self.width > 3 and set(names) <= set(first)
        return all(map(str.isdecimal, names)) or not any(map(is_number, names))


def _is_value(cell: str) -> bool:
    """Whether a cell has a number or a sign, or what is left of one. A dash may be a unit."""
    return cell != "-" and (is_weight(cell) or bool(_FAULTY_NUMBER.fullmatch(cell)))
