"""Allocate the kernel's arrays, and write a replica's start into them."""

import math

import numpy as np

from hybridsim.kernels import detector, many_switches, step_curve
from hybridsim.kernels import switches as all_to_all
from hybridsim.kernels.network import feedback, flips, noise, oscillators, phases, pulses, switches
from hybridsim.kernels.network.history import new_history
from hybridsim.kernels.network.sparse import Columns, Rows, blocks_for
from hybridsim.kernels.network.workspace import STATE, Common, Wiring, Workspace
from hybridsim.kernels.simd import LANES, REAL, allocate
from hybridsim.model.records import SAMPLE, VISIT, Array, Floats, Records
from hybridsim.model.settings import Draws, Settings

_BUFFER_ROWS = 1024


def new_workspace(
    settings: Settings,
    wiring: Wiring,
    start: Draws,
    outputs: tuple[Records, Records],
    same_lag: bool,
    common: bool,
) -> Workspace:
    """Allocate for one replica's `start`. The `outputs` are its summary and its scores."""
    n, m = blocks_for(len(start.omega)), blocks_for(len(start.x))
    spread_pulses = settings.pulses and not same_lag

    def count(layer: Rows | Columns, blocks: int) -> int:
        return blocks if len(layer.starts) else 1

    lags, bins = _ordered_lags(start.beta if spread_pulses else start.beta[:0], wiring.drive)
    vectors = np.dtype([("values", REAL)])
    streams = noise.streams_for(n if settings.noise else 0, start.noise_key)
    return Workspace(
        state=allocate((1,), STATE),
        summary=outputs[0],
        scores=outputs[1],
        detector=np.zeros(1, detector.DETECTOR),
        oscillators=allocate((n,), oscillators.BLOCK),
        phases=allocate((n,), phases.BLOCK),
        feedback=allocate((count(wiring.feedback, n),), feedback.BLOCK),
        switches=allocate((m,), switches.BLOCK),
        effects=allocate((m,), flips.BLOCK),
        fields=new_history(count(wiring.oscillators, n)),
        drives=new_history(m if spread_pulses else count(wiring.drive, m)),
        common=_common(start.beta[: common * len(start.x)], start.x[: common * len(start.x)]),
        signals=allocate((2 * n + 2,), vectors)["values"].reshape(n + 1, 2 * LANES),
        kicks=allocate((noise.buffer_size(streams),), vectors)["values"],
        streams=streams,
        lags=lags,
        bins=bins,
        near=np.empty(m, np.int64),
        found=np.empty((len(start.x), 2)),
        visits=np.empty(_BUFFER_ROWS, VISIT),
        samples=np.empty(_BUFFER_ROWS, SAMPLE),
    )


def _common(beta: Floats, x: Floats) -> Common:
    used, blocks, order = min(1, len(x)), blocks_for(len(x)), np.lexsort((x, beta % (2 * math.pi)))
    return Common(
        state=allocate((used,), all_to_all.STATE),
        blocks=allocate((blocks,), np.dtype([(name, REAL) for name in many_switches.BLOCK])),
        bounds=allocate(
            (blocks_for(blocks),), np.dtype([(name, REAL) for name in many_switches.BOUNDS])
        ),
        jumps=np.empty(used * many_switches.MOST_JUMPS, step_curve.JUMP),
        start=np.array([beta[order], x[order]]),
        offsets=_in_blocks(x - (x.min() + x.max()) / 2 if used else x),
    )


def _ordered_lags(beta: Floats, drive: Rows) -> tuple[Floats, Records]:
    if len(beta) and len(drive.starts):
        lanes = _in_blocks(beta)[drive.places // (2 * LANES), drive.places % LANES]
        return lanes, np.empty(0, pulses.BIN)
    half_turns, folded = np.divmod(beta, math.pi)
    bins = np.zeros(len(beta), pulses.BIN)
    bins["switch"] = order = np.argsort(folded, kind="stable")
    bins["side"] = 1 - 2 * (half_turns[order] % 2)
    return folded[order][None], bins


def set_start(work: Workspace, wiring: Wiring, start: Draws, counted: float) -> None:
    """A switch that is on is credited with the `counted` time, until it flips."""
    N, on = len(start.omega), start.x > 0
    for part, function in enumerate((np.cos, np.sin)):
        work.oscillators["zeta"][:, part] = _in_blocks(function(start.theta / 2))
        work.switches["lag"][:, part] = _in_blocks(function(-start.beta))
    work.phases["omega"], work.phases["present"] = _in_blocks(start.omega), _in_blocks(np.ones(N))
    work.phases["theta"], work.phases["turn"] = _in_blocks(start.theta), phases.LEAST_TURN
    work.switches["x"], work.switches["side"] = _in_blocks(start.x), _in_blocks(2.0 * on - 1)
    work.effects["time_on"] = _in_blocks(on * counted)
    work.state["rotor"], work.state["on"], work.state["r_x"] = 1, on.sum(), on.mean()

    def inputs(layer: Columns, size: int) -> Floats:
        weights = layer.weights * np.repeat(on, np.diff(layer.starts))
        return _in_blocks(np.bincount(layer.targets, weights, size))

    if len(wiring.switches.starts):
        work.switches["input"] = inputs(wiring.switches, len(on))
    else:
        work.state["input"] = on.mean()
    own = len(wiring.feedback.starts)
    work.feedback["input"] = inputs(wiring.feedback, N) if own else on.mean()
    fed_back = _in_blocks(np.broadcast_to(start.k, N)) if own else start.k
    work.feedback["value"] = work.feedback["mean"] = fed_back


def _in_blocks(values: Array) -> Floats:
    blocks = np.zeros((blocks_for(len(values)), LANES))
    blocks.ravel()[: len(values)] = values
    return blocks
