"""Delimited text as a table, as programs and spreadsheets write it. NumPy does the splitting."""

import io
import re
import warnings
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import InputError
from hybridsim.inputs.account import Account, quoted
from hybridsim.inputs.headers import (
    WEIGHT_WORDS,
    column_named,
    ends_named,
    find_head,
    is_number,
)
from hybridsim.inputs.names import LARGEST_EXACT, is_index
from hybridsim.inputs.separators import SEPARATORS, find_separator, with_points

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


class Table(NamedTuple):
    header: list[str]  # empty if there is none
    cells: Cells  # numbers if all are, and otherwise text
    columns: list[int]  # where each stands in the file, from 1, since empty ones are left out
    above: list[Line]  # the header and the titles
    remarks: list[Line]  # those that could be a header or a row
    first_line: int = 1

    def without(self, column: int) -> "Table":
        return self._replace(
            header=self.header[:column] + self.header[column + 1 :],
            cells=np.delete(self.cells, column, 1),
            columns=self.columns[:column] + self.columns[column + 1 :],
        )

    def title(self, column: int) -> str:
        name = self.header[column] if self.header else ""
        return f"the column {quoted(name)}" if name else f"column {self.columns[column]}"


def of_array(cells: Cells) -> Table:
    return Table([], cells, list(range(1, cells.shape[1] + 1)), [], [])


def read_table(text: str, account: Account, keep: frozenset[int] = frozenset()) -> Table:
    """Split a text into cells. The lines to `keep` are rows, although they start like remarks."""
    text, remarks = _without_remarks(text.replace("\N{MINUS SIGN}", "-"), keep)
    if not (sample := [line[0] for line in islice(_LINE.finditer(text), _SAMPLE)]):
        raise InputError("it holds no edges. Give an edge list or a matrix.")
    separator = find_separator([re.sub(_LAST_NUMBER + r"\s*#.*", r"\1", own) for own in sample])
    text = _plain(text, separator)
    starts = list(islice(_LINE.finditer(text), _SAMPLE))
    lines = [_line(1 + text.count("\n", 0, own.start()), own[0], separator) for own in starts]
    place, length = find_head([line.cells for line in lines])
    if length == len(lines):
        raise InputError("it holds a header, but no edges. Give a file that has some.")
    first = lines[length]
    body = "\n" * (first.number - 1) + text[starts[length].start() :]
    cells = _cells(body, separator, all(map(is_number, filter(None, first.cells[:20]))))
    if '"' in body and len(cells) != len(re.findall(".+", body)):
        account.warn("a quote runs over the end of a line. If that is not meant, close it.")
    header = [] if place is None else _fitted(lines[place], first, cells)
    for line in (line for i, line in enumerate(lines[:length]) if i != place or not header):
        account.skip(str(line))
    account.facts["separator"] = SEPARATORS[separator]
    account.facts["header"] = str(lines[place or 0]) if header else "none"
    last = max((number for number in remarks if number < first.number), default=0)
    doubtful = [
        _line(number, own, separator)
        for number, own in remarks.items()
        if number == last or own[1:2] not in " \t#%"
    ]
    table = of_array(cells)._replace(header=header, above=lines[:length], remarks=doubtful)
    return _without_empty_columns(table._replace(first_line=first.number))


def with_header_of_remark(table: Table) -> Table:
    """Take the remark above the data as the header, if it names the columns of an edge list."""
    above = [line for line in table.remarks if line.number < table.first_line]
    if table.header or not above:
        return table
    text = above[-1].text.lstrip("#% \t")
    for words in (re.split(r" *[,;|\t] *", text), text.split()):
        short = [word.lower() for word in words[:2]] in (["i", "j"], ["a", "b"], ["n1", "n2"])
        named = short or ends_named(words) or column_named(words[2:], WEIGHT_WORDS) is not None
        if named and len(words) == table.cells.shape[1]:
            return table._replace(header=words)
    return table


def as_numbers(cells: Cells, wanted: str = "a weight") -> NDArray[np.float64]:
    """Read cells of any shape, with decimal points or commas. Errors name the row."""
    with suppress(ValueError, TypeError, OverflowError):
        return np.asarray(cells, float)
    rows = np.asarray(cells, str).reshape(len(cells), -1)
    for (row, _), word in np.ndenumerate(rows):
        if not is_number(str(word)):
            found = f"{quoted(word)} in place of {wanted}" if word else "an empty cell"
            raise InputError(
                f"data row {row + 1} has {found}. Give a plain number, such as 1234.5 or 0, or "
                "put # before a line that is no data."
            )
    text = with_points("\n".join(map(" ".join, rows.tolist())), "data row")
    return np.array(text.split(), float).reshape(cells.shape)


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


def _without_remarks(text: str, keep: frozenset[int]) -> tuple[str, dict[int, str]]:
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


def _plain(text: str, separator: str) -> str:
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


def _line(number: int, text: str, separator: str) -> Line:
    (cells,) = split(text.replace("\n", " "), separator).tolist()
    return Line(number, text, [cell.strip() for cell in cells])


def _cells(text: str, separator: str, numeric: bool) -> Cells:
    if numeric:
        pointed = text if separator == "," else with_points(text)
        with suppress(ValueError):
            numbers = split(pointed, separator, float)
            if not (np.abs(numbers[:, :2]) >= LARGEST_EXACT).any():  # They would be rounded.
                return numbers
    return text_cells(text, separator)


def _fitted(header: Line, first: Line, cells: Cells) -> list[str]:
    """Name each column, unless the line is only a title. R has no name above those of rows."""
    words, width = header.cells, cells.shape[1]
    if any(words[width:]):
        raise InputError(
            f"{header} names {len(words)} columns, but line {first.number} has {width} values. "
            "Give one word for each column, or put # before that line."
        )
    if len(words) == width - 1:
        own = first.cells
        numbered = is_index(cells[:, 0]) and (first.text[0] == '"' or not is_number(own[1]))
        labelled = not is_number(own[0]) and all(map(is_number, own[1:20]))
        if numbered or (labelled and not ends_named(words)):
            return ["", *words]
        if not ends_named(words):
            return []
    return (words + [""] * width)[:width]


def _without_empty_columns(table: Table) -> Table:
    if table.cells.dtype.kind == "U":
        for column in np.flatnonzero((table.cells == "").all(axis=0))[::-1].tolist():
            if not (table.header and table.header[column]):
                table = table.without(column)
    return table
