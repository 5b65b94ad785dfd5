"""Edge lists: which node has which number, and in which direction an edge acts."""

from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.cells import Cells, as_numbers
from hybridsim.graphs.reading import Reading, looks_undirected, with_repeats_added
from hybridsim.model.network import LAYERS, check_size
from hybridsim.model.records import Array, Floats

WEIGHT_NAMES = ("weight", "weights", "value", "strength", "w")


def of_table(table: Cells, reading: Reading) -> Any:
    cells = table.cells
    if cells.shape[1] < 2:
        raise InputError("each line has one value. Give two nodes, and perhaps a weight, on each.")
    source, target = table.ends or (0, 1)
    column = table.column(WEIGHT_NAMES)
    if column in (source, target):
        raise InputError(
            "its header does not name two columns of nodes. Call them source and target."
        )
    if column is None and cells.shape[1] > 2 and reading.weighted is not False:
        if reading.weighted is None and (table.header or cells.shape[1] > 3):
            raise InputError(
                "it is not clear that the third column holds weights. Set `weighted: true` if it "
                "does, and `weighted: false` if there are none."
            )
        column = 2
    if column is None or reading.weighted is False:
        weights = np.ones(len(cells))
    else:
        weights = as_numbers(cells[:, column])
    return of_edges(cells[:, source], cells[:, target], weights, reading)


def of_edges(sources: Array, targets: Array, weights: Floats, reading: Reading) -> Any:
    """The weights as a SciPy array. The nodes' names are text or whole numbers."""
    from scipy import sparse

    check_size("it", 0, len(weights))
    symbols, sizes = LAYERS[reading.layer], reading.sizes
    if reading.is_square:
        numbers, size = _numbered(np.concatenate([targets, sources]), symbols[0], sizes[0], reading)
        (rows, columns), shape = np.split(numbers, 2), (size, size)
    else:
        rows, height = _numbered(targets, symbols[0], sizes[0], reading)
        columns, width = _numbered(sources, symbols[1], sizes[1], reading)
        shape = height, width
    check_size("it", max(shape), 0)
    matrix = with_repeats_added(sparse.coo_array((weights, (rows, columns)), shape), reading)
    if reading.is_square and reading.directed is None and looks_undirected(matrix):
        reading.warn(
            "no edge is listed in both directions, and `a b` is read as a acting on b only. Set "
            "`directed: false` if edges act both ways, or `directed: true` to confirm this."
        )
    return matrix


def _numbered(names: Array, symbol: str, size: int | None, reading: Reading) -> tuple[Array, int]:
    """Each name's number from 0, and the count of nodes. `size` is what the config says it is."""
    distinct, numbers = np.unique(_whole_if_possible(names), return_inverse=True)
    if distinct.dtype.kind == "U":
        if not distinct[0] or reading.first is not None:
            problem = "`first` is set, but" if distinct[0] else "a name is empty, or"
            raise InputError(f"{problem} some nodes are not whole numbers. Correct the list.")
        return numbers, len(distinct)
    low, high, first = int(distinct[0]), int(distinct[-1]), reading.first
    if first is None and size is not None and size > len(distinct) and low >= 0 and high <= size:
        if low > 0 and high < size:
            raise InputError(
                f"its nodes run from {low} to {high}, and {symbol} is {size}, so some have no "
                "edge. Set `first` to 0 or 1, to say where the numbering starts."
            )
        first = min(low, 1)
    if first is None:
        if size is None and (missing := high - min(low, 1) + 1 - len(distinct)) > 0:
            reading.warn(
                f"{missing:,} of the numbers up to {high} are unused, and the {len(distinct):,} "
                f"that occur are taken as the nodes. Set {symbol} to {len(distinct)} to confirm "
                f"that, or `first: {max(0, min(low, 1))}` to keep the others as lone nodes."
            )
        return numbers, len(distinct)
    if low < first:
        raise InputError(f"it has a node {low}, but `first` is {first}. Correct one of them.")
    return distinct[numbers] - first, max(size or 0, high - first + 1)


def _whole_if_possible(names: Array) -> Array:
    if names.dtype.kind == "U":
        try:
            return names.astype(np.int64)
        except (ValueError, OverflowError):
            _check_names(names)
            return names
    if len(odd := np.flatnonzero(~(np.abs(names) < 2**53) | (names != np.round(names)))):
        raise InputError(
            f"{names[odd[0]]:g} is not the number of a node. Give whole numbers or names, or set "
            "`format: matrix` if this is a matrix."
        )
    return names.astype(np.int64)


def _check_names(names: Array) -> None:
    """A few words among numbers are a second header, a total or a slip, and not nodes."""
    if len(unread := names[np.char.find(names, "\N{REPLACEMENT CHARACTER}") >= 0]):
        raise InputError(
            f"the name {str(unread[0])!r:.40} holds an unknown character. Save the file as UTF-8."
        )
    words = names[~np.char.isdigit(names)]
    if 0 < len(words) < len(names) / 2:
        raise InputError(
            f"most nodes are numbers, but one is {str(words[0])!r:.40}. Correct it, or put # "
            "before its line."
        )
