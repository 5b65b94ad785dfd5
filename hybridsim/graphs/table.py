"""Delimited text as a table, as programs and spreadsheets write it."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import InputError
from hybridsim.graphs.account import Account, quoted
from hybridsim.graphs.headers import (
    WEIGHT_WORDS,
    column_named,
    ends_named,
    find_head,
    is_number,
)
from hybridsim.graphs.lines import (
    Cells,
    Line,
    as_line,
    first_lines,
    made_plain,
    separator_of,
    split,
    text_cells,
    without_remarks,
)
from hybridsim.graphs.names import LARGEST_EXACT, is_index
from hybridsim.graphs.separators import SEPARATORS, with_points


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
    text, remarks = without_remarks(text.replace("\N{MINUS SIGN}", "-"), keep)
    if not text.strip("\n"):
        raise InputError("it holds no edges. Give an edge list or a matrix.")
    text = made_plain(text, separator := separator_of(text))
    starts, lines = zip(*first_lines(text, separator), strict=True)
    place, length = find_head([line.cells for line in lines])
    if length == len(lines):
        raise InputError("it holds a header, but no edges. Give a file that has some.")
    first = lines[length]
    body = "\n" * (first.number - 1) + text[starts[length] :]
    cells = _cells(body, separator, all(map(is_number, filter(None, first.cells[:20]))))
    if '"' in body and len(cells) != len(re.findall(".+", body)):
        account.warn("a quote runs over the end of a line. If that is not meant, close it.")
    if place is not None and not separator and _is_title(lines[place], lines[place + 1]):
        place = None
    header = [] if place is None else _fitted(lines[place], first, cells)
    for line in (line for i, line in enumerate(lines[:length]) if i != place or not header):
        account.skip(str(line))
    account.facts["separator"] = SEPARATORS[separator]
    account.facts["header"] = str(lines[place or 0]) if header else "none"
    last = max((number for number in remarks if number < first.number), default=0)
    doubtful = [
        as_line(number, own, separator)
        for number, own in remarks.items()
        if number == last or own[1:2] not in " \t#%"
    ]
    table = of_array(cells)._replace(header=header, above=[*lines[:length]], remarks=doubtful)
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


def _cells(text: str, separator: str, numeric: bool) -> Cells:
    if numeric:
        pointed = text if separator == "," else with_points(text)
        with suppress(ValueError):
            numbers = split(pointed, separator, float)
            if not (np.abs(numbers[:, :2]) >= LARGEST_EXACT).any():  # They would be rounded.
                return numbers
    return text_cells(text, separator)


def _is_title(line: Line, below: Line) -> bool:
    """Words that happen to be as many as the columns, and stand apart from them."""
    names_columns = ends_named(line.cells) or column_named(line.cells, WEIGHT_WORDS) is not None
    return below.number > line.number + 1 and not names_columns and len(line.cells) <= 3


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
