"""The arrays of the network kernel, and the writing of the replicas' starts into them.

They hold each replica's whole state, so the kernel can stop at any step and go on later.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hybridsim.kernels import batch, detector, many_switches, step_curve
from hybridsim.kernels import switches as all_to_all
from hybridsim.kernels.jit import Record
from hybridsim.kernels.network import feedback, flips, noise, oscillators, phases, pulses, switches
from hybridsim.kernels.network.sparse import SPACING, Columns, Rows, as_columns, as_rows
from hybridsim.kernels.simd import LANES, REAL, SINGLE, allocate, blocks_for
from hybridsim.model.records import SAMPLE, VISIT, Array, Floats, Records
from hybridsim.model.settings import TOGETHER, Draws, Settings

STATE = np.dtype(
    [
        ("Z", "c16"),  # the plain mean of z, in the turning frame
        ("rotor", "c16"),  # from the turning frame to the laboratory's
        ("half_turn", "c16"),  # of the frame, in half a step
        ("r_theta", "f8"),
        ("weight", "f8"),  # the oscillators' means of these two
        ("lean", "f8"),
        ("r_x", "f8"),
        ("on", "f8"),  # how many switches are, unless they are common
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


class Workspace(NamedTuple):
    """The arrays of several replicas, with a row for each. `views.row_of` picks one replica's."""

    state: Record
    summary: Record
    scores: Records  # the windows of one trial of the rare method, and otherwise empty
    detector: Record
    oscillators: Records
    phases: Records
    feedback: Records
    couplings: Records
    switches: Records
    effects: Records
    fields: Floats  # the history of the oscillator layer
    drives: Floats  # and that of the drive layer
    kicks: Floats
    common: Records  # These three are empty unless the switches are common.
    common_blocks: Records
    common_bounds: Records
    # The rest is not state.
    jumps: Records  # These three are for common switches too.
    sorted_starts: Floats  # (3, M): the lags, the offsets and x
    x_0: Floats  # x from the middle of its range at the start, in the switches' own order
    streams: Array  # of the noise
    signals: Floats  # a table, with a spare block of zeros
    sums: Floats  # another, for a product
    lags: Floats  # in the order that the pulse drive wants
    bins: Records
    near: Array
    found: Floats
    visits: Records
    samples: Records


class Group(NamedTuple):
    """Replicas that share a graph of oscillators step together, by way of two `joint` tables."""

    replicas: Workspace
    joint: Floats  # empty if they do not


