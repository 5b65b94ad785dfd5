"""Allocate the kernel's arrays, and write the replicas' starts into them."""

import math
from typing import Any

import numpy as np

from hybridsim.kernels import detector, many_switches, step_curve
from hybridsim.kernels import switches as all_to_all
from hybridsim.kernels.network import feedback, flips, noise, oscillators, phases, pulses, switches
from hybridsim.kernels.network.pairs import SPACING
from hybridsim.kernels.network.sparse import Columns, Rows, blocks_for
from hybridsim.kernels.network.workspace import STATE, Common, Group, Wiring, Workspace
from hybridsim.kernels.simd import LANES, REAL, SINGLE, allocate
from hybridsim.model.records import SAMPLE, VISIT, Array, Floats, Records
from hybridsim.model.settings import TOGETHER, Draws, Settings

_BUFFER_ROWS = 1024
_SWITCH_BLOCK, _SWITCH_BOUNDS = many_switches.layouts(REAL)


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
    replicas = Workspace(
        state=zeros(STATE, 1),
        summary=outputs[0][:, None],
        scores=outputs[1].reshape(R, -1, outputs[1].shape[1]),
        detector=np.zeros((R, 1), detector.DETECTOR),
        oscillators=zeros(oscillators.block_of(vector), n),
        phases=zeros(phases.BLOCK, eights),
        feedback=zeros(feedback.BLOCK, count(wiring.feedback, eights)),
        couplings=zeros(oscillators.coupling_of(vector), count(wiring.feedback, n)),
        switches=zeros(switches.BLOCK, m),
        effects=zeros(flips.BLOCK, m),
        fields=zeros(floats, 4, count(wiring.oscillators, n), 2, lanes),
        drives=zeros(float, 4, m if spread_pulses else count(wiring.drive, m), 2, LANES),
        kicks=zeros(floats, 2 * streams[0].size // lanes, lanes),
        common=_common(*(own[:, : common * M] for own in (starts.beta, starts.offsets, starts.x))),
        streams=streams,
        signals=allocate((tables, n + 1, 2 * lanes), floats),
        sums=allocate((tables, max(n, blocks_for(M, lanes)), 2 * lanes), floats),
        lags=lags,
        bins=bins,
        near=np.empty((R, m), np.int64),
        found=np.empty((R, M, 2)),
        visits=np.empty((R, _BUFFER_ROWS), VISIT),
        samples=np.empty((R, _BUFFER_ROWS), SAMPLE),
    )
    return Group(replicas, allocate((2, joined * (n + 1) * lanes, 2 * TOGETHER), floats))


def _common(beta: Floats, offsets: Floats, x: Floats) -> Common:
    (R, M), order = x.shape, np.lexsort((x, offsets, many_switches.likeness(beta, offsets)))
    used, blocks, rows = min(1, M), blocks_for(M), np.arange(R)[:, None]
    return Common(
        state=allocate((R, used), all_to_all.STATE),
        blocks=allocate((R, blocks), _SWITCH_BLOCK),
        bounds=allocate((R, blocks_for(blocks)), _SWITCH_BOUNDS),
        jumps=np.empty((R, used * many_switches.MOST_JUMPS), step_curve.JUMP),
        start=np.ascontiguousarray(
            np.stack([own[rows, order] for own in (beta, offsets, x)], 1), float
        ),
        x_0=_in_blocks(x - (x.min(1) + x.max(1))[:, None] / 2 if used else x),
    )


def _ordered_lags(beta: Floats, drive: Rows) -> tuple[Floats, Records]:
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
    """A switch that is on is credited with the `counted` time, until it flips."""
    (R, N), on, lanes = starts.omega.shape, starts.x > 0, work.fields.shape[-1]
    halves = (starts.theta / 2).astype(work.fields.dtype, copy=False)
    for part, function in enumerate((np.cos, np.sin)):
        work.oscillators["zeta"][:, :, part] = _in_blocks(function(halves), lanes)
        work.switches["lag"][:, :, part] = _in_blocks(function(-starts.beta))
    work.phases["omega"] = _in_blocks(starts.omega)
    work.phases["present"] = _in_blocks(np.ones((1, N)))
    work.phases["theta"], work.phases["turn"] = _in_blocks(starts.theta), phases.LEAST_TURN
    work.switches["x"], work.switches["side"] = _in_blocks(starts.x), _in_blocks(2.0 * on - 1)
    work.switches["offset"] = _in_blocks(starts.offsets)
    work.effects["time_on"] = _in_blocks(on * counted)
    state, r_x = work.state[:, 0], on.mean(1)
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
