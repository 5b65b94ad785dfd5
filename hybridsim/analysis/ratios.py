"""Ratios of sums over each point's replicas, with the jackknife's variance."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from hybridsim.model.records import Array, Floats, Records

Passes = Callable[[], Iterable[Records]]
"""A function that gives chunks with a row for each replica, sorted by `point`, for each pass."""

Terms = Callable[[Records], tuple[Floats, Floats]]
"""Numerators and denominators for a chunk: arrays that broadcast to (replicas, ratios)."""


class Ratios(NamedTuple):
    """Arrays of shape (points, ratios). NaN is unknown."""

    numerator: Floats
    denominator: Floats
    value: Floats
    variance: Floats
    exposed: Floats  # replicas with a denominator
    replicas: Floats


def pool(passes: Passes, terms: Terms, shape: tuple[int, int]) -> Ratios:
    """Pool the rows in two passes, in memory that does not grow with the replicas."""
    numerator, denominator, exposed, replicas, shifts, squares = np.zeros((6, *shape))
    for rows in passes():
        above, below = terms(rows)
        for sums, values in ((numerator, above), (denominator, below), (exposed, below > 0)):
            add_by_point(sums, rows, values)
        add_by_point(replicas, rows, np.ones((len(rows), 1)))
    with np.errstate(divide="ignore", invalid="ignore"):
        for rows in passes():
            shift = influence((numerator, denominator), rows["point"], terms(rows))
            add_by_point(shifts, rows, shift)
            add_by_point(squares, rows, shift**2)
        variance = (exposed - 1) / exposed * (squares - shifts**2 / exposed)
        return Ratios(numerator, denominator, numerator / denominator, variance, exposed, replicas)


def influence(totals: tuple[Floats, Floats], point: Array, terms: tuple[Floats, Floats]) -> Floats:
    """How far each ratio of a point's `totals` falls when a replica's `terms` are left out."""
    numerator, denominator = (total[point] for total in totals)
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = terms[0] - numerator / denominator * terms[1]
        return np.asarray(excess / (denominator - terms[1]))


def as_only_point(rows: Records) -> Records:
    """Copy the rows of one point, to pool them as point 0 of 1."""
    own = rows.copy()
    own["point"] = 0
    return own


def add_by_point(sums: Floats, rows: Records, values: Array) -> None:
    """Add each row's values to the sums of its point."""
    (starts,) = np.nonzero(np.diff(rows["point"], prepend=-1))
    sums[rows["point"][starts]] += np.add.reduceat(values, starts, dtype=np.float64)
