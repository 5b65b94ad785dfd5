"""The records that kernels produce, the store keeps and the analysis reads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]
"""A structured array, with named fields."""
Array = NDArray[Any]
"""A plain array of integers."""
Output = list[tuple[str, Records]]
"""Records, each after the name of their table."""

STATES = ("I-Off", "S-On", "S-P")
I_OFF, S_ON, S_P = range(len(STATES))
NO_STATE = -1


def _row(*columns: tuple[Any, ...]) -> np.dtype[np.void]:
    """Make the type of a table's rows, each of which begins with its point and its replica."""
    return np.dtype([("point", "i4"), ("replica", "i8"), *columns], align=True)


SUMMARY = _row(
    ("count", "i8", (len(STATES), len(STATES))),
    ("exposure", "f8", (len(STATES),)),
    ("final_state", "i1"),
    ("final_k", "f8"),
    ("final_r_theta", "f8"),
    ("mean_r_theta", "f8"),
    ("std_r_theta", "f8"),
    ("mean_r_x", "f8"),
    ("visits", "i8"),
    ("samples", "i8"),
)
"""One replica as a whole. docs/file-format.md explains the columns of every table."""

VISIT = _row(
    ("state", "i1"),
    ("start", "f8"),
    ("end", "f8"),
    ("left_censored", "i1"),
    ("right_censored", "i1"),
    ("mean_r_theta", "f8"),
    ("mean_r_x", "f8"),
)
"""One stay of a replica in one state."""

SERIES = ("t", "r_theta", "psi", "r_x", "k", "mean_x")
SAMPLE = _row(*((name, "f8") for name in SERIES))

ESTIMATE = _row(
    ("from_state", "i1"),
    ("to_state", "i1"),
    ("probability", "f8"),
    ("waiting", "f8"),
    ("late_probability", "f8"),
    ("late_waiting", "f8"),
    ("bound", "f8"),
    ("below_least_rate", "i1"),
    ("has_source", "i1"),
    ("drifting", "i8"),
    ("levels", "i8"),
    ("acceptance", "f8"),
    ("memory", "f8"),
    ("steps", "i8"),
    ("exit_time", "f8"),
    ("other_state", "i1"),
    ("other_probability", "f8"),
    ("other_bound", "f8"),
    ("other_below_least_rate", "i1"),
)
"""What one replica of the rare method found."""

ANGLE = _row(("angle", "u2"))

AGEING = _row(
    ("early_windows", "i8"),
    ("early_passes", "i8"),
    ("late_windows", "i8"),
    ("late_passes", "i8"),
)
"""How often one replica of the rare method passed a common score, at two ages."""

RUNS, PEERS = 32, 64
DRAW = _row(
    ("disagreement", "f8"),
    ("contrast", "f8"),
    ("watch", "f8"),
    ("stays", "f4", (RUNS,)),
    ("margin", "f4"),
    ("peers", "f4", (PEERS,)),
)
"""What one replica of the rare method learnt of its draw, beside the rate."""

NODE = _row(
    ("node", "i8"),
    *((name, "f8") for name in ("omega", "mean_frequency", "beta", "share_on")),
)

STATELESS = _row()
"""A direct replica whose aged runs found no state for it to start in."""

TABLES = {
    "replicas": SUMMARY,
    "visits": VISIT,
    "series": SAMPLE,
    "estimates": ESTIMATE,
    "angles": ANGLE,
    "nodes": NODE,
    "ageing": AGEING,
    "stateless": STATELESS,
    "draws": DRAW,
}


def by_replica(pieces: list[Records]) -> Records:
    """Join rows, by replica and then in their order. NumPy copies bytes faster than records."""
    if len(pieces) == 1 == len(pieces[0]):
        return pieces[0]
    dtype, plain = pieces[0].dtype, f"V{pieces[0].itemsize}"
    rows = np.concatenate([piece.view(plain) for piece in pieces])
    return rows[np.argsort(rows.view(dtype)["replica"], kind="stable")].view(dtype)
