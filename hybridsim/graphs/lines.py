"""The lines of delimited text, freed of remarks and split into cells by NumPy."""

import io
import re
import warnings
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import InputError
from hybridsim.graphs.account import quoted
from hybridsim.graphs.separators import find_separator

Cells = NDArray[Any]

_NO_DATA = re.compile(r"^(?:[ \t]*[#%].*|sep=.|[ \t,;\"]+)$", re.MULTILINE)
_LINE = re.compile(r'(?:(?<![^,;\t\n])"(?:[^"]|"")*+"|[^"\n]+|")+')
_LAST_NUMBER = r"((?:^|[ \t,;|])[-+]?[\d.]+(?:[eE][-+]?\d+)?)"
_SAMPLE = 40


class Line(NamedTuple):
    number: int
    text: str
    cells: list[str]

    def __str__(self) -> str:
        return f"line {self.number} ({quoted(self.text.strip(' ,;|'))})"


def separator_of(text: str) -> str:
    sample = (line[0] for line in islice(_LINE.finditer(text), _SAMPLE))
    return find_separator([re.sub(_LAST_NUMBER + r"\s*#.*", r"\1", own) for own in sample])


def first_lines(text: str, separator: str) -> list[tuple[int, Line]]:
    """Give enough lines to tell a table's head, each after its place in the text."""
    return [
        (own.start(), as_line(1 + text.count("\n", 0, own.start()), own[0], separator))
        for own in islice(_LINE.finditer(text), _SAMPLE)
    ]


def split(text: str, separator: str, kind: type = str) -> Cells:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # on blank lines
        source = io.StringIO(text)
        return np.loadtxt(source, kind, None, separator or None, quotechar='"', ndmin=2)


def text_cells(text: str, separator: str) -> Cells:
    """Split lines that must have equally many cells."""
    with suppress(ValueError):
        return np.char.strip(split(text, separator))
    lines = ((i, line) for i, line in enumerate(text.split("\n"), 1) if line)
    counts = ((i, split(line, separator).shape[1]) for i, line in lines)
    first, width = next(counts)
    other, count = next(((i, n) for i, n in counts if n != width), (first, width))
    raise InputError(
        f"line {first} has {width} values, and line {other} has {count}. Give every line equally "
        "many, and put # before a title or a remark."
    )


def with_tuples_quoted(text: str) -> str:
    """NetworkX writes a node such as (0, 1) without quotes."""
    if not re.search(r"^\(.*,.*\)|\)$", text[:4096], re.MULTILINE):
        return text
    one = r"\((?:[^()\"\n]|\([^()\"\n]*\))*,(?:[^()\"\n]|\([^()\"\n]*\))*\)"
    return re.sub(rf'("[^"\n]*")|(?<![^\s,;])({one})(?![^\s,;])', _in_quotes, text)


def _in_quotes(found: re.Match[str]) -> str:
    return found[1] or f'"{found[2]}"'


def without_remarks(text: str, keep: frozenset[int]) -> tuple[str, dict[int, str]]:
    """Lines keep their numbers, and by those the remarks are returned."""
    remarks, number, seen = {}, 1, 0

    def blank(found: re.Match[str]) -> str:
        nonlocal number, seen
        number, seen = number + text.count("\n", seen, found.start()), found.start()
        if number in keep:
            return found[0]
        if found[0].lstrip().startswith(("#", "%")):
            remarks[number] = found[0].strip()
        return ""

    return with_tuples_quoted(_NO_DATA.sub(blank, text)), remarks


def made_plain(text: str, separator: str) -> str:
    """Take out the remarks at the ends of lines, and what else would confuse NumPy."""
    if "#" in text:
        lone = "" if separator else r"|[ \t]#(?:[ \t].*)?$"
        remark = rf'("[^"\n]*")|{_LAST_NUMBER}[ \t]+#(?!\S+[ \t,;|][-+\d.]).*{lone}'
        text = re.sub(remark, lambda found: found[1] or found[2] or "", text, flags=re.MULTILINE)
    if separator and ' "' in text:  # NumPy sees a quote only at the very start of a cell.
        text = re.sub(f'(?<=[{separator}]) +"', '"', text)
    head = [line[0].rstrip(" ") for line in islice(re.finditer(".+", text), _SAMPLE)]
    if separator and all(line.endswith(separator) for line in head):
        shorter, count = re.subn(f"[{separator}] *$", "", text, flags=re.MULTILINE)
        return shorter if count == len(re.findall(".$", text, re.MULTILINE)) else text
    return text


def as_line(number: int, text: str, separator: str) -> Line:
    (cells,) = split(text.replace("\n", " "), separator).tolist()
    return Line(number, text, [cell.strip() for cell in cells])
