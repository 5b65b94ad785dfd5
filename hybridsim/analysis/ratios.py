"""Ratios of sums over each point's replicas, with the jackknife's variance."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from hybridsim.records import Floats, Rows

Passes = Callable[[], Iterable[Rows]]
"""Gives a row for each replica, sorted by `point`, in chunks. It is called for each pass."""

Terms = Callable[[Rows], tuple[Floats, Floats]]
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
    """Two passes, in memory that does not grow with the replicas."""
    numerator, denominator, exposed, replicas, shifts, squares = np.zeros((6, *shape))
    for rows in passes():
        above, below = terms(rows)
        for sums, values in ((numerator, above), (denominator, below), (exposed, below > 0)):
            add_by_point(sums, rows, values)
        add_by_point(replicas, rows, np.ones((len(rows), 1)))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = Ratios(numerator, denominator, numerator / denominator, squares, exposed, replicas)
        for rows in passes():
            shift = influence(found, rows, terms)
            add_by_point(shifts, rows, shift)
            add_by_point(squares, rows, shift**2)
        return found._replace(variance=(exposed - 1) / exposed * (squares - shifts**2 / exposed))


def influence(ratios: Ratios, rows: Rows, terms: Terms) -> Floats:
    """How far each ratio falls when a replica is left out."""
    (above, below), point = terms(rows), rows["point"]
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = above - ratios.value[point] * below
        return np.asarray(excess / (ratios.denominator[point] - below))


def add_by_point(sums: Floats, rows: Rows, values: Floats | Rows) -> None:
    """Add each row's values to the sums of its point."""
    (starts,) = np.nonzero(np.diff(rows["point"], prepend=-1))
    sums[rows["point"][starts]] += np.add.reduceat(values, starts, dtype=np.float64)
