"""A column of values in a table, beside the names of their nodes or the numbers of the rows."""

from typing import NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.account import Account
from hybridsim.graphs.headers import INDEX_WORDS, NODE_WORDS, column_named, is_number, plain
from hybridsim.graphs.names import Names, a_few, as_names, has_repeats, is_index
from hybridsim.graphs.table import Table, as_numbers, read_table

# With fewer rows, a first column of values could count them by chance.
_FEWEST_COUNTED = 3


class Values(NamedTuple):
    numbers: list[float]
    names: Names | None = None


def of_table(text: str, account: Account) -> Values | None:
    """Give None unless the text is a table in which one column holds the values."""
    try:
        table = read_table(text, account)
    except InputError:
        return None
    if min(table.cells.shape) < 2:
        return None
    # Unless two columns are named, 1,25 above 2,50 may be decimal numbers.
    unsure = table.cells.dtype.kind == "f" and "." not in text and table.cells.shape[1] == 2
    headed = any(len(line.cells) > 1 for line in table.above)
    if unsure and not headed and account.facts["separator"] == "commas":
        return None
    if _has_index(table):
        if table.header and plain(table.header[0]) not in INDEX_WORDS:
            account.ignore(table.title(0))
        table = table.without(0)
    if (column := _column_of_names(table)) is None:
        return _with_values(table, None, account)
    names = as_names(table.cells[:, column].tolist())
    if has_repeats(names) or "" in names.tolist():
        distinct, counts = np.unique(names, return_counts=True)
        raise InputError(
            f"{table.title(column)} names the nodes, but has an empty or repeated name: "
            f"{a_few(distinct[(counts > 1) | (distinct.astype(str) == '')])}. Give each node once."
        )
    return _with_values(table.without(column), names, account)


def _has_index(table: Table) -> bool:
    if not is_index(table.cells[:, 0]):
        return False
    if not table.header:
        return len(table.cells) >= _FEWEST_COUNTED
    word = plain(table.header[0])
    return word in INDEX_WORDS or (word not in NODE_WORDS and len(table.cells) >= _FEWEST_COUNTED)


def _column_of_names(table: Table) -> int | None:
    if table.cells.shape[1] < 2:
        return None
    if (named := column_named(table.header, NODE_WORDS)) is not None:
        return named
    if table.header and plain(table.header[0]) in INDEX_WORDS:
        return 0
    for column, cells in enumerate(table.cells.T[: 1 if table.header else 2]):
        worded = 2 * sum(not is_number(str(cell)) for cell in cells) > len(cells)
        if worded and not (column and has_repeats(cells)):
            return column
    return None


def _with_values(table: Table, names: Names | None, account: Account) -> Values | None:
    numeric = [any(is_number(str(cell)) for cell in own) for own in table.cells.T]
    if sum(numeric) != 1:
        if names is None:
            return None
        raise InputError(
            f"it has {sum(numeric)} columns of numbers beside the names. Keep one, for this key."
        )
    for other in (i for i, own in enumerate(numeric) if not own):
        account.ignore(table.title(other))
    numbers = as_numbers(table.cells[:, numeric.index(True)], "a value")
    if len(odd := np.flatnonzero(~np.isfinite(numbers))):
        raise InputError(f"data row {odd[0] + 1} has {numbers[odd[0]]}. Give a finite number.")
    account.facts["source"] = table.title(numeric.index(True))
    return Values(numbers.tolist(), names)
