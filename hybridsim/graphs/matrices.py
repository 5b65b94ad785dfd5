"""Matrices in a table, with or without the nodes' names."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.headers import WEIGHT_WORDS, column_named, ends_named, is_number
from hybridsim.graphs.names import (
    Names,
    a_few,
    are_consecutive,
    are_numbers,
    as_names,
    as_whole,
    has_repeats,
    is_index,
    names_above,
)
from hybridsim.graphs.reading import Reading, Weights
from hybridsim.graphs.table import Table, as_numbers, with_header_of_remark

_LIST_SUFFIXES = {".edgelist", ".edges", ".el", ".konect", ".ncol"}


def seems_matrix(table: Table, name: str, reading: Reading) -> bool:
    """Whether it is a matrix and not an edge list. Raises `InputError` if it could be either."""
    cells, header = table.cells, table.header
    rows, columns = cells.shape
    if reading.format or reading.weight is not None:
        return reading.format == "matrix"
    worded = cells.dtype.kind == "U"
    if worded and rows == columns - 1 > 1 and sorted(header[1:]) == sorted(cells[:, 0].tolist()):
        return True
    named = ends_named(with_header_of_remark(table).header)
    if named or _LIST_SUFFIXES & set(PurePath(name.lower()).suffixes):
        return False
    if column_named(header[2:], WEIGHT_WORDS[:-1]) is not None:
        return False
    if worded and columns > 1 and not any(map(is_number, cells[:20, 1].tolist())):
        return False
    if columns > 3 or header[:1] == [""]:
        return True
    if worded or (rows, columns) not in ((columns, columns), reading.sizes):
        return False
    if (cells[:, :2] % 1).any():
        return True
    raise InputError(
        f"its {rows} lines of {columns} numbers could be a matrix or an edge list. Set `format` to "
        "matrix or edges."
    )


def of_matrix_table(table: Table, reading: Reading) -> Weights:
    above, beside, cells = table.header, [], table.cells
    counted = cells.dtype.kind == "f" and len(cells) == cells.shape[1] + 1 and is_index(cells[0])
    if not above and reading.is_square and counted:
        above, cells = cells[0].astype(int).astype(str).tolist(), cells[1:]
    worded = cells.dtype.kind == "U" and 2 * sum(map(is_number, cells[:, 0].tolist())) < len(cells)
    numbers_beside = reading.is_square and bool(above) and len(cells) == cells.shape[1] - 1
    if worded or numbers_beside or above[:1] == [""]:
        whole = as_whole(cells[:, 0])
        beside = (cells[:, 0] if whole is None else whole).tolist()
        above, cells = above[1:], cells[:, 1:]
    weights = as_numbers(cells)
    if reading.is_square and len(weights) != weights.shape[1]:
        raise InputError(
            f"it has {len(weights)} rows and {weights.shape[1]} columns. Give a square matrix, or "
            "set `format: edges` if it is an edge list."
        )
    found = labelled(weights, beside, above, reading)
    one_sided = not (np.triu(weights, 1).any() and np.tril(weights, -1).any())
    doubt = "the matrix is triangular, so every edge acts one way only"
    return found._replace(doubt=doubt) if one_sided else found


def labelled(array: Any, beside: Sequence[Any], above: Sequence[Any], reading: Reading) -> Weights:
    """Name a matrix's rows and columns. They keep their order, unless the names count them."""
    rows = as_names(beside) if len(beside) else None
    columns = names_above(list(map(str, above))) if len(above) else None
    if reading.is_square and rows is not None and columns is not None:
        if sorted(rows.astype(str)) == sorted(columns.astype(str)):
            places = {name: i for i, name in enumerate(columns.tolist())}
            array = array[:, [places[name] for name in rows.tolist()]]
        else:
            rows = _despite_difference(rows, columns, reading)
    if rows is not None and has_repeats(rows):
        reading.account.warn("two rows have one name, so names are not used. Rename one of them.")
        rows = None
    if reading.is_square:
        rows = columns = columns if rows is None else rows
    if rows is not None and _count_out_of_order(rows):
        array, rows = array[np.argsort(rows)], np.sort(rows)
    if columns is not None and _count_out_of_order(columns):
        array, columns = array[:, np.argsort(columns)], np.sort(columns)
    return Weights(array, (rows, columns))


def _despite_difference(rows: Names, columns: Names, reading: Reading) -> Names:
    """Choose the names of a square matrix whose rows and columns are not called alike."""
    if are_numbers(rows) and are_numbers(columns):
        raise InputError(
            "its first cell is empty, but the first row and column do not number the same nodes. "
            "Give 0 for no edge."
        )
    if not (is_index(rows) or is_index(columns)):
        odd = columns[~np.isin(columns.astype(str), rows.astype(str))]
        reading.account.warn(
            f"no row is named as the columns {a_few(odd)} are, so the columns are taken in the "
            "order of the rows. Name both alike."
        )
    return columns if is_index(rows) else rows


def _count_out_of_order(names: Names) -> bool:
    return are_numbers(names) and is_index(np.sort(names)) and not are_consecutive(names)
