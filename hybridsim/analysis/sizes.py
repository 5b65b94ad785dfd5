"""Which points of a sweep form one finite-size series."""

import math
from collections import defaultdict
from collections.abc import Sequence

from hybridsim.tables.rows import Row

# How a rate is measured may change with N, unlike the model that it is a rate of.
_MAY_FOLLOW_N = (
    "M",
    "time",
    "detector.sync_level",
    "precision",
    "method",
    "rare",
    "initial.settled",
)


def shared_labels(labels: Sequence[Row]) -> list[str]:
    """The labels that the points of one series have in common."""
    sizes = len({label["N"] for label in labels})

    def follows_N(name: str) -> bool:
        may = name in _MAY_FOLLOW_N or name.partition(".")[0] in _MAY_FOLLOW_N
        return may and len({(label["N"], label[name]) for label in labels}) == sizes

    shared = [name for name in labels[0] if name != "N" and not follows_N(name)]
    # Points added to an older result take the fast path, which measures the same rates.
    rest = {tuple(value for name, value in label.items() if name != "numerics") for label in labels}
    return [name for name in shared if name != "numerics" or len(rest) < len(labels)]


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
