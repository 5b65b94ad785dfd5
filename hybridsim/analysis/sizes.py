"""Which points of a sweep form one finite-size series."""

import math
from collections import defaultdict
from collections.abc import Sequence

from hybridsim.tables.rows import Row


def size_series(labels: Sequence[Row]) -> list[tuple[Row, list[int]]]:
    """Each group of points that differ only in a finite N: what they share, and their numbers.

    M and the time settings may move with N.
    """
    sizes = len({label["N"] for label in labels})
    shared = [
        name
        for name in labels[0]
        if name != "N"
        and not (
            (name == "M" or name.startswith("time."))
            and len({(label["N"], label[name]) for label in labels}) == sizes
        )
    ]
    groups = defaultdict(list)
    for point in sorted(range(len(labels)), key=lambda point: labels[point]["N"]):
        if math.isfinite(labels[point]["N"]):
            groups[tuple(labels[point][name] for name in shared)].append(point)
    return [(dict(zip(shared, values, strict=True)), points) for values, points in groups.items()]
