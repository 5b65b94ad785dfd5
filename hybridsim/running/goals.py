"""The stopping rule: how many replicas a point needs for its precision.

A point may stop only at its *stages*, which are numbers of replicas that are fixed in advance. The
rule looks only at the replicas numbered below each. So where a point stops cannot depend on the
order in which its replicas were run.
"""

import bisect
import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.intervals import replicas_for
from hybridsim.methods import estimator_of
from hybridsim.methods.interface import Reader
from hybridsim.simulation.point import Point, Unit

_GROWTH = 1.2


def stages(point: Point, stored: int = 0) -> list[int]:
    """List a point's stages from the `stored` replicas on, up to the most that the point may use.

    None comes before the last replica whose time series is asked for.
    """
    most = point.case.replicas
    if point.case.precision is None:
        return [most]
    least = max([stored, *(i + 1 for i in point.series.replicas if i < most)])
    every = _stages(most, *estimator_of(point).stages)
    return every[bisect.bisect_left(every, least) :]


def staged_units(point: Point, stored: int) -> list[Unit]:
    """Give a unit for the replicas that each stage adds to the `stored` ones."""
    spans = itertools.pairwise([stored, *stages(point, stored)])
    return [Unit(point, range(start, stop)) for start, stop in spans if stop > start]


@cache
def _stages(most: int, first: int, multiple: int) -> list[int]:
    found, count = [], first
    while count < most:
        found.append(count)
        count = multiple * -(-int(count * _GROWTH) // multiple)
    return [*found, most]


class Goal(NamedTuple):
    """How many replicas a point is to have, as far as its finished replicas can tell."""

    replicas: int
    """The stage at which the point stops, or else the first that is not yet complete."""
    final: bool = True
    likely: float = 0
    """If it is not final, how many replicas the point seems to need."""
    missed: bool = False
    """Whether the point has stopped without its precision."""


_fixed_goal = cache(Goal)  # Points share it, since they may be many.


def goal_of(point: Point, stored: int, read: Reader) -> Goal:
    """Find the goal of a point that has so many replicas `stored` in the result.

    `read` gives a table's records of all the point's finished replicas, which may have gaps.
    """
    if point.case.precision is None or not point.case.replicas:
        return _fixed_goal(point.case.replicas)
    if not point.is_random:  # More copies would add nothing.
        return Goal(stages(point, stored)[0], missed=True)
    precision, rows = point.case.precision, (estimator := estimator_of(point)).rows(point, read)

    def error(count: int) -> float:
        return max(estimator.errors(point, rows[:count]).values())

    unbroken = np.count_nonzero(rows["replica"] == np.arange(len(rows)))
    for stage in stages(point, stored):
        if stage > unbroken:
            likely = replicas_for(len(rows), error(len(rows)), precision) if len(rows) else math.inf
            return Goal(stage, False, float(likely))
        if error(stage) <= precision:
            return Goal(stage)
        if estimator.is_hopeless(point, rows[:stage]):
            return Goal(stage, missed=True)
    return Goal(point.case.replicas, missed=True)
