"""Transition rates, pooled over each point's replicas."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.intervals import rate_interval
from hybridsim.records import STATES, Floats, Rows

COLUMNS = ("point", "count", "exposure")
"""What `estimate_rates` reads of the replicas' summaries."""


class Rates(NamedTuple):
    """Arrays indexed by point, source state and target state. NaN is unknown."""

    events: Floats
    exposure: Floats
    rate: Floats
    ci_low: Floats
    ci_high: Floats
    replicas: Floats


def estimate_rates(summaries: Callable[[], Iterable[Rows]], points: int) -> Rates:
    """Rates from two passes over `summaries()`, in memory that does not grow with the replicas.

    The variance is the jackknife's. Leaving out a replica with n events in exposure e moves
    the rate by (n − rate·e)/(E − e), where E is the whole exposure.
    """
    shape = (points, len(STATES), len(STATES))
    count, exposure, replicas, exposed, shifts, squares = (np.zeros(shape) for _ in range(6))
    for rows in summaries():
        time = rows["exposure"][:, :, None]
        np.add.at(count, rows["point"], rows["count"])
        np.add.at(exposure, rows["point"], time)
        np.add.at(exposed, rows["point"], time > 0)
        np.add.at(replicas, rows["point"], 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = count / exposure
        for rows in summaries():
            point, time = rows["point"], rows["exposure"][:, :, None]
            shift = (rows["count"] - rate[point] * time) / (exposure[point] - time)
            np.add.at(shifts, point, shift)
            np.add.at(squares, point, shift**2)
        variance = (exposed - 1) / exposed * (squares - shifts**2 / exposed)
    low, high = rate_interval(count, exposure, variance, exposed)
    return Rates(count, exposure, rate, low, high, replicas)
