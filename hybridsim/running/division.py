"""Divide the replicas that are still to run: into units for threads, and among shards.

A *unit* is a run of one point's replicas, and a *shard* is one of several jobs that share a sweep.
Shards never talk to each other. Every shard gets an equal run of each point's replicas, so shards
cost the same even where a point's cost was misjudged. What does not divide evenly is dealt round,
dearest first.
"""

import heapq
import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.methods import sampler_of
from hybridsim.simulation.point import Unit

# A fraction of a second, or more for many threads: they take turns for a unit's Python.
_UNIT_COST, _THREADS_AT_THAT = 4e8, 8
_LONGER_IF_SENT = 8  # Sending a unit to another process costs a millisecond or two.
_UNITS_PER_THREAD = 24
# Bounds the memory that one unit's draws and summaries take.
_UNIT_VALUES = 2**18
_MOST_SHARDS = 1_000_000
# Replicas are dealt in whole groups, if a shard gets this many groups' worth.
_GROUPS_PER_SHARD = 20


def cost(unit: Unit) -> float:
    """Estimate the cost of a unit's replicas, in the units of `SECONDS_PER_COST`."""
    return len(unit.replicas) * sampler_of(unit.point).cost(unit.point)


def size(units: Iterable[Unit]) -> int:
    """Count the replicas of some units."""
    return sum(len(unit.replicas) for unit in units)


def without(units: Iterable[Unit], done: Iterable[Unit]) -> list[Unit]:
    """Find the runs of replicas in `units` that `done` leaves out."""
    blocks, gaps = defaultdict(list), []
    for point, replicas in done:
        blocks[point.number].append(replicas)
    for point, replicas in units:
        start, end = replicas.start, replicas.stop
        for block in sorted(blocks.get(point.number, ()), key=lambda block: block.start):
            if gap := range(start, min(block.start, end)):
                gaps.append(Unit(point, gap))
            start = max(start, block.stop)
        if end > start:
            gaps.append(Unit(point, range(start, end)))
    return gaps


def split_work(gaps: list[Unit], threads: int, sent: bool = False) -> Iterator[Unit]:
    """Cut `gaps`, the runs of missing replicas, into short units as they are needed.

    Units that take much of a thread's time go first, longest first, so that no thread is left alone
    with one at the end. The other points advance side by side: the speed so far then predicts the
    time remaining, even where a point's cost was misjudged. Units that are `sent` to helper
    processes are longer.
    """
    costs = np.fromiter((sampler_of(point).cost(point) for point, _ in gaps), float)
    share = float(np.sum(costs * [len(gap.replicas) for gap in gaps])) / threads
    longest = share / _UNITS_PER_THREAD
    target = min(_UNIT_COST * max(1, threads / _THREADS_AT_THAT, sent * _LONGER_IF_SENT), longest)
    mixed, whole, clocks = [], [], [0.0] * threads
    for i in np.argsort(-costs, kind="stable"):
        point, left = gap = gaps[i]
        each = float(costs[i])
        lanes = sampler_of(point).group_size(point)  # Whole groups run fastest.
        if lanes * each <= longest:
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
    """Cut a gap into units, each after the fraction of the gap that lies before its middle."""
    for start in range(0, len(gap.replicas), count):
        replicas = gap.replicas[start : start + count]
        yield (start + len(replicas) / 2) / len(gap.replicas), Unit(gap.point, replicas)


class Shard(NamedTuple):
    """One `of` so many jobs that share a sweep, with its `number` counted from 0."""

    number: int
    of: int


def as_shard(given: Any) -> Shard:
    """Read a shard that the user gave as "I/COUNT" or (I, COUNT)."""
    try:
        text = isinstance(given, str)
        number, count = map(int, given.split("/")) if text else map(operator.index, given)
    except (TypeError, ValueError):
        raise InputError(f"{given!r} is not a shard. Give I/COUNT, such as 0/8.") from None
    if not 0 <= number < count <= _MOST_SHARDS:
        raise InputError(
            f"There is no shard {number}/{count}. I runs from 0 to COUNT - 1, and COUNT from 1 to "
            f"{_MOST_SHARDS:,}. Subtract 1 from an index that starts at 1."
        )
    return Shard(number, count)


class _Deal(NamedTuple):
    """How one unit is dealt to the shards, in *grains* of a few replicas that stay together.

    The *hands* are the shards, counted on from the shard `dealer`. Every hand gets `each` grains,
    and the first `extra` hands get one more.
    """

    unit: Unit
    grain: int
    each: int
    extra: int
    dealer: int

    def start(self, hand: int) -> int:
        """Give the place within the unit of a hand's first replica."""
        return self.grain * (hand * self.each + min(hand, self.extra))

    def hand(self, replica: int) -> int:
        """Find the hand that gets a replica."""
        grains = (replica - self.unit.replicas.start) // self.grain
        among_larger = grains // (self.each + 1)
        return among_larger if among_larger < self.extra else (grains - self.extra) // self.each


class Division:
    """The division of `work` into `count` shards. Each unit is dealt out by itself."""

    def __init__(self, work: list[Unit], count: int) -> None:
        small = sum(map(cost, work)) / count / _GROUPS_PER_SHARD

        def grain(unit: Unit) -> int:
            lanes = min(sampler_of(unit.point).group_size(unit.point), len(unit.replicas))
            return lanes if cost(unit.first(lanes)) <= small else 1

        self._deals: dict[int, list[_Deal]] = defaultdict(list)
        self._count, dealer = count, 0
        for unit in sorted(work, key=lambda unit: -cost(unit.first(grain(unit)))):
            each, extra = divmod(-(-len(unit.replicas) // grain(unit)), count)
            self._deals[unit.point.number].append(_Deal(unit, grain(unit), each, extra, dealer))
            dealer = (dealer + extra) % count

    def share(self, shard: int) -> list[Unit]:
        """List the units that one shard is to run."""
        units = []
        for deal in itertools.chain(*self._deals.values()):
            hand = (shard - deal.dealer) % self._count
            if replicas := deal.unit.replicas[deal.start(hand) : deal.start(hand + 1)]:
                units.append(Unit(deal.unit.point, replicas))
        return units

    def owners(self, units: Iterable[Unit]) -> set[int]:
        """Find the shards that have any replica of `units`."""
        shards: set[int] = set()
        for point, replicas in units:
            for deal in self._deals[point.number]:
                dealt = deal.unit.replicas
                first, stop = max(replicas.start, dealt.start), min(replicas.stop, dealt.stop)
                if first < stop:
                    hands = range(deal.hand(first), deal.hand(stop - 1) + 1)
                    shards.update((deal.dealer + hand) % self._count for hand in hands)
        return shards
