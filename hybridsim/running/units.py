"""Cut the replicas that are still to run into units of work, and order them."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from hybridsim.methods import sampler_of
from hybridsim.simulation.point import Unit

# A fraction of a second, or more for many threads: they take turns for a unit's Python.
_UNIT_COST, _THREADS_AT_THAT = 4e8, 8
_LONGER_IF_SENT = 8  # Sending a unit to another process costs a millisecond or two.
_UNITS_PER_THREAD = 24
# Bounds the memory that one unit's draws and summaries take.
_UNIT_VALUES = 2**18


def cost(unit: Unit) -> float:
    return len(unit.replicas) * sampler_of(unit.point).cost(unit.point)


def size(units: Iterable[Unit]) -> int:
    return sum(len(unit.replicas) for unit in units)


def without(units: Iterable[Unit], done: Iterable[Unit]) -> list[Unit]:
    """Find the runs of replicas in `units` that `done` leaves out."""
    blocks, gaps = defaultdict(list), []
    for point, replicas in done:
        blocks[point.number].append((replicas.start, replicas.stop))
    for point, replicas in units:
        start, end = replicas.start, replicas.stop
        for first, stop in sorted(blocks.get(point.number, ())):
            if min(first, end) > start:
                gaps.append(Unit(point, range(start, min(first, end))))
            start = max(start, stop)
        if end > start:
            gaps.append(Unit(point, range(start, end)))
    return gaps


def split_work(gaps: list[Unit], threads: int, sent: bool = False) -> Iterator[Unit]:
    """Make short units, as they are needed.

    Those that are a fair part of a thread's share go first, longest first, so that no thread
    is left alone with one at the end. The other points advance side by side: the speed so far
    then predicts the time remaining, even where a point's cost was misjudged.
    """
    costs = np.fromiter((sampler_of(point).cost(point) for point, _ in gaps), float)
    share = float(np.sum(costs * [len(gap.replicas) for gap in gaps])) / threads
    fair_part = share / _UNITS_PER_THREAD
    target = min(_UNIT_COST * max(1, threads / _THREADS_AT_THAT, sent * _LONGER_IF_SENT), fair_part)
    mixed, whole, clocks = [], [], [0.0] * threads
    for i in np.argsort(-costs, kind="stable"):
        point, left = gap = gaps[i]
        each = float(costs[i])
        lanes = sampler_of(point).group_size(point)  # Whole groups run fastest.
        if lanes * each <= fair_part:
            most = min(int(target / each), _UNIT_VALUES // (sum(point.model.sizes) + 32))
            if (count := lanes * max(1, most // lanes)) < len(left):
                mixed.append(_cut(gap, count))
            else:
                whole.append(gap)
            continue
        while left:  # A group is cut short only where it would carry a thread past its share.
            count = max(1, min(lanes, len(left), math.ceil((share - clocks[0]) / each - 0.5)))
            heapq.heapreplace(clocks, clocks[0] + count * each)
            yield Unit(point, left[:count])
            left = left[count:]
    uncut = ((0.5, gap) for gap in whole if gap.replicas)
    yield from (unit for _, unit in heapq.merge(*mixed, uncut, key=lambda item: item[0]))


def _cut(gap: Unit, count: int) -> Iterator[tuple[float, Unit]]:
    """Give each unit, after the share of the gap that lies before its middle."""
    for start in range(0, len(gap.replicas), count):
        replicas = gap.replicas[start : start + count]
        yield (start + len(replicas) / 2) / len(gap.replicas), Unit(gap.point, replicas)
