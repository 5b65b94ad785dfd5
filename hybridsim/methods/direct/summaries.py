"""The replicas' summaries, as the rates of all exits are counted from them."""

import math
from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.rates import RATE_COLUMNS, watched
from hybridsim.methods.interface import Evidence
from hybridsim.model.records import Floats, Records

DWELLS_PER_VISIT = 7
"""Where systems flicker most, a visit lasts about this many min_dwell."""


def watched_summaries(evidence: Evidence) -> Iterator[Records]:
    """Read all replicas' counts, with the exposure in which an exit could have been seen."""
    (min_dwell,) = evidence.columns(["detector.min_dwell"])
    for rows in evidence.chunks("replicas", RATE_COLUMNS):
        yield watched(rows, min_dwell[rows["point"]])


def brisk_cycles(evidence: Evidence) -> Floats:
    """For each point, how soon a draw may flicker there and back. Infinite if all are alike."""
    # Planning takes longer than reading, so only the points with networks are looked up.
    layered = enumerate(evidence.column("network.normalize"))
    differ = np.array([bool(own) and evidence.point(i).disordered for i, own in layered])
    for law in ("frequencies", "phase_lags", "eta_offsets"):
        width, draw = evidence.columns([f"{law}.width", f"{law}.draw"])
        random = np.array([own == "random" for own in evidence.column(f"{law}.sampling")])
        differ |= random & (width > 0) & np.isnan(draw)
    (min_dwell,) = evidence.columns(["detector.min_dwell"])
    return np.where(differ, 2 * DWELLS_PER_VISIT * min_dwell, math.inf)
