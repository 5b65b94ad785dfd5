"""The stopping rule: how many replicas a point needs for its precision."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybridsim.model.records import Records
from hybridsim.plan.points import Point
from hybridsim.work.stages import stages


class Goal(NamedTuple):
    replicas: int
    """The stage at which the point stops, or else the first that is not yet complete."""
    final: bool = True
    likely: float = 0
    """If it is not final, how many replicas the point seems to need."""
    missed: bool = False
    """Whether the point has used all its replicas, and lacks its precision."""


def goal_of(point: Point, stored: int, read: Callable[[str], Records]) -> Goal:
    """`read` gives a table's records of the point's finished replicas, which may have gaps."""
    if point.case.precision is None:
        return Goal(point.case.replicas)
    if not point.is_random:  # More copies would add nothing.
        return Goal(stages(point, stored)[0], missed=True)
    # SciPy is slow to import.
    from hybridsim.analysis.precision import estimated_error, flickering_error

    rare = point.case.method == "rare"
    error_of = estimated_error if rare else flickering_error
    precision, summaries = point.case.precision, read("estimates" if rare else "replicas")
    unbroken = np.count_nonzero(summaries["replica"] == np.arange(len(summaries)))
    for stage in stages(point, stored):
        if stage > unbroken:
            error = error_of(summaries)
            likely = len(summaries) * (error / precision) ** 2 if len(summaries) else math.inf
            return Goal(stage, False, likely)
        if error_of(summaries[:stage]) <= precision:
            return Goal(stage)
    return Goal(point.case.replicas, missed=True)
