"""Matrices in text: Matrix Market, and CSV with or without the nodes' names."""

import io
import re
from pathlib import PurePath
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.cells import Cells, as_numbers
from hybridsim.graphs.reading import Reading, with_repeats_added
from hybridsim.model.network import check_size

_LIST_SUFFIXES = {".edgelist", ".edges", ".el", ".konect", ".ncol"}


def of_matrix_market(text: str, reading: Reading) -> Any:
    from scipy.io import mminfo, mmread

    banner, _, rest = text.lstrip().partition("\n")
    body = re.sub(r"^[ \t]*(?:%.*)?\n", "", rest.replace("\N{MINUS SIGN}", "-") + "\n", flags=re.M)
    # SciPy stops at the first character that it does not expect, and ignores the rest of a line.
    if odd := re.search(r"[^-+.\deE \t\n]", body):
        line = body[body.rfind("\n", 0, odd.start()) + 1 : body.find("\n", odd.start())]
        raise InputError(f"the line {line!r:.60} is not plain numbers. Write them as 1234.5.")
    kinds = banner.lower().replace("integer", "real").partition("matrixmarket")[2].split()
    data = f"%%MatrixMarket {' '.join(kinds)}\n{body}".encode()
    try:
        rows, columns, entries, layout, field, _ = mminfo(io.BytesIO(data))
        check_size("it", max(rows, columns), entries)
        width = (layout == "coordinate") * 2 + {"pattern": 0, "complex": 2}.get(field, 1)
        if re.search(rf"\n(?:[ \t]*\S+(?=\s)){{{width + 1}}}", body):
            raise ValueError(f"a line has more than the {width} values that its header implies")
        weights = mmread(io.BytesIO(data), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError, MemoryError) as error:
        cause = re.sub(r"^Line \d+: ", "", str(error)).rstrip(".")
        raise InputError(f"it cannot be read as Matrix Market: {cause}. Correct it.") from None
    return with_repeats_added(weights, reading) if layout == "coordinate" else weights


def seems_matrix(table: Cells, reading: Reading) -> bool:
    """Whether it is a matrix and not an edge list. Raises `InputError` if it could be either."""
    rows, columns = table.cells.shape
    if reading.format:
        return reading.format == "matrix"
    if table.ends or _LIST_SUFFIXES & set(PurePath(reading.name.lower()).suffixes):
        return False
    if columns > 3 or table.header[:1] == [""]:
        return True
    if table.cells.dtype.kind == "U" or (rows, columns) not in ((columns, columns), reading.sizes):
        return False
    if (table.cells[:, :2] % 1).any():
        return True
    raise InputError(
        f"its {rows} lines of {columns} numbers could be a matrix or an edge list. Set `format` to "
        "matrix or edges."
    )


def of_labelled(table: Cells, reading: Reading) -> Any:
    """The weights, without a row or a column of names."""
    header, cells = [word.strip() for word in table.header], table.cells
    if not header and cells.dtype.kind == "f" and reading.is_square and len(cells) > cells.shape[1]:
        counting = cells[0] - np.arange(cells.shape[1])
        if len(cells) == cells.shape[1] + 1 and set(counting) in ({0}, {1}):
            cells = cells[1:]
    worded = cells.dtype.kind == "U" and all(re.search(r"[^-+.\deE]", w) for w in cells[:, 0])
    if worded or header[:1] == [""] or len(header) == cells.shape[1] - 1:
        names, cells = [_plain(word) for word in cells[:, 0]], cells[:, 1:]
        above = [_plain(word) for word in header[-cells.shape[1] :]]
        if reading.is_square and names != above and sorted(names) == sorted(above):
            cells = cells[:, [above.index(name) for name in names]]
        elif reading.is_square and names != above and not worded and above[0].isdecimal():
            raise InputError(
                "its first cell is empty, but the first row and column do not number the same "
                "nodes. Give 0 for no edge."
            )
    weights = as_numbers(cells)
    if reading.is_square and len(weights) != weights.shape[1]:
        raise InputError(
            f"it has {len(weights)} rows and {weights.shape[1]} columns. Give a square matrix, or "
            "set `format: edges` if it is an edge list."
        )
    one_sided = not (np.triu(weights, 1).any() and np.tril(weights, -1).any())
    if (
        reading.is_square
        and reading.directed is None
        and one_sided
        and (weights != weights.T).any()
    ):
        reading.warn(
            "the matrix is triangular, so every edge acts one way only. Set `directed: false` if "
            "edges act both ways, or `directed: true` to confirm this."
        )
    return weights


def _plain(name: Any) -> str:
    return str(name).removesuffix(".0")
