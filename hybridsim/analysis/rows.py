"""The rows of tables, and the labels that tell the points of a sweep apart.

A row is a dictionary of plain values, in which None stands for an unknown number. A point's
*labels* are a row of its swept values, such as `{"N": 100, "K_x": 3.2}`.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

Row = dict[str, Any]

# These config keys and sections may change with N along a series of sizes.
_OF_MEASUREMENT = (
    "M",
    "time",
    "detector.sync_level",
    "precision",
    "method",
    "numerics",
    "rare",
    "auto",
    "initial.settled",
)


def known(value: Any) -> Any:
    """Replace a stored value that was never set, which is NaN or empty text, by None."""
    return None if value == "" or (isinstance(value, float) and math.isnan(value)) else value


def bounded(value: Any) -> Any:
    """Replace a measured value that is NaN or infinite by None."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_reals(measured: Mapping[str, Any]) -> Row:
    """Make a row of Python floats from measured numbers, with None for any that is not finite."""
    return {name: bounded(float(value)) for name, value in measured.items()}


def as_rows(columns: Mapping[str, list[Any]]) -> list[Row]:
    """Turn columns of a result's table of points into a row for each point."""
    cells = zip(*columns.values(), strict=True)
    rows = [dict(zip(columns, map(known, row), strict=True)) for row in cells]
    for row in rows:
        if math.isfinite(row["N"]):  # Beside an infinite N, the others are stored as floats.
            row["N"] = int(row["N"])
    return rows


def crossed(
    labels: Iterable[Row], keys: Sequence[Row], columns: Mapping[str, Any]
) -> Iterator[Row]:
    """Make a row for each label and each key, from `columns` of shape (labels, keys)."""
    cells = zip(*(column.ravel().tolist() for column in columns.values()), strict=True)
    return (
        label | key | dict(zip(columns, map(bounded, next(cells)), strict=True))
        for label in labels
        for key in keys
    )


def numbered(labels: Sequence[Row]) -> list[Row]:
    """Put the column `point`, which counts from 0, in front of each point's labels."""
    return [{"point": point} | label for point, label in enumerate(labels)]


def distinguishing_labels(labels: Sequence[Row], but: Iterable[str] = ()) -> list[str]:
    """Name the labels that differ among some points, unless they follow from earlier labels."""
    names: list[str] = []
    skipped, distinct = set(but), 1
    for name in labels[0]:
        count = _count_distinct(labels, [*names, name])
        if name not in skipped and count > distinct:
            names.append(name)
            distinct = count
    return names


def is_of_measurement(name: str) -> bool:
    """Say whether a label is M, or concerns how a model is measured and not which model it is."""
    return name in _OF_MEASUREMENT or name.partition(".")[0] in _OF_MEASUREMENT


def shared_labels(labels: Sequence[Row]) -> list[str]:
    """Name the labels that the points of a series of sizes must have in common.

    That is all but N and those settings of the measurement whose values follow from N, either in
    the whole sweep or in each series by itself.
    """
    model = [name for name in labels[0] if name != "N" and not is_of_measurement(name)]

    def follows(name: str, others: list[str]) -> bool:
        return _count_distinct(labels, [*others, name]) == _count_distinct(labels, others)

    def follows_N(name: str) -> bool:
        return follows(name, ["N"]) or (follows(name, ["N", *model]) and not follows(name, model))

    return [name for name in labels[0] if name in model or not follows_N(name)]


def size_series(labels: Sequence[Row]) -> list[tuple[Row, list[int]]]:
    """Group the points that differ only in a finite N.

    Each group is given as the labels that it shares, and its points' numbers in order of N.
    """
    shared = shared_labels(labels)
    groups: dict[tuple[object, ...], dict[int, int]] = defaultdict(dict)
    for point, label in sorted(enumerate(labels), key=lambda item: item[1]["N"]):
        if math.isfinite(label["N"]):
            groups[tuple(label[name] for name in shared)].setdefault(label["N"], point)
    return [
        (dict(zip(shared, values, strict=True)), list(points.values()))
        for values, points in groups.items()
    ]


def _count_distinct(labels: Sequence[Row], names: Sequence[str]) -> int:
    return len({tuple(label[name] for name in names) for label in labels})
