"""Columns as flat rows of plain values, in which None stands for unknown."""

import math
from collections.abc import Mapping
from typing import Any

Row = dict[str, Any]


def as_rows(columns: Mapping[str, list[Any]]) -> list[Row]:
    cells = zip(*columns.values(), strict=True)
    rows = [dict(zip(columns, map(known, row), strict=True)) for row in cells]
    for row in rows:
        if math.isfinite(row["N"]):  # Beside an infinite N, the others are stored as floats.
            row["N"] = int(row["N"])
    return rows


def known(value: Any) -> Any:
    return None if value == "" or (isinstance(value, float) and math.isnan(value)) else value
