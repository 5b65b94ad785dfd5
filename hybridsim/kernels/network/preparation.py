"""Turn one system and its start into all that the kernel takes."""

import math
from typing import Any, NamedTuple

import numpy as np

from hybridsim.kernels.network import flips
from hybridsim.kernels.network.filling import new_workspace, set_start
from hybridsim.kernels.network.sparse import Columns, as_columns, as_rows
from hybridsim.kernels.network.workspace import Wiring, Workspace
from hybridsim.kernels.simd import LANES
from hybridsim.model.records import Records
from hybridsim.model.settings import Settings
from hybridsim.model.variant import Start, Variant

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
    """`follow` asks for single nodes to be followed."""
    same_lag = bool(np.all(start.beta == start.beta[0]))
    alike = not (len(wiring.switches.starts) or len(wiring.drive.starts))
    if alike and same_lag and np.all(start.x == start.x[0]):  # Then one switch stands for all.
        start = start._replace(beta=start.beta[:1], x=start.x[:1])
        if len((layer := wiring.feedback).starts):
            sums = np.bincount(layer.targets, layer.weights, len(start.omega)).astype(float)
            whole = Columns(np.array([0, len(sums)]), np.arange(len(sums), dtype=np.uint32), sums)
            wiring = wiring._replace(feedback=whole)
    row = _settings(settings, variant, wiring, start, same_lag=same_lag, stride=stride)
    row["follows_nodes"] = follow or variant.drive == "pulse"
    common = alike and not len(wiring.feedback.starts) and variant.drive == "sine"
    work = new_workspace(wiring, start, variant, same_lag, common)
    set_start(work, wiring, start, 0 if common else settings.duration - row["counted_from"][0])
    k = settings.K if variant.feedback == "frequency" else work.feedback["value"]
    work.feedback["pull"] = k * settings.dt / 2
    return Prepared(row, wiring, work)


def _settings(
    settings: Settings, variant: Variant, wiring: Wiring, start: Start, **more: int
) -> Records:
    dt, N, last = settings.dt, len(start.omega), settings.steps - 1
    own_feedback, burn_in_steps = (
        len(wiring.feedback.starts),
        min(round(settings.burn_in / dt), last),
    )
    own_fields = len(wiring.oscillators.starts) or (own_feedback and variant.feedback == "coupling")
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
        "common_field": not own_fields,
        "follows_nodes": False,
    }
    fields = [(name, "f8", np.shape(value)) for name, value in reals.items()]
    return np.array([(*reals.values(), *counts.values())], fields + [(n, "i8") for n in counts])
