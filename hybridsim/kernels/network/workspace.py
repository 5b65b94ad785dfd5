"""The kernel's arrays. They hold a replica's whole state, so it can stop at any step."""

from typing import Any, NamedTuple

import numpy as np

from hybridsim.kernels.network.sparse import Columns, Rows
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
        ("sums", "f8", (3,)),  # of r_θ and r_θ² over the steps, and ∫r_x dt
        ("earlier_sums", "f8", (2, 3)),  # at the burn-in, and one min_dwell before the end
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


class Common(NamedTuple):
    """The all-to-all kernel's arrays, for switches whose layers are all to all. Or empty ones."""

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
    signals: Floats  # a table, with a spare block of zeros
    lags: Floats  # in the order that the pulse drive wants
    bins: Records
    near: Array
    found: Floats
    visits: Records
    samples: Records

    @property
    def kept(self) -> list[Array]:
        """What a checkpoint keeps, once the buffers are empty, as bytes that can be written to."""
        arrays: tuple[Any, ...] = (*self[: self._fields.index("common")], *self.common[:3])
        return [array.reshape(-1).view(np.uint8) for array in arrays]
