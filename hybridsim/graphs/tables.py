"""Delimited text as a table: its separator, its header, its cells and the numbers in them."""

import csv
import re
import statistics
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import InputError
from hybridsim.graphs.headers import Row, Sample
from hybridsim.graphs.names import LARGEST_EXACT
from hybridsim.graphs.notes import Notes, quoted

Cells = NDArray[Any]

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", " ": "blanks", "|": "bars"}
_NUMBER = r"[-+]?[\d.]+(?:,\d+)?(?:[eE][-+]?\d+)?"
# A spreadsheet's #N/A and #DIV/0!, and the "" of pandas, are missing values and so are data.
_NO_DATA = re.compile(r'\s*(?:%|#(?!N/?[AV]\b|[A-ZÀ-Ü/0]{3,}[!?]))|sep=.$|(?!""$)[\s,;"]*$')
_TOTAL = re.compile(r'\W*(?:(?:grand )?totals?|sum|mean|average)[:" ]*[\t,;| ][-\d\W]', re.I)
_SAMPLE = 40  # the number of rows from which the separator and the header are found


class Column(NamedTuple):
    """A column of a table, or an attribute of a graph's edges, with a cell for each row or edge."""

    title: str  # what messages call it
    name: str
    cells: Cells
    number: int | None = None  # its place in the file, from 1
    lines: Cells | None = None  # the line of each cell


class Table(NamedTuple):
    header: list[str]  # empty if there is none
    cells: Cells  # floats if all are plain numbers, and otherwise objects of type str
    lines: Cells  # the line of each row

    def columns(self) -> list[Column]:
        """Give the columns that have a name or any cell that is not empty."""
        names = self.header or [""] * self.cells.shape[1]
        return [
            Column(
                f"the column {quoted(name)}" if name else f"column {i}", name, own, i, self.lines
            )
            for i, (name, own) in enumerate(zip(names, self.cells.T, strict=True), 1)
            if name or own.dtype != object or any(map(str.strip, own))
        ]


def read_table(text: str, notes: Notes, known: Collection[str] = (), separator: str = "") -> Table:
    """Split a text into cells, leaving out comments, empty rows and titles.

    A row that has one of the `known` names of columns is the header. The separator is found,
    unless it is given.
    """
    lines = text.split("\n")
    numbers = np.flatnonzero([not _NO_DATA.match(line) for line in lines]) + 1
    if not len(numbers):
        raise InputError("it holds no data. Give a file that has some.")
    separator = separator or _separator([lines[i - 1] for i in numbers[:_SAMPLE]])
    if separator == " " or " #" in text or "\t#" in text:
        lines = _tidied(text, separator).split("\n")
    rows = [Row(i, split_line(lines[i - 1], separator)) for i in numbers[:_SAMPLE].tolist()]
    sample = Sample(rows, width := _usual([len(row.cells) for row in rows]))
    place, start = sample.head(known, separator)
    header, names = (None, []) if place is None else (rows[place], sample.names(place, start))
    for row in (row for row in rows[:start] if row is not header):
        notes.tell(f"line {row.line} ({quoted(lines[row.line - 1])}) is no data, and is left out.")
    notes.facts["separator"] = _SEPARATORS[separator]
    notes.facts["header"] = (
        f"line {header.line} ({quoted(lines[header.line - 1])})" if header else "none"
    )
    numbers = numbers[start:]
    body = [lines[i] for i in (numbers - 1).tolist()]
    if header and (again := lines[header.line - 1]) in body:  # Files were joined.
        numbers = numbers[[line != again for line in body]]
        body = [line for line in body if line != again]
    if not body:
        raise InputError("it holds a header, but no data. Give a file that has some.")
    if _TOTAL.match(body[-1]):
        raise InputError(
            f"line {numbers[-1]} ({quoted(body[-1])}) looks like a total. Put # before it, or "
            "move it up if it is data."
        )
    return Table(names, *_cells(body, numbers, separator, width, notes))


def split_line(line: str, separator: str) -> list[str]:
    """Split one line into its cells, without their quotes and the blanks around them."""
    return [cell.strip() for row in _rows([line], separator) for cell in row]


