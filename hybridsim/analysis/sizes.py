"""Which points of a sweep form one finite-size series."""

import math
from collections import defaultdict
from collections.abc import Sequence

from hybridsim.analysis.rows import Row

# How a rate is measured may change with N, unlike the model that it is a rate of.
_MAY_FOLLOW_N = (
    "M",
    "time",
    "detector.sync_level",
    "precision",
    "method",
    "numerics",
    "floats",
    "rare",
    "auto",
    "initial.settled",
)


def is_of_measurement(name: str) -> bool:
    return name in _MAY_FOLLOW_N or name.partition(".")[0] in _MAY_FOLLOW_N


def shared_labels(labels: Sequence[Row]) -> list[str]:
    """Name the labels that the points of one series have in common."""
    free = [name for name in labels[0] if is_of_measurement(name)]
    fixed = [name for name in labels[0] if name not in ("N", *free)]

    def follows(name: str, keys: list[str]) -> bool:
        cells = {(*(label[key] for key in keys), label[name]) for label in labels}
        return len(cells) == len({own[:-1] for own in cells})

    def follows_N(name: str) -> bool:
        """Whether N decides it, in the whole sweep or in its own way in each series."""
        return follows(name, ["N"]) or (follows(name, ["N", *fixed]) and not follows(name, fixed))

    return [name for name in labels[0] if name in fixed or (name in free and not follows_N(name))]


def size_series(labels: Sequence[Row]) -> list[tuple[Row, list[int]]]:
    """Each group of points that differ only in a finite N: what they share, and their numbers.

    A point that an older file holds twice counts once.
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
