"""Find the work that is left to do, for a whole run or for one shard.

A sweep is run in *rounds*. After each, the replicas so far give every point its *goal*, the number
of replicas that it is to have. Without a precision, the goals are known from the start.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable

from hybridsim.methods import estimator_of, is_undecided, sampler_of
from hybridsim.running.division import Division, Shard, cost, without
from hybridsim.running.goals import staged_units, stages
from hybridsim.running.inventory import Inventory
from hybridsim.simulation.point import Unit

# Towards a precision, one round takes a point to this share of the replicas that it seems to need.
# A shard aims beyond them: it cannot wait for the others, and what it leaves falls to the last.
_AIM, _SHARD_AIM = 0.8, 1.15
_MOST_GROWTH = 4
CHEAP, DEARER = 5e9, 8
"""A cost of a few seconds, and how many times more one point may cost than those it holds up."""


def resumable(inventory: Inventory) -> list[Unit]:
    """List the units that have a usable checkpoint and are still to do, without overlaps."""
    if not (checkpoints := inventory.folder.checkpoints()):
        return []
    points = dict(zip(inventory.sweep.keys, inventory.sweep.points, strict=True))
    ends = [
        goal.replicas if goal.final else point.case.replicas
        for point, goal in zip(inventory.sweep.points, inventory.goals, strict=True)
    ]
    gaps, units = _by_point(without(inventory.up_to(ends), inventory.done)), []
    for version, key, replicas in checkpoints:
        if key in points and version == sampler_of(points[key]).version(points[key]):
            unit = Unit(points[key], replicas)
            if not without([unit], own := gaps[unit.point.number]):
                gaps[unit.point.number] = without(own, [unit])
                units.append(unit)
    return units


def next_round(
    inventory: Inventory, shard: Shard | None, budget: float = math.inf
) -> tuple[list[Unit], list[Unit]]:
    """Give the units to resume in the next round, and those to run from their start.

    A checkpoint goes whole to the shard that has its first replica. A point waits for a later round
    if its share of this one would cost more than the `budget`, or far more than another's.
    """
    under_way, points = resumable(inventory), inventory.sweep.points
    own, share = under_way, inventory.up_to(point.case.replicas for point in points)
    if shard is not None:
        division = _division(inventory, shard.of)
        own = [unit for unit in under_way if shard.number in division.owners([unit.first()])]
        share = iter(division.share(shard.number))
    gaps: list[Unit] = []
    for number, left in _by_point(without(share, [*inventory.done, *under_way])).items():
        reached = min(gap.replicas.start for gap in left)
        end = _horizon(inventory, number, reached, _SHARD_AIM if shard else _AIM)
        gaps += (Unit(point, r[: end - r.start]) for point, r in left if r.start < end)
    if inventory.is_final and (
        shard or all(estimator_of(p).exits_counted == "all" for p in points)
    ):
        return own, gaps  # One round does it all, with one bar to show the time that is left.
    costs = {
        number: sum(map(cost, units))
        for number, units in _by_point([*own, *gaps]).items()
        if not is_undecided(points[number])
    }
    most = min(budget, max(CHEAP, DEARER * min(costs.values(), default=0)))
    chosen = {number for number, each in costs.items() if each <= most}
    own, gaps = ([unit for unit in units if unit.point.number in chosen] for units in (own, gaps))
    return own, gaps


def unfinished_shards(inventory: Inventory, count: int) -> set[int]:
    """Find which of `count` shards have replicas that are missing."""
    under_way = resumable(inventory)
    units = [*without(inventory.missing, under_way), *map(Unit.first, under_way)]
    return _division(inventory, count).owners(units)


def _horizon(inventory: Inventory, number: int, reached: int, aim: float) -> int:
    """Say how far to take a point in this round. Too far wastes time, and changes no result."""
    goal = inventory.goals[number]
    if goal.final:
        return goal.replicas
    ahead = stages(inventory.sweep.points[number], goal.replicas)
    wanted = min(aim * goal.likely, _MOST_GROWTH * reached)
    return ahead[min(bisect.bisect_left(ahead, wanted), len(ahead) - 1)]


def _division(inventory: Inventory, count: int) -> Division:
    """Divide among shards all that the result file may lack, which stays put while they run."""
    points = zip(inventory.sweep.points, inventory.merged, strict=True)
    return Division(
        [unit for point, merged in points for unit in staged_units(point, merged)], count
    )


def _by_point(units: Iterable[Unit]) -> defaultdict[int, list[Unit]]:
    found = defaultdict(list)
    for unit in units:
        found[unit.point.number].append(unit)
    return found