def as_numbers(
    cells: Cells, lines: Cells | None, wanted: str, meaning: Callable[[str], Any] = str
) -> NDArray[np.float64]:
    """Convert cells to finite numbers, whether they have decimal points or decimal commas.

    `meaning` gives the number that a word stands for. An error names the cell's line, from the
    `lines` of the rows, and says that it should be `wanted`, such as "a weight".
    """
    with suppress(ValueError, TypeError, OverflowError):
        if np.isfinite(numbers := cells.astype(float, copy=False)).all():
            return numbers
    words = [str(cell).strip() for cell in cells.ravel().tolist()]

    def number(word: str) -> float:
        try:
            return float(word.replace(",", "."))
        except ValueError:
            return float(own) if isinstance(own := meaning(word), int | float) else np.nan

    def refusal(i: int, problem: str) -> InputError:
        row = i // (cells.size // len(cells))
        place = f"edge {row + 1}" if lines is None else f"line {lines[row]}"
        return InputError(
            f"{place} has {quoted(words[i]) if words[i] else 'an empty cell'}{problem}. Give a "
            "plain number, such as 1234.5 or 0, or put # before a line that is no data."
        )

    numbers = np.fromiter(map(number, words), float)
    if len(bad := np.flatnonzero(~np.isfinite(numbers))):
        raise refusal(bad[0], f" in place of {wanted}")
    if commas := [i for i, word in enumerate(words) if "," in word]:
        if all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", words[i]) for i in commas):
            raise refusal(commas[0], ", whose comma could mark decimals or thousands")
        if points := [i for i, word in enumerate(words) if "." in word]:
            raise refusal(points[0], f" with a point, but {words[commas[0]]} has a comma")
    return numbers.reshape(cells.shape)


def _separator(sample: list[str]) -> str:
    """Choose the separator that splits the most lines, below any title, into equally many cells."""
    lines = [re.sub(r"(?<=\d)\s+#.*", "", line).strip(" ") for line in sample[len(sample) // 4 :]]
    lines = [re.sub(r'"[^"]*"|\([^()]*\)', "_", line) for line in lines]

    def merit(separator: str) -> int:
        widths = [_width(line, separator) for line in lines]
        return widths.count(usual) if (usual := _usual(widths)) > 1 else 0

    return max(_SEPARATORS, key=merit)


def _usual(widths: list[int]) -> int:
    """Give the commonest width in the later half of some rows, since titles may come first."""
    return statistics.mode(widths[len(widths) // 2 :])


def _width(line: str, separator: str) -> int:
    """Count a line's cells, or give 1 if the separator evidently plays another part in it."""
    if separator == " ":
        return 1 if re.search(r"[,;|]\s", line) else len(line.split())
    cells, words = line.split(separator), re.split(r"[\s;|]+", line)
    # Numbers may have blanks and tabs between them in one line, as in KONECT's lists.
    if separator == "\t" and any(re.fullmatch(rf" *{_NUMBER}( +{_NUMBER})+ *", c) for c in cells):
        return 1
    decimal = all(re.fullmatch(r"[-+]?\d+,\d[-+\deE]*", word) for word in words if "," in word)
    return 1 if separator == "," and decimal and words[1:] else len(cells)


def _tidied(text: str, separator: str) -> str:
    """Drop the comments at the ends of lines. If blanks separate, make tabs blanks too."""
    if separator != " ":  # A name may have a # in it, so a comment must follow a number.
        return re.sub(rf"(?m)((?:^|[{separator}]) *{_NUMBER})(?: +#|\t# ).*", r"\1", text)
    text = text.replace("\t", " ")
    if " #" in text:
        text = re.sub(r'("[^"\n]*")| #.*', r"\1", text)
    if ", " in text:  # NetworkX writes a node such as (0, 1) without quotes.
        text = re.sub(
            r'("[^"\n]*")|(?<!\S)(\(\S+(?:, \S+)+\))', lambda m: m[1] or f'"{m[2]}"', text
        )
    return text


def _cells(
    body: list[str], lines: Cells, separator: str, width: int, notes: Notes
) -> tuple[Cells, Cells]:
    """Split the lines of data into rows of `width` cells. Give those, and the line of each."""
    with suppress(ValueError):  # NumPy is several times quicker, but only for plain numbers.
        numbers = np.loadtxt(body, float, None, separator.strip(" ") or None, ndmin=2)
        if numbers.shape[1] == width and not (np.abs(numbers[:, :2]) >= LARGEST_EXACT).any():
            return numbers, lines
    cells: list[str] = []
    for i, row in enumerate(_rows(body, separator)):
        if len(row) != width:
            if separator == " " or any(map(str.strip, row[width:])):
                raise InputError(
                    f"line {lines[i]} does not have {width} values, as others do. Give every "
                    "line equally many, and put # before a title or a comment."
                )
            row = (row + [""] * width)[:width]
        cells += row
    if (count := len(cells) // width) < len(body):
        notes.warn("a quote runs over the end of a line. If that is not meant, close it.")
    return np.array(cells, object).reshape(count, width), lines[:count]


def _rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    lines = map(str.strip, lines) if separator == " " else lines
    try:
        yield from csv.reader(lines, delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"it cannot be split into cells: {error}. Check its quotes.") from None
