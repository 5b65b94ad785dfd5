"""The numbers of replicas at which a point with a precision may stop.

They are fixed in advance, and the stopping rule looks only at the replicas numbered below each.
So where a point stops cannot depend on the order in which its replicas were run.
"""

import bisect
import itertools
from functools import cache

from hybridsim.plan.points import Point
from hybridsim.work.units import Unit

# Fewer replicas would judge their own scatter too poorly for the intervals to keep their coverage.
# One of the rare method is far dearer than a direct one, and says far more.
_FIRST_AND_MULTIPLE = {"direct": (32, 8), "rare": (16, 4)}
_GROWTH = 1.2


def stages(point: Point, stored: int = 0) -> list[int]:
    """Rising, from the `stored` replicas on, and ending in the most that the point may use."""
    if point.case.precision is None:
        return [point.case.replicas]
    every = _stages(point.case.replicas, *_FIRST_AND_MULTIPLE[point.case.method])
    return every[bisect.bisect_left(every, stored) :]


def staged_units(point: Point, stored: int) -> list[Unit]:
    """The replicas that each stage adds."""
    spans = itertools.pairwise([stored, *stages(point, stored)])
    return [Unit(point, range(start, stop)) for start, stop in spans if stop > start]


@cache
def _stages(most: int, first: int, multiple: int) -> list[int]:
    found, count = [], first
    while count < most:
        found.append(count)
        count = multiple * -(-int(count * _GROWTH) // multiple)
    return [*found, most]
