"""The kernel's arrays. They hold a replica's whole state, so it can stop at any step."""

from typing import Any, NamedTuple

import numpy as np

from hybridsim.kernels.network.sparse import Columns, Rows, as_columns, as_rows
from hybridsim.kernels.simd import COMPLEX
from hybridsim.model.records import Array, Floats, Records

STATE = np.dtype(
    [
        ("missed", COMPLEX),  # the part of a common G that the oscillators have yet to feel
        ("scratch", COMPLEX),
        ("Z", "c16"),  # the plain mean of z, in the turning frame
        ("rotor", "c16"),  # from the turning frame to the laboratory's
        ("half_turn", "c16"),  # of the frame, in half a step
        ("r_theta", "f8"),
        ("weight", "f8"),  # the oscillators' means of these two
        ("lean", "f8"),
        ("r_x", "f8"),
        ("on", "f8"),  # how many switches are, unless they are `Common`
        ("input", "f8"),  # For switches that are all to all, these three stand in for their own.
        ("flipped", "f8"),
        ("delayed", "f8"),
        ("observed", "f8"),  # the last time that the detector saw
        ("sums", "f8", (3,)),  # `bookkeeping` describes these two.
        ("earlier_sums", "f8", (2, 3)),
        ("step", "i8"),
        ("next_pause", "i8"),  # zero until the replica has begun
        ("knot", "i8"),
        ("samples", "i8"),  # rows in use
    ],
    align=True,
)


class Wiring(NamedTuple):
    """The four layers. The kernel only reads them, so replicas can share them."""

    oscillators: Rows
    switches: Columns
    drive: Rows
    feedback: Columns


def wire(layers: dict[str, Any]) -> Wiring:
    """Arrange normalised SciPy arrays in CSR format. A layer that is left out is all to all."""
    coupling = layers.get("oscillators")
    if coupling is not None and coupling.diagonal().any():
        # An oscillator does not pull on itself, and its sampled signal would, a little.
        coupling = coupling.copy()
        rows = np.repeat(np.arange(coupling.shape[0]), np.diff(coupling.indptr))
        coupling.data[coupling.indices == rows] = 0
        coupling.eliminate_zeros()
    return Wiring(
        as_rows(coupling),
        as_columns(layers.get("switches")),
        as_rows(layers.get("drive")),
        as_columns(layers.get("feedback")),
    )


class Common(NamedTuple):
    """The all-to-all kernel's arrays. They are empty unless the switches are all to all."""

    state: Records
    blocks: Records
    bounds: Records
    # The rest is not state.
    jumps: Records
    start: Floats  # (2, M): the lags and x, sorted
    offsets: Floats  # of x from the middle of its range at the start, in the switches' own order


class Workspace(NamedTuple):
    state: Records
    summary: Records
    scores: Records  # the windows of one trial of the rare method, and otherwise empty
    detector: Records
    oscillators: Records
    phases: Records
    feedback: Records
    switches: Records
    effects: Records
    fields: Floats  # the history of the oscillator layer
    drives: Floats  # and that of the drive layer
    kicks: Floats
    common: Common
    # The rest is not state.
    streams: Array  # of the noise
    signals: Floats  # a table, with a spare block of zeros
    lags: Floats  # in the order that the pulse drive wants
    bins: Records
    near: Array
    found: Floats
    visits: Records
    samples: Records
