"""Cut the replicas that are still to run into units of work, and order them."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from hybridsim.plan.points import Point

# Costs are in oscillator-steps, of about a nanosecond each.
_STEP_OVERHEAD = 55
_SWITCH_COST = 8
_SETUP_STEPS = 60
_UNIT_COST = 2e8
_UNITS_PER_THREAD = 24
# Bounds the memory that one unit's draws and summaries take.
_UNIT_VALUES = 2**17


class Unit(NamedTuple):
    point: Point
    replicas: range


def step_cost(point: Point) -> int:
    """What one step of one replica costs. Switches with the same lag cost as one."""
    N, M = point.model.sizes
    return _STEP_OVERHEAD + N + (_SWITCH_COST * M if point.model.phase_lags.spread else 0)


def missing(points: list[Point], replicas: int, done: Mapping[int, Sequence[range]]) -> list[Unit]:
    """Of each point's replicas, the runs that `done`, in order of their starts, leaves out."""
    gaps = []
    for point in points:
        start = 0
        for block in (*done.get(point.number, ()), range(replicas, replicas)):
            if block.start > start:
                gaps.append(Unit(point, range(start, block.start)))
            start = max(start, block.stop)
    return gaps


def cost(unit: Unit) -> int:
    return len(unit.replicas) * unit.point.settings.steps * step_cost(unit.point)


def schedule(gaps: list[Unit], threads: int) -> Iterator[Unit]:
    """Units of a fraction of a second, made as they are needed.

    Replicas that are a fair part of a thread's share go first, longest first, so that no thread
    is left alone with one at the end. The other points advance side by side: the speed so far
    then predicts the time remaining, even where a point's cost was misjudged.
    """
    fair_part = sum(map(cost, gaps)) / (threads * _UNITS_PER_THREAD)
    target = min(_UNIT_COST, fair_part)
    mixed = []
    for gap in sorted(gaps, key=lambda gap: -_replica_cost(gap.point)):
        each = _replica_cost(gap.point)
        size = max(1, min(int(target / each), _UNIT_VALUES // (sum(gap.point.model.sizes) + 32)))
        if each > fair_part:
            yield from (unit for _, unit in _cut(gap, size))
        else:
            mixed.append(_cut(gap, size))
    yield from (unit for _, unit in heapq.merge(*mixed, key=lambda item: item[0]))


def _replica_cost(point: Point) -> int:
    return (point.settings.steps + _SETUP_STEPS) * step_cost(point)


def _cut(gap: Unit, size: int) -> Iterator[tuple[float, Unit]]:
    """Each unit, after the share of the gap that lies before its middle."""
    for start in range(0, len(gap.replicas), size):
        replicas = gap.replicas[start : start + size]
        yield (start + len(replicas) / 2) / len(gap.replicas), Unit(gap.point, replicas)
