"""Turn one system and its start into the kernel's arrays."""

import math
from typing import Any, NamedTuple

import numpy as np

from hybridsim.kernels import detector
from hybridsim.kernels.network import feedback, flips, noise, oscillators, phases, pulses, switches
from hybridsim.kernels.network.history import new_history
from hybridsim.kernels.network.sparse import Columns, Rows, as_columns, as_rows, blocks_for
from hybridsim.kernels.network.workspace import STATE, Wiring, Workspace
from hybridsim.kernels.simd import LANES, REAL, allocate
from hybridsim.model.records import SAMPLE, SUMMARY, VISIT, Array, Floats, Records
from hybridsim.model.settings import Settings
from hybridsim.model.variant import Start, Variant

_BUFFER_ROWS = 1024
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
# The three parabolas through the start, middle and end of a step, at those nodes.
_PARABOLAS = np.array([_NODES * (_NODES - 1) / 2, 1 - _NODES**2, _NODES * (_NODES + 1) / 2])


def wire(layers: dict[str, Any]) -> Wiring:
    """From normalised SciPy arrays in CSR format. A layer that is left out is all to all."""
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


class Prepared(NamedTuple):
    settings: Records
    wiring: Wiring
    work: Workspace


def prepare(
    settings: Settings, variant: Variant, wiring: Wiring, start: Start, stride: int, follow: bool
) -> Prepared:
    """`follow` asks for the phases to be followed through their turns."""
    same_lag = bool(np.all(start.beta == start.beta[0]))
    alike = not (len(wiring.switches.starts) or len(wiring.drive.starts))
    if alike and same_lag and np.all(start.x == start.x[0]):  # Then one switch stands for all.
        start = start._replace(beta=start.beta[:1], x=start.x[:1])
        if len((layer := wiring.feedback).starts):
            sums = np.bincount(layer.targets, layer.weights, len(start.omega)).astype(float)
            whole = Columns(np.array([0, len(sums)]), np.arange(len(sums), dtype=np.uint32), sums)
            wiring = wiring._replace(feedback=whole)
    row = _settings(settings, variant, wiring, start, same_lag=same_lag, stride=stride)
    row["follows_phases"] = follow or variant.drive == "pulse"
    work = _workspace(wiring, start, variant.drive == "pulse" and not same_lag)
    _set_start(work, wiring, start, settings.duration - row["counted_from"][0])
    return Prepared(row, wiring, work)


def _settings(
    settings: Settings, variant: Variant, wiring: Wiring, start: Start, **more: int
) -> Records:
    dt, N, last = settings.dt, len(start.omega), settings.steps - 1
    own_feedback, burn_in_steps = (
        len(wiring.feedback.starts),
        min(round(settings.burn_in / dt), last),
    )
    on_graph = len(wiring.oscillators.starts) or (
        variant.drive == "sine" and len(wiring.drive.starts)
    )
    between = wiring.switches
    gains = np.bincount(between.targets, np.abs(between.weights), 1) if len(between.starts) else [1]
    reals = {name: value for name, value in settings._asdict().items() if name != "steps"} | {
        "dt": dt,
        "inverse_tau": 1 / settings.tau,
        "N": N,
        "M": len(start.x),
        "lag": start.beta[0],
        "counted_from": burn_in_steps * dt,
        # The median of a tiny system can lie far out in a tail, where a step could not follow.
        "frame": np.clip(np.median(start.omega), -0.75 / dt, 0.75 / dt),
        "kick": math.sqrt(2 * variant.noise * dt) / 4,
        "switch_gain": np.max(gains),
        "feedback_share": 1 / (N if own_feedback else LANES),
        "quadrature": _PARABOLAS @ (_WEIGHTS * dt / 2 * np.exp(dt * (_NODES - 1) / 2)),
        "decays": np.exp(-dt * np.arange(flips.PARTS + 1) / flips.PARTS),
    }
    counts = more | {
        "steps": settings.steps,
        "burn_in_steps": burn_in_steps,
        "last_dwell_steps": min(int(max(0.0, settings.duration - settings.min_dwell) / dt), last),
        "key": start.key,
        "pulses": variant.drive == "pulse",
        "on_frequency": variant.feedback == "frequency",
        "common_field": not (on_graph or (own_feedback and variant.feedback == "coupling")),
        "follows_phases": False,
    }
    fields = [(name, "f8", np.shape(value)) for name, value in reals.items()]
    return np.array([(*reals.values(), *counts.values())], fields + [(n, "i8") for n in counts])


def _workspace(wiring: Wiring, start: Start, spread_pulses: bool) -> Workspace:
    n, m = blocks_for(len(start.omega)), blocks_for(len(start.x))

    def count(layer: Rows | Columns, blocks: int) -> int:
        return blocks if len(layer.starts) else 1

    lags, bins = _ordered_lags(start.beta if spread_pulses else start.beta[:0], wiring.drive)
    vectors = np.dtype([("values", REAL)])
    return Workspace(
        state=allocate((1,), STATE),
        summary=np.zeros(1, SUMMARY),
        detector=np.zeros(1, detector.DETECTOR),
        oscillators=allocate((n,), oscillators.BLOCK),
        phases=allocate((n,), phases.BLOCK),
        feedback=allocate((count(wiring.feedback, n),), feedback.BLOCK),
        switches=allocate((m,), switches.BLOCK),
        effects=allocate((m,), flips.BLOCK),
        fields=new_history(count(wiring.oscillators, n)),
        drives=new_history(m if spread_pulses else count(wiring.drive, m)),
        signals=allocate((2 * n + 2,), vectors)["values"].reshape(n + 1, 2 * LANES),
        kicks=allocate((n - n % -noise.BLOCKS_AT_ONCE,), vectors)["values"],
        lags=lags,
        bins=bins,
        near=np.empty(m, np.int64),
        found=np.empty((len(start.x), 2)),
        visits=np.empty(_BUFFER_ROWS, VISIT),
        samples=np.empty(_BUFFER_ROWS, SAMPLE),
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


def _set_start(work: Workspace, wiring: Wiring, start: Start, counted: float) -> None:
    N, on = len(start.omega), start.x > 0
    for part, function in enumerate((np.cos, np.sin)):
        work.oscillators["zeta"][:, part] = _in_blocks(function(start.theta / 2))
        work.switches["lag"][:, part] = _in_blocks(function(-start.beta))
    work.phases["omega"], work.phases["present"] = _in_blocks(start.omega), _in_blocks(np.ones(N))
    work.phases["theta"], work.phases["turn"] = _in_blocks(start.theta), phases.LEAST_TURN
    work.switches["x"], work.switches["side"] = _in_blocks(start.x), _in_blocks(2.0 * on - 1)
    work.effects["time_on"] = _in_blocks(on * counted)
    work.state["rotor"], work.state["on"] = 1, on.sum()

    def inputs(layer: Columns, size: int) -> Floats:
        weights = layer.weights * np.repeat(on, np.diff(layer.starts))
        return _in_blocks(np.bincount(layer.targets, weights, size))

    if len(wiring.switches.starts):
        work.switches["input"] = inputs(wiring.switches, len(on))
    else:
        work.state["input"] = on.mean()
    own = len(wiring.feedback.starts)
    work.feedback["input"] = inputs(wiring.feedback, N) if own else on.mean()
    fed_back = _in_blocks(np.broadcast_to(start.fed_back, N)) if own else start.fed_back
    work.feedback["value"] = work.feedback["mean"] = fed_back


def _in_blocks(values: Array) -> Floats:
    blocks = np.zeros((blocks_for(len(values)), LANES))
    blocks.ravel()[: len(values)] = values
    return blocks
