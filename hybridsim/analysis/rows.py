"""Columns as flat rows of plain values, in which None stands for unknown."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

Row = dict[str, Any]


def as_rows(columns: Mapping[str, list[Any]]) -> list[Row]:
    cells = zip(*columns.values(), strict=True)
    rows = [dict(zip(columns, map(known, row), strict=True)) for row in cells]
    for row in rows:
        if math.isfinite(row["N"]):  # Beside an infinite N, the others are stored as floats.
            row["N"] = int(row["N"])
    return rows


def crossed(
    labels: Iterable[Row], keys: Sequence[Row], columns: Mapping[str, Any]
) -> Iterator[Row]:
    """A row for each label and key, from arrays of shape (labels, keys)."""
    cells = zip(*(column.ravel().tolist() for column in columns.values()), strict=True)
    return (
        label | key | dict(zip(columns, map(bounded, next(cells)), strict=True))
        for label in labels
        for key in keys
    )


def numbered(labels: Sequence[Row]) -> list[Row]:
    """The labels of all the points, each led by its number."""
    return [{"point": point} | label for point, label in enumerate(labels)]


def telling(labels: Sequence[Row], but: Iterable[str] = ()) -> list[str]:
    """Name the labels that differ among some points, unless they follow from earlier ones."""
    names: list[str] = []
    skipped, distinct = set(but), 1
    for name in labels[0]:
        count = len({tuple(row[key] for key in (*names, name)) for row in labels})
        if name not in skipped and count > distinct:
            names.append(name)
            distinct = count
    return names


def as_reals(measured: Mapping[str, Any]) -> Row:
    return {name: bounded(float(value)) for name, value in measured.items()}


def known(value: Any) -> Any:
    return None if value == "" or (isinstance(value, float) and math.isnan(value)) else value


def bounded(value: Any) -> Any:
    """Unlike N or tau, a measured value that is infinite is unknown."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
