"""The share of each point's replicas that end in each state."""

from collections.abc import Iterable, Sequence

import numpy as np

from hybridsim.analysis.intervals import share_interval
from hybridsim.model.records import I_OFF, NO_STATE, S_ON, STATES, Array, Floats, Records
from hybridsim.tables.rows import Row, crossed

NAMES = (*STATES, "I-On", "S-Off")
COLUMNS = ("point", "final_state", "final_r_theta")
"""What is read of the replicas' summaries."""


def with_synchrony(state: Array, r_theta: Floats, sync_level: Floats | float) -> Array:
    """Indices into `NAMES`: the switches' states, renamed where the oscillators disagree."""
    synchronised = r_theta >= sync_level
    state = np.where((state == S_ON) & ~synchronised, NAMES.index("I-On"), state)
    return np.where((state == I_OFF) & synchronised, NAMES.index("S-Off"), state)


def basin_rows(
    labels: Sequence[Row], summaries: Iterable[Records], sync_levels: Floats
) -> list[Row]:
    """Shares among the replicas that ran long enough to have a state."""
    ended = np.zeros((len(labels), len(NAMES)))
    for chunk in summaries:
        rows = chunk[chunk["final_state"] != NO_STATE]
        point = rows["point"]
        state = with_synchrony(rows["final_state"], rows["final_r_theta"], sync_levels[point])
        np.add.at(ended, (point, state), 1)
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