def new_group(
    settings: Settings,
    wiring: Wiring,
    starts: Draws,
    outputs: tuple[Records, Records],
    same_lag: bool,
    common: bool,
) -> Group:
    """Allocate for some replicas' `starts`. The `outputs` are their summaries and their scores."""
    (R, N), M, vector = starts.omega.shape, starts.x.shape[1], SINGLE if settings.fast else REAL
    (lanes,), floats, spread_pulses = vector.shape, vector.base, settings.pulses and not same_lag
    n, eights, m = blocks_for(N, lanes), blocks_for(N), blocks_for(M)

    def count(layer: Rows | Columns, blocks: int) -> int:
        return blocks if len(layer.starts) else 1

    def zeros(dtype: Any, *shape: int) -> Any:
        return allocate((R, *shape), np.dtype(dtype))

    lags, bins = _ordered_lags(starts.beta[:, : M * spread_pulses], wiring.drive)
    streams = noise.streams_for(N * bool(settings.noise), starts.noise_key, settings.fast)
    joined = R > 1 and len(wiring.oscillators.starts) > 0
    tables = blocks_for(R, TOGETHER) * TOGETHER if joined else R
    block, bounds = many_switches.layouts(REAL)
    replicas = Workspace(
        state=zeros(STATE),
        summary=outputs[0],
        scores=outputs[1],
        detector=np.zeros(R, detector.DETECTOR),
        oscillators=zeros(oscillators.block_of(vector), n),
        phases=zeros(phases.BLOCK, eights),
        feedback=zeros(feedback.BLOCK, count(wiring.feedback, eights)),
        couplings=zeros(oscillators.coupling_of(vector), count(wiring.feedback, n)),
        switches=zeros(switches.BLOCK, m),
        effects=zeros(flips.BLOCK, m),
        fields=zeros(floats, 4, count(wiring.oscillators, n), 2, lanes),
        drives=zeros(float, 4, m if spread_pulses else count(wiring.drive, m), 2, LANES),
        kicks=zeros(floats, 2 * streams[0].size // lanes, lanes),
        common=zeros(all_to_all.STATE, int(common)),
        common_blocks=zeros(block, m * common),
        common_bounds=zeros(bounds, blocks_for(m) * common),
        jumps=np.empty((R, many_switches.MOST_JUMPS * common), step_curve.JUMP),
        sorted_starts=_sorted_switches(starts) if common else np.empty((R, 3, 0)),
        x_0=_in_blocks(starts.x - (starts.x.min(1) + starts.x.max(1))[:, None] / 2),
        streams=streams,
        signals=allocate((tables, n + 1, 2 * lanes), floats),
        sums=allocate((tables, max(n, blocks_for(M, lanes)), 2 * lanes), floats),
        lags=lags,
        bins=bins,
        near=np.empty((R, m), np.int64),
        found=np.empty((R, M, 2)),
        visits=np.empty((R, batch.BUFFER_ROWS), VISIT),
        samples=np.empty((R, batch.BUFFER_ROWS), SAMPLE),
    )
    return Group(replicas, allocate((2, joined * (n + 1) * lanes, 2 * TOGETHER), floats))


def _sorted_switches(starts: Draws) -> Floats:
    beta, offsets, x = starts.beta, starts.offsets, starts.x
    order = np.lexsort((x, offsets, many_switches.likeness(beta, offsets)))
    every = np.stack([beta, offsets, x], 1)
    return np.ascontiguousarray(np.take_along_axis(every, order[:, None], 2), float)


def _ordered_lags(beta: Floats, drive: Rows) -> tuple[Floats, Records]:
    """Arrange the lags for `pulses`: along the drive's rows, or else in bins modulo π."""
    if beta.size and len(drive.starts):
        lanes = _in_blocks(beta).reshape(len(beta), -1).take(drive.places // SPACING, axis=1)
        return lanes, np.empty((len(beta), 0), pulses.BIN)
    half_turns, folded = np.divmod(beta, math.pi)
    bins, rows = np.zeros(beta.shape, pulses.BIN), np.arange(len(beta))[:, None]
    bins["switch"] = order = np.argsort(folded, kind="stable")
    bins["side"] = 1 - 2 * (half_turns[rows, order] % 2)
    return np.ascontiguousarray(folded[rows, order][:, None]), bins


def set_starts(
    work: Workspace, wiring: Wiring, starts: Draws, settings: Settings, counted: float
) -> None:
    """Write in the starts. A switch that is on is credited with the `counted` time at once."""
    (R, N), on, lanes = starts.omega.shape, starts.x > 0, work.fields.shape[-1]
    halves = (starts.theta / 2).astype(work.fields.dtype, copy=False)
    for i, function in enumerate((np.cos, np.sin)):
        work.oscillators["zeta"][:, :, i] = _in_blocks(function(halves), lanes)
        work.switches["lag"][:, :, i] = _in_blocks(function(starts.beta))
    work.phases["omega"] = _in_blocks(starts.omega)
    work.phases["present"] = _in_blocks(np.ones((1, N)))
    work.phases["theta"], work.phases["turn"] = _in_blocks(starts.theta), phases.LEAST_TURN
    work.switches["x"], work.switches["side"] = _in_blocks(starts.x), _in_blocks(2.0 * on - 1)
    work.switches["offset"] = _in_blocks(starts.offsets)
    work.effects["time_on"] = _in_blocks(on * counted)
    state, r_x = work.state, on.mean(1)
    state["rotor"], state["on"], state["r_x"] = 1, on.sum(1), r_x

    def inputs(layer: Columns, size: int) -> Floats:
        weights = layer.weights * np.repeat(on, np.diff(layer.starts), axis=1)
        return _in_blocks(np.array([np.bincount(layer.targets, own, size) for own in weights]))

    if len(wiring.switches.starts):
        work.switches["input"] = inputs(wiring.switches, on.shape[1])
    else:
        state["input"] = r_x
    own = len(wiring.feedback.starts)
    work.feedback["input"] = inputs(wiring.feedback, N) if own else r_x[:, None, None]
    k = np.broadcast_to(starts.k.reshape(R, -1), (R, N if own else lanes))
    work.feedback["value"] = work.feedback["mean"] = _in_blocks(k if own else k[:, :LANES])
    pull = (settings.K if settings.on_frequency else _in_blocks(k, lanes)) * settings.dt / 2
    work.couplings["pull"] = pull


def _in_blocks(values: Array, lanes: int = LANES) -> Floats:
    """Cut each row into blocks, and fill up the last with zeros."""
    rows, size = values.shape
    padded = np.zeros((rows, blocks_for(size, lanes) * lanes))
    padded[:, :size] = values
    return padded.reshape(rows, padded.shape[1] // lanes, lanes)
