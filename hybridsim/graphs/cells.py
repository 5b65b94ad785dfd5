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


class Cells(NamedTuple):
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


def read_table(text: str) -> Cells:
    text = _NO_DATA.sub("", text.replace("\N{MINUS SIGN}", "-"))  # Lines keep their numbers.
    head = [line[0] for _, line in zip(range(2), re.finditer(".+", text), strict=False)]
    if not head:
        raise InputError("it holds no edges. Give an edge list or a matrix.")
    delimiter = _delimiter(head)
    if delimiter != "," and re.search(r"\d,\d", text):
        text = _with_decimal_points(text)
    if delimiter and all(line.rstrip(" ").endswith(delimiter) for line in head):
        text = re.sub(f"{delimiter} *$", "", text, flags=re.MULTILINE)
    first = next(re.finditer(".+", text))
    words = _split(first[0], delimiter, str)[0].tolist()
    below = _split(head[-1].replace(",", "." if delimiter != "," else ","), delimiter, str)[0]
    if len(head) > 1 and _is_header(words, below):
        return Cells(words, _cells(text[: first.start()] + text[first.end() :], delimiter))
    return Cells([], _cells(text, delimiter))


def as_numbers(cells: Array) -> Floats:
    try:
        return np.asarray(cells, float)
    except ValueError:
        row, word = next((at[0], w) for at, w in np.ndenumerate(cells) if not _is_number(w))
        found = f"{str(word)!r:.40} in place of a weight" if word else "an empty cell"
        raise InputError(
            f"data row {row + 1} has {found}. Give a plain number, with 0 for no edge, and "
            "put # before a title."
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


def _is_header(words: list[str], below: Array) -> bool:
    """Words stand above numbers, or numbers name the columns beside a corner that is not one."""
    above_numbers = [a for a, b in zip(words, below, strict=False) if _is_number(b)]
    if Cells(words, below).ends or (above_numbers and not any(map(_is_number, above_numbers))):
        return True
    names = [word.strip() for word in words[1:]]
    counts = len(names) > 1 and all(map(str.isdecimal, names)) and len(set(names)) == len(names)
    return counts and not _is_number(words[0]) and (not words[0].strip() or _is_number(below[0]))


def _delimiter(head: list[str]) -> str | None:
    """One that the first lines share. None stands for any blanks."""
    lines = [_QUOTED.sub("_", line).strip(" ") for line in head]
    unless = {";": "$^", "|": "$^", "\t": r"\d +[-\d]|\t\t|,\t", ",": r"\d\s+[-\d]"}
    for mark, objection in unless.items():
        if all(mark in line for line in lines) and not re.search(objection, lines[-1]):
            return mark
    return None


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
