"""The share of each point's replicas that end in each state."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hybridsim.analysis.intervals import share_interval
from hybridsim.config.schema import Case
from hybridsim.model.records import I_OFF, NO_STATE, S_ON, STATES, Array, Floats, Records
from hybridsim.plan.sampling import quantiles_of
from hybridsim.tables.rows import Row, crossed

NAMES = (*STATES, "I-On", "S-Off")
COLUMNS = ("point", "final_state", "final_r_theta", "final_k")
"""What is read of the replicas' summaries."""


def thresholds(case: Case) -> tuple[float, float]:
    """The r_theta that synchrony must reach, and the k that it must exceed.

    A few oscillators come close by chance, so r_theta alone would not do. The least k is half
    the critical coupling of Lorentzian frequencies with the same quartiles.
    """
    quartiles = quantiles_of(case.model.frequencies, [0.25, 0.75])
    return case.detector.sync_level or 0.0, float(np.ptp(quartiles)) / 2


def with_synchrony(state: Array, r_theta: Floats, k: Floats, least: ArrayLike) -> Array:
    """Indices into `NAMES`: the switches' states, renamed where the oscillators disagree."""
    level, least_k = np.transpose(least)
    synchronised = (r_theta >= level) & (k > least_k)
    state = np.where((state == S_ON) & ~synchronised, NAMES.index("I-On"), state)
    return np.where((state == I_OFF) & synchronised, NAMES.index("S-Off"), state)


def basin_rows(
    labels: Sequence[Row], summaries: Iterable[Records], least: Sequence[tuple[float, float]]
) -> list[Row]:
    """Shares among the replicas that ran long enough to have a state. `least` is by point."""
    ended, by_point = np.zeros((len(labels), len(NAMES))), np.array(least)
    for chunk in summaries:
        rows = chunk[chunk["final_state"] != NO_STATE]
        point, r_theta, k = rows["point"], rows["final_r_theta"], rows["final_k"]
        np.add.at(
            ended, (point, with_synchrony(rows["final_state"], r_theta, k, by_point[point])), 1
        )
    replicas = np.broadcast_to(ended.sum(axis=1, keepdims=True), ended.shape)
    low, high = share_interval(ended, replicas)
    columns = {
        "count": ended.astype(int),
        "share": ended / np.where(replicas > 0, replicas, np.nan),
        "ci_low": low,
        "ci_high": high,
        "replicas": replicas.astype(int),
    }
    return crossed(labels, [{"state": name} for name in NAMES], columns)
