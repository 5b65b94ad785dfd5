"""Edge lists in a table: which columns hold the nodes, the attributes and the direction."""

from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.headers import (
    INDEX_WORDS,
    SIGNS,
    WEIGHT_WORDS,
    column_named,
    ends_named,
    plain,
)
from hybridsim.graphs.lines import Cells
from hybridsim.graphs.names import as_whole, is_index
from hybridsim.graphs.reading import Attribute, Listing, Reading
from hybridsim.graphs.table import Table, with_header_of_remark

_NO_WEIGHTS = ("time", "timestamp", "t", "date", "year", "start", "end", "id", "type", "layer")


def of_table(table: Table, reading: Reading) -> Listing:
    headed, table = bool(table.header), with_header_of_remark(_without_headers(table, reading))
    if _has_index(table):
        table = table.without(0)
    header, cells, width = table.header, table.cells, table.cells.shape[1]
    if width < 2:
        raise InputError("each line has one value. Give two nodes, and perhaps a weight, on each.")
    ends = ends_named(header) or ((0, 2) if _is_sif(table, reading) else (0, 1))
    if column_named(header, WEIGHT_WORDS) in ends:
        raise InputError(
            "its header does not name two columns of nodes. Call them source and target."
        )
    _check_head(table, cells[:, ends], reading)
    two_way, of_direction = _directions(table, reading)
    attributes = [
        Attribute(table.title(i), header[i] if header else "", cells[:, i], table.columns[i])
        for i in range(width)
        if i not in (*ends, of_direction)
    ]
    third = next(iter(attributes), None) if ends != (0, 2) or header else None
    is_weight = len(attributes) == 1 and not headed
    if header and not headed:
        reading.account.facts["header"] = f"the remark {' '.join(header):.80}"
        is_weight = is_weight and _is_weight_by_remark(attributes[0], reading)
    sources, targets = cells[:, ends[0]], cells[:, ends[1]]
    return Listing(sources, targets, attributes, None, two_way, (), third, is_weight)


def _is_weight_by_remark(third: Attribute, reading: Reading) -> bool:
    """A remark may not be meant as a header, so it rules out only what is surely no weight."""
    if (word := plain(third.name)) in _NO_WEIGHTS:
        return False
    if word not in WEIGHT_WORDS and reading.weight is None and reading.weighted is None:
        reading.account.note(f"{third.title} is taken for the weights.")
    return True


def _without_headers(table: Table, reading: Reading) -> Table:
    """Files that were joined have their header more than once."""
    if not table.header or table.cells.dtype.kind != "U":
        return table
    if (again := (table.cells == np.array(table.header)).all(axis=1)).any():
        reading.account.skip(f"{again.sum()} repeats of the header")
        return table._replace(cells=table.cells[~again])
    return table


def _has_index(table: Table) -> bool:
    """Whether a first column numbers the rows, and holds no nodes."""
    cells, header = table.cells, table.header
    if cells.shape[1] < 3:
        return False
    if header:
        if ends := ends_named(header):
            return 0 not in ends and plain(header[0]) in INDEX_WORDS
        return not header[0] or (plain(header[0]) in INDEX_WORDS and is_index(cells[:, 0]))
    if cells.dtype.kind != "U" or as_whole(cells[:, 1]) is not None or not is_index(cells[:, 0]):
        return False
    return _share_names(cells[:, 1], cells[:, 2])


def _is_sif(table: Table, reading: Reading) -> bool:
    """Whether the middle one of three columns of words holds a relation, and no node."""
    if table.header or table.cells.dtype.kind != "U" or table.cells.shape[1] != 3:
        return False
    sources, middle, last = table.cells.T
    if reading.format or _share_names(sources, middle) or _share_names(middle, last):
        return False
    if as_whole(last) is not None or not _share_names(sources, last):
        return False
    reading.account.note("it is read as SIF, with a relation between the two nodes of each line.")
    return True


def _share_names(ours: Cells, theirs: Cells) -> bool:
    return not set(ours[:100_000].tolist()).isdisjoint(theirs[:100_000].tolist())


def _check_head(table: Table, ends: Cells, reading: Reading) -> None:
    """No edge may pass for a title, nor a header for an edge."""
    if ends.dtype.kind != "U":
        return
    if len(empty := np.flatnonzero((ends == "").any(axis=1))):
        raise InputError(
            f"data row {empty[0] + 1} lacks a node. Fill the empty cell, or put # before a total."
        )
    for line in table.above:
        words = [cell for cell in line.cells if cell][:2]
        is_header = ends_named(line.cells) or column_named(line.cells[2:], WEIGHT_WORDS) is not None
        if not is_header and any((ends == word).any() for word in words):
            raise InputError(
                f"{line} names a node, but is unlike the edges below it. Give it the same "
                "columns, or put # before it if it is a title."
            )
    first, row = ends[0].tolist(), table.cells[0].tolist()
    worded = all(cell[:1].isalpha() and cell.lower() not in SIGNS for cell in row)
    if table.header or not worded or len(ends) < 3 or np.isin(ends[1:], first).any():
        return
    if len(np.unique(others := ends[1:1000])) < others.size:
        reading.account.warn(
            f"line {table.first_line} is read as an edge, but its nodes occur nowhere else. If it "
            "is a header, put # before it. If not, put the header `source target` above it."
        )


def _directions(table: Table, reading: Reading) -> tuple[Any, int | None]:
    """Gephi says of each edge whether it is directed. Give those that are not, and the column."""
    column = column_named(table.header, ("type", "edgetype", "direction"))
    if column is None or table.cells.dtype.kind != "U":
        return None, None
    words = np.char.lower(table.cells[:, column])
    if not np.isin(words, ["directed", "undirected", "mutual"]).all():
        return None, None
    return (words != "directed" if reading.directed is None else None), column
