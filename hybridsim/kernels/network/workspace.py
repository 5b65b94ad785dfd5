"""The kernel's arrays. They hold a replica's whole state, so it can stop at any step."""

import operator
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hybridsim.kernels.network.sparse import Columns, Rows, as_columns, as_rows
from hybridsim.kernels.parts import Bundle, passed_whole
from hybridsim.kernels.simd import COMPLEX, REAL, SINGLE
from hybridsim.model.records import Array, Floats, Records

STATE = np.dtype(
    [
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
        ("kick_row", "i8"),  # the first of this step's
        ("samples", "i8"),  # rows in use
    ],
    align=True,
)


@passed_whole
class Wiring(NamedTuple):
    """The four layers. The kernel only reads them, so replicas can share them."""

    oscillators: Rows
    switches: Columns
    drive: Rows
    feedback: Columns


def wire(layers: dict[str, Any], fast: bool = False) -> Wiring:
    """Arrange normalised SciPy arrays in CSR format. A layer that is left out is all to all."""
    coupling = layers.get("oscillators")
    if coupling is not None and coupling.diagonal().any():
        # An oscillator does not pull on itself, and its sampled signal would, a little.
        coupling = coupling.copy()
        rows = np.repeat(np.arange(coupling.shape[0]), np.diff(coupling.indptr))
        coupling.data[coupling.indices == rows] = 0
        coupling.eliminate_zeros()
    vector = SINGLE if fast else REAL
    return Wiring(
        as_rows(coupling, vector, vector),
        as_columns(layers.get("switches")),
        as_rows(layers.get("drive"), vector),
        as_columns(layers.get("feedback")),
    )


@passed_whole
class Common(NamedTuple):
    """The all-to-all kernel's arrays. They are empty unless the switches are all to all."""

    state: Records
    blocks: Records
    bounds: Records
    # The rest is not state.
    jumps: Records
    start: Floats  # (3, M): the lags, the offsets and x, sorted
    x_0: Floats  # x from the middle of its range at the start, in the switches' own order


@passed_whole
class Workspace(NamedTuple):
    """One replica's arrays, or those of several with a row for each."""

    state: Records
    summary: Records
    scores: Records  # the windows of one trial of the rare method, and otherwise empty
    detector: Records
    oscillators: Records
    phases: Records
    feedback: Records
    couplings: Records
    switches: Records
    effects: Records
    fields: Floats  # the history of the oscillator layer
    drives: Floats  # and that of the drive layer
    kicks: Floats
    common: Common
    # The rest is not state.
    streams: Array  # of the noise
    signals: Floats  # a table, with a spare block of zeros
    sums: Floats  # another, for a product
    lags: Floats  # in the order that the pulse drive wants
    bins: Records
    near: Array
    found: Floats
    visits: Records
    samples: Records


@passed_whole
class Group(NamedTuple):
    replicas: Workspace
    joint: Floats  # two joint tables, which are empty unless replicas step together


@intrinsic
def row_of(typing: Any, arrays: Any, number: Any) -> Any:
    """Take one row of each array in a named tuple, and in any named tuple within it."""

    def kind_of(kind: Any) -> Any:
        if isinstance(kind, types.Array):
            return kind.copy(ndim=kind.ndim - 1)
        return Bundle(tuple(map(kind_of, kind)), kind.instance_class)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def row(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                index = context.get_function(operator.getitem, kind_of(kind)(kind, types.uintp))
                return index(builder, (value, values[1]))
            members = map(row, kind, cgutils.unpack_tuple(builder, value))
            return context.make_tuple(builder, kind_of(kind), list(members))

        return row(arrays, values[0])

    return kind_of(arrays)(arrays, types.intp), generate
