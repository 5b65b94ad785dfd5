"""Delimited text as a table: its delimiter, header and decimal mark. NumPy does the splitting."""

import io
import re
import warnings
from typing import NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.model.records import Array, Floats

_NO_DATA = re.compile(r"^(?:[ \t]*[#%].*|sep=.|[ \t,;\"]+)$", re.MULTILINE)
_QUOTED = re.compile('"[^"]*"')
_SOURCES = ("source", "from", "src", "sourceid", "fromnodeid", "node1", "pre", "u", "id1")
_TARGETS = ("target", "to", "dst", "targetid", "tonodeid", "node2", "post", "v", "id2")


class Table(NamedTuple):
    header: list[str]  # empty if there is none
    cells: Array  # numbers if all are, and otherwise text

    def column(self, names: tuple[str, ...]) -> int | None:
        plain = [re.sub(r"[\W_]", "", word.lower()) for word in self.header]
        return next((i for i, word in enumerate(plain) if word in names), None)

    @property
    def ends(self) -> tuple[int, int] | None:
        """The columns that the header names as the edges' sources and targets."""
        source, target = self.column(_SOURCES), self.column(_TARGETS)
        return None if source is None or target is None else (source, target)


def read_table(text: str) -> Table:
    text = _NO_DATA.sub("", text.replace("\N{MINUS SIGN}", "-"))  # Lines keep their numbers.
    head = [line[0] for _, line in zip(range(2), re.finditer(".+", text), strict=False)]
    if not head:
        raise InputError("it holds no edges. Give an edge list or a matrix.")
    delimiter = _delimiter(head[-1])
    if delimiter != "," and re.search(r"\d,\d", text):
        text = _with_decimal_points(text)
    if delimiter and all(line.rstrip(" ").endswith(delimiter) for line in head):
        text = re.sub(f"{delimiter} *$", "", text, flags=re.MULTILINE)
    first = next(re.finditer(".+", text))
    words = _split(first[0], delimiter, str)[0].tolist()
    below = _split(head[-1].replace(",", "." if delimiter != "," else ","), delimiter, str)[0]
    named = any(_is_number(b) and not _is_number(a) for a, b in zip(words, below, strict=False))
    if len(head) > 1 and (named or Table(words, below).ends or not words[0].strip()):
        return Table(words, _cells(text[: first.start()] + text[first.end() :], delimiter))
    return Table([], _cells(text, delimiter))


def as_numbers(cells: Array) -> Floats:
    try:
        return np.asarray(cells, float)
    except ValueError:
        row, word = next((at[0], w) for at, w in np.ndenumerate(cells) if not _is_number(w))
        found = f"{str(word)!r:.40} in place of a weight" if word else "an empty cell"
        raise InputError(
            f"data row {row + 1} has {found}. Give a plain number, and 0 for no edge."
        ) from None


def _cells(text: str, delimiter: str | None) -> Array:
    try:
        numbers = _split(text, delimiter, float)
        if not (np.abs(numbers[:, :2]) >= 2**53).any():  # Longer names would be rounded together.
            return numbers
    except ValueError:
        pass
    try:
        return np.char.strip(_split(text, delimiter, str))
    except ValueError:
        pass
    lines = ((i, line) for i, line in enumerate(text.split("\n"), 1) if line)
    counts = ((i, _split(line, delimiter, str).shape[1]) for i, line in lines)
    first, width = next(counts)
    other, count = next(((i, n) for i, n in counts if n != width), (first, width))
    raise InputError(
        f"line {first} has {width} values, and line {other} has {count}. Give every line equally "
        "many, and put # before a title or a remark."
    )


def _split(text: str, delimiter: str | None, kind: type) -> Array:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # on blank lines
        source = io.StringIO(text)
        return np.loadtxt(source, kind, None, delimiter, quotechar='"', ndmin=2)


def _delimiter(line: str) -> str | None:
    """None stands for any blanks."""
    line = _QUOTED.sub("_", line).strip()
    for mark in ";|":
        if mark in line:
            return mark
    if "\t" in line and not re.search(r"\d +[-\d]|\t\t|,\t", line):
        return "\t"
    return "," if "," in line and not re.search(r"\d\s+[-\d]", line) else None


def _with_decimal_points(text: str) -> str:
    marks = re.findall(r"(?<![\d,])([-+]?\d+),(\d+)", text)
    could_be_thousands = all(len(part) == 3 and int(whole) for whole, part in marks)
    if could_be_thousands or re.search(r"\d\.\d|\d,\d+,\d", text):
        example = ",".join(marks[0]) if marks else "1,234"
        raise InputError(
            f"the comma in {example} could mark decimals, thousands or columns. Write numbers as "
            "1234.5, and use one delimiter throughout."
        )
    return re.sub(r"(?<=\d),(?=\d)", ".", text)


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
