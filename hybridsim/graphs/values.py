"""Files with a value for each node: one row or one column of numbers, perhaps with names."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs import files
from hybridsim.graphs.edges import listed_columns
from hybridsim.graphs.headers import is_number, plain
from hybridsim.graphs.names import (
    Names,
    a_few,
    as_names,
    as_whole,
    is_index,
    names_in_header,
    node_order,
    repeated,
)
from hybridsim.graphs.notes import Notes
from hybridsim.graphs.tables import Column, as_numbers, read_table
from hybridsim.words import scalar

MOST_BYTES = 16 * 2**20

_NODE_WORDS = (
    *("node", "nodeid", "name", "label", "vertex", "oscillator", "switch"),
    *("gene", "protein", "neuron", "region", "species"),
)
_INDEX_WORDS = ("", "id", "index", "no", "nr", "row", "unnamed0")
_PYTHON_LIST = re.compile(r"\s*(?:\w+ *[=:] *)?(?:(?:np\.)?array\()?\[+([^][;]*)\]+\)?;?\s*")
_DECIMAL_COMMA = re.compile(r'"?([-+]?\d+)(?: \d{3})*,\d+(?:[eE][-+]?\d+)?"?')


class Values(NamedTuple):
    numbers: list[float]
    names: Names | None = None


def read_values(path: Path, notes: Notes) -> Values:
    """Read the values in a text or a .npy file. Raises `InputError`."""
    data = files.read_bytes(path, MOST_BYTES)
    notes.facts["format"] = "NumPy" if files.is_numpy(data) else "text"
    numbers, names = _of_array(data) if files.is_numpy(data) else _of_text(data, notes)
    notes.facts["values"] = f"{len(numbers):,}, from {min(numbers):g} to {max(numbers):g}"
    notes.facts["nodes"] = "without names" if names is None else a_few(names)
    notes.summarize()
    if names is None:
        return Values(numbers)
    return Values([numbers[i] for i in node_order(names)], names[node_order(names)])


def _of_array(data: bytes) -> Values:
    array = np.asarray(files.load_array(data, MOST_BYTES))
    if array.dtype.kind not in "iuf" or not array.size or array.squeeze().ndim > 1:
        raise InputError(
            f"it holds {array.dtype} in the shape {array.shape}. Save one row or one column of "
            "real numbers."
        )
    if len(bad := np.flatnonzero(~np.isfinite(values := array.astype(float).ravel()))):
        raise InputError(f"the value at index {bad[0]} is {values[bad[0]]}. Correct or remove it.")
    return Values(values.tolist())


def _of_text(data: bytes, notes: Notes) -> Values:
    if listed := _PYTHON_LIST.fullmatch(text := files.decode(data, notes)):
        text = " ".join(listed[1].replace(",", " ").split())
    # pandas heads a column that has no name with a bare 0, and writes up to 17 digits.
    if text.startswith("0\n") and re.search(r"[1-9](?:\.?\d){15}", text):
        raise InputError("line 1 has 0, which could be the column's name. Write 0.0, or delete it.")
    table = read_table(text, notes, _NODE_WORDS, ";" if _has_decimal_commas(text) else "")
    columns = table.columns()
    if len(table.cells) == 1 and columns and not isinstance(_number(columns[0].cells[0]), str):
        last = columns[-1].number
        row = as_numbers(table.cells[:, :last], table.lines, "a number", _number)[0]
        names = names_in_header(table.header[:last]) if table.header and len(row) > 1 else None
        return Values(row.tolist(), names)
    if len(columns) > 1 and _counts_rows(columns[0]):
        columns = columns[1:]
    naming = _column_of_names(columns) if len(columns) > 1 else None
    others = [own for own in columns if own is not naming]
    numeric = [own for own in others if not _holds_names(own)] or others
    if len(numeric) != 1:
        raise InputError(
            f"it has {len(numeric)} columns that could hold the values: {listed_columns(numeric)}. "
            "Keep one, with at most the nodes' names beside it, and write decimals with points."
        )
    notes.unused += [own.title for own in others if own is not numeric[0]]
    numbers = as_numbers(numeric[0].cells, table.lines, "a number", _number)
    return Values(numbers.tolist(), naming and _names(naming))


def _has_decimal_commas(text: str) -> bool:
    """Whether a text is one column of numbers such as 4,25. Raises `InputError` if that is open."""
    lines = [line for line in map(str.strip, text.split("\n")) if line and line[0] not in "#%"]
    found = [_DECIMAL_COMMA.fullmatch(line) for line in lines if "," in line]
    if not (found and all(found)):
        return False
    # Two columns would have a comma in every line, and another node before it each time.
    nodes = [own[1] for own in found if own and not own[0].startswith('"')]
    if len(set(nodes)) == len(lines) or (len(nodes) > 2 and is_index(nodes)):
        raise InputError(
            f"the comma in {next(line for line in lines if ',' in line)} could mark decimals or "
            "separate two numbers. Write decimals with points, or put a header above two columns."
        )
    return True


def _number(cell: Any) -> Any:
    """Read a number as a config would, such as pi/2, or with a decimal comma or Fortran's D."""
    return scalar(re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", str(cell)).replace(",", "."))


def _column_of_names(columns: list[Column]) -> Column | None:
    """Find a column with a name such as node or gene, or else words in the first column."""
    known = [own for own in columns if plain(own.name) in _NODE_WORDS]
    first = columns[:1] if columns[0].name else columns[:2]  # Without a header, either will do.
    return next(iter(known + [c for c in first if plain(c.name) == "id" or _holds_names(c)]), None)


def _holds_names(column: Column) -> bool:
    sample = column.cells[:200]
    return 2 * sum(is_number(str(cell)) for cell in sample) < len(sample)


def _counts_rows(column: Column) -> bool:
    """Whether a column only numbers the rows. In two rows, values could do so by chance."""
    word = plain(column.name)
    surely = word in _INDEX_WORDS or (word not in _NODE_WORDS and len(column.cells) > 2)
    return surely and is_index(column.cells)


def _names(column: Column) -> Names:
    whole = None if column.cells.dtype == object else as_whole(column.cells)
    names = as_names(column.cells if whole is None else whole)
    if len(twice := repeated(names)) or "" in names.tolist():
        problem = "has an empty cell" if "" in names.tolist() else f"repeats {a_few(twice)}"
        raise InputError(f"{column.title} names the nodes, but {problem}. Name each node once.")
    return names
