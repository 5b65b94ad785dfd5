"""Delimited text as a table, with or without a header. NumPy does the splitting."""

import io
import re
import warnings
from itertools import islice
from typing import NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.inputs.separators import find_marks
from hybridsim.model.records import Array, Floats

_NO_DATA = re.compile(r"^(?:[ \t]*[#%].*|sep=.|[ \t,;\"]+)$", re.MULTILINE)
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
    if not text.strip("\n"):
        raise InputError("it holds no edges. Give an edge list or a matrix.")
    separator, comma = find_marks(text)
    text = re.sub(r",(?<=\d,)(?=\d)", ".", text) if comma else text
    if separator and ' "' in text:  # NumPy sees a quote only at the very start of a cell.
        text = re.sub(f'(?<=[{separator}]) +"', '"', text)
    head = [line[0] for line in islice(re.finditer(".+", text), 2)]
    if separator and all(line.rstrip(" ").endswith(separator) for line in head):
        text = re.sub(f"{separator} *$", "", text, flags=re.MULTILINE)
    first = next(re.finditer(".+", text))[0]
    words, below = _split(first, separator, str)[0].tolist(), _split(head[-1], separator, str)[0]
    if len(head) > 1 and _is_header(words, below):
        return Cells(words, _cells(text.replace(first, "", 1), separator))
    return Cells([], _cells(text, separator))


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


def _cells(text: str, separator: str) -> Array:
    try:
        numbers = _split(text, separator, float)
        if not (np.abs(numbers[:, :2]) >= 2**53).any():  # Longer names would be rounded together.
            return numbers
    except ValueError:
        pass
    try:
        return np.char.strip(_split(text, separator, str))
    except ValueError:
        pass
    lines = ((i, line) for i, line in enumerate(text.split("\n"), 1) if line)
    counts = ((i, _split(line, separator, str).shape[1]) for i, line in lines)
    first, width = next(counts)
    other, count = next(((i, n) for i, n in counts if n != width), (first, width))
    raise InputError(
        f"line {first} has {width} values, and line {other} has {count}. Give every line equally "
        "many, and put # before a title or a remark."
    )


def _split(text: str, separator: str, kind: type) -> Array:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # on blank lines
        source = io.StringIO(text)
        return np.loadtxt(source, kind, None, separator or None, quotechar='"', ndmin=2)


def _is_header(words: list[str], below: Array) -> bool:
    """Words stand above numbers, or numbers name the columns beside a corner that is not one."""
    above_numbers = [a for a, b in zip(words, below, strict=False) if _is_number(b)]
    if Cells(words, below).ends or (above_numbers and not any(map(_is_number, above_numbers))):
        return True
    names = [word.strip() for word in words[1:]]
    counts = len(names) > 1 and all(map(str.isdecimal, names)) and len(set(names)) == len(names)
    return counts and not _is_number(words[0]) and (not words[0].strip() or _is_number(below[0]))


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
