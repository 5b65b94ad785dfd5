"""Divide work among shards that never talk to each other.

Every shard gets an equal run of each point's replicas, so shards cost the same even where a
point's cost was misjudged. What does not divide evenly is dealt round, dearest first.
"""

import itertools
import operator
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from hybridsim.errors import InputError
from hybridsim.methods import sampler_of
from hybridsim.running.units import cost
from hybridsim.simulation.point import Unit

MOST_SHARDS = 1_000_000
# Replicas are dealt in whole groups, if a shard gets this many groups' worth.
_GROUPS_PER_SHARD = 20


class Shard(NamedTuple):
    number: int
    of: int


def as_shard(given: Any) -> Shard:
    """Read "I/COUNT" or (I, COUNT)."""
    try:
        text = isinstance(given, str)
        number, count = map(int, given.split("/")) if text else map(operator.index, given)
    except (TypeError, ValueError):
        raise InputError(f"{given!r} is not a shard. Give I/COUNT, such as 0/8.") from None
    if not 0 <= number < count <= MOST_SHARDS:
        raise InputError(
            f"There is no shard {number}/{count}. I runs from 0 to COUNT - 1, and COUNT from 1 to "
            f"{MOST_SHARDS:,}. Subtract 1 from an index that starts at 1."
        )
    return Shard(number, count)


class _Deal(NamedTuple):
    """One unit's replicas, in grains. The first `extra` hands from `dealer` on get one more."""

    unit: Unit
    grain: int
    each: int
    extra: int
    dealer: int

    def start(self, hand: int) -> int:
        return self.grain * (hand * self.each + min(hand, self.extra))

    def hand(self, replica: int) -> int:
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
        units = []
        for deal in itertools.chain(*self._deals.values()):
            hand = (shard - deal.dealer) % self._count
            if replicas := deal.unit.replicas[deal.start(hand) : deal.start(hand + 1)]:
                units.append(Unit(deal.unit.point, replicas))
        return units

    def owners(self, units: Iterable[Unit]) -> set[int]:
        """The shards that have any replica of `units`."""
        shards: set[int] = set()
        for point, replicas in units:
            for deal in self._deals[point.number]:
                dealt = deal.unit.replicas
                if overlap := range(
                    max(replicas.start, dealt.start), min(replicas.stop, dealt.stop)
                ):
                    hands = range(deal.hand(overlap[0]), deal.hand(overlap[-1]) + 1)
                    shards.update((deal.dealer + hand) % self._count for hand in hands)
        return shards
