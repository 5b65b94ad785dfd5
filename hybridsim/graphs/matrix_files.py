"""Graphs that are given as a matrix: in a table, with or without names, or in Matrix Market."""

import io
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.edges import GraphOptions
from hybridsim.graphs.headers import WEIGHT_WORDS, is_number, names_ends, plain
from hybridsim.graphs.matrix import Naming, check_size
from hybridsim.graphs.names import (
    Names,
    a_few,
    are_numbers,
    as_names,
    as_whole,
    is_index,
    names_in_header,
    repeated,
)
from hybridsim.graphs.notes import Notes
from hybridsim.graphs.tables import Table, as_numbers


class NamedArray(NamedTuple):
    """A dense or sparse array of weights, not yet checked, in which an entry may be repeated."""

    array: Any
    names: Naming = (None, None)
    one_way_warning: str | None = None  # what to say if no edge has one that runs the other way


def is_matrix(table: Table, options: GraphOptions) -> bool:
    """Whether a table is a matrix or an edge list. Raises `InputError` if it could be either."""
    if options.format or (options.source, options.target, options.weight) != (None, None, None):
        return options.format == "matrix"
    columns = table.columns()
    header, shape = [own.name for own in columns], (len(table.cells), len(columns))
    if shape[0] == shape[1] - 1 > 1 and set(header[1:]) == set(columns[0].cells):
        return True
    if names_ends(header) or any(plain(name) in WEIGHT_WORDS[:-1] for name in header[2:]):
        return False
    numeric = [any(is_number(str(cell)) for cell in own.cells[:20]) for own in columns[:20]]
    if not all(numeric[1:]):
        return False
    if shape[1] > 3 or (any(header) and not header[0]):
        return True
    if not numeric[0] or shape not in ((shape[1], shape[1]), options.sizes):
        return False
    if any(as_whole(own.cells) is None for own in columns[:2]):
        return True
    raise InputError(
        f"its {shape[0]} lines of {shape[1]} numbers could be a matrix or an edge list. Set "
        "`format` to matrix or edges."
    )


def of_matrix_table(table: Table, options: GraphOptions) -> NamedArray:
    """Read a table as a matrix. Its header names the columns, and its first column may the rows."""
    columns = table.columns()
    above = [own.name for own in columns] if table.header else []
    cells, lines, beside = np.column_stack([own.cells for own in columns]), table.lines, []
    if options.is_square and not above and len(cells) == len(columns) + 1 and is_index(cells[0]):
        above, cells, lines = [str(int(float(cell))) for cell in cells[0]], cells[1:], lines[1:]
    worded = 2 * sum(is_number(str(cell)) for cell in cells[:, 0]) < len(cells)
    if worded or above[:1] == [""] or (options.is_square and len(above) == len(cells) + 1):
        whole = as_whole(cells[:, 0]) if cells.dtype != object else None
        beside = (cells[:, 0] if whole is None else whole).tolist()
        above, cells = above[1:], cells[:, 1:]
    weights = as_numbers(cells, lines, "a weight")
    if options.is_square and len(weights) != weights.shape[1]:
        raise InputError(
            f"it has {len(weights)} rows and {weights.shape[1]} columns. Give a square matrix, or "
            "set `source` and `target` to the columns of the nodes if it is an edge list."
        )
    triangular = not (np.triu(weights, 1).any() and np.tril(weights, -1).any())
    warning = "the matrix is triangular, so every edge acts one way only" if triangular else None
    return with_labels(weights, beside, above, options)._replace(one_way_warning=warning)


def with_labels(
    array: Any, beside: Sequence[Any], above: Sequence[Any], options: GraphOptions
) -> NamedArray:
    """Name a matrix's rows and columns. They keep their order, unless the names count them."""
    rows = as_names(beside) if len(beside) else None
    columns = names_in_header(list(map(str, above))) if len(above) else None
    if options.is_square and rows is not None and columns is not None:
        if sorted(rows.astype(str)) == sorted(columns.astype(str)):
            places = {name: i for i, name in enumerate(columns.tolist())}
            array = array[:, [places[name] for name in rows.tolist()]]
        else:
            rows = _one_of(rows, columns, options.notes)
    if rows is not None and len(repeated(rows)):
        options.notes.warn("two rows have one name, so names are not used. Rename one of them.")
        rows = None
    if options.is_square:
        rows = columns = columns if rows is None else rows
    if rows is not None and are_numbers(rows) and is_index(np.sort(rows)):
        array, rows = array[np.argsort(rows)], np.sort(rows)
    if columns is not None and are_numbers(columns) and is_index(np.sort(columns)):
        array, columns = array[:, np.argsort(columns)], np.sort(columns)
    return NamedArray(array, (rows, columns))


def _one_of(rows: Names, columns: Names, notes: Notes) -> Names:
    """Choose the names of a square matrix whose rows and columns are not called alike."""
    if are_numbers(rows) and are_numbers(columns):
        raise InputError(
            "its first cell is empty, but the first row and column do not number the same nodes. "
            "Give 0 for no edge."
        )
    if not (is_index(rows) or is_index(columns)):
        odd = columns[~np.isin(columns.astype(str), rows.astype(str))]
        notes.warn(
            f"no row is named as the columns {a_few(odd)} are, so the columns are taken in the "
            "order of the rows. Name both alike."
        )
    return columns if is_index(rows) else rows


def of_matrix_market(text: str, notes: Notes) -> NamedArray:
    """Read Matrix Market. SciPy alone would take 1.5.3 for 1.5, and fill a short array with 0."""
    from scipy.io import mminfo, mmread

    banner, _, rest = text.lstrip().partition("\n")
    body = re.sub(r"(?m)^[ \t]*(?:%.*)?\n", "", rest + "\n")
    kinds = re.sub(r"(unsigned-)?integer", "real", banner.lower()).partition("matrixmarket")[2]
    data = f"%%MatrixMarket {' '.join(kinds.split())}\n{body}".encode()
    try:
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(data))
        check_size("it", max(rows, columns), entries)
        if layout == "array" and symmetry != "general":
            entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
        width = (layout == "coordinate") * 2 + {"pattern": 0, "complex": 2}.get(field, 1)
        if len(lines := body.splitlines()[1:]) != entries:
            raise ValueError(f"it has {len(lines):,} entries, where its header says {entries:,}")
        if lines and np.loadtxt(lines, ndmin=2).shape[1] != width:
            raise ValueError(f"its lines do not have the {width} values that its header implies")
        weights = mmread(io.BytesIO(data), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError, MemoryError) as error:
        cause = re.sub(r"^Line \d+: |;.*| at row.*", "", str(error)).rstrip(".")
        raise InputError(f"it cannot be read as Matrix Market: {cause}. Correct it.") from None
    if field != "pattern" and not text[-1].isspace():
        notes.warn("its last line has no end, so its last weight may be cut. End the line.")
    notes.facts["format"] = f"Matrix Market ({layout}, {symmetry})"
    return NamedArray(weights)
