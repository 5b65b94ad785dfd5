"""Drive the network kernel, whose batch is one replica."""

import math

import numpy as np

from hybridsim.kernels.batch import Batch, burn_in_steps, settings_row
from hybridsim.kernels.network import flips, noise, stepper
from hybridsim.kernels.network.filling import new_workspace, set_start
from hybridsim.kernels.network.sparse import Columns
from hybridsim.kernels.network.workspace import Wiring, wire
from hybridsim.kernels.simd import LANES
from hybridsim.model.records import NODE, STATELESS, Array, Floats, Output, Records
from hybridsim.model.settings import Draws, Setup
from hybridsim.model.system import State

_EDGES_PER_NODE = 30  # that take as long to step as the node does
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
# The three parabolas through the start, middle and end of a step, at those nodes.
_PARABOLAS = np.array([_NODES * (_NODES - 1) / 2, 1 - _NODES**2, _NODES * (_NODES + 1) / 2])


class NetworkBatch(Batch):
    _stepper = stepper.advance

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings, start, wiring = setup.settings, setup.draws.rows(0), setup.wiring or wire({})
        same_lag = bool(np.all(start.beta == start.beta[0]))
        alike = not (len(wiring.switches.starts) or len(wiring.drive.starts))
        if alike and same_lag and np.all(start.x == start.x[0]):
            start, wiring = _with_one_switch(start, wiring)
        self._N, self._M, self._wiring = len(start.omega), len(start.x), wiring
        self._settings = _settings(setup, wiring, start, same_lag)
        self._counted = settings.duration - self._settings["counted_from"][0]
        common = alike and not len(wiring.feedback.starts) and not settings.pulses
        outputs = self.summaries, self._scores
        self._work = work = new_workspace(settings, wiring, start, outputs, same_lag, common)
        set_start(work, wiring, start, 0 if common else self._counted)
        k = settings.K if settings.on_frequency else work.feedback["value"]
        work.feedback["pull"] = k * settings.dt / 2
        self._arrays, self._state = (wiring, work), work.state[0]
        self._kept = (*work[: work._fields.index("common")], *work.common[:3])
        edges = wiring.oscillators.sources.size + wiring.drive.sources.size
        self._step_work = edges + _EDGES_PER_NODE * (self._N + self._M + 8)

    @property
    def step(self) -> int:
        return int(self._state["step"])

    @property
    def progress(self) -> float:
        return self.step / self.setup.settings.steps

    @property
    def on(self) -> Array:
        """Which switches are on."""
        return self._by_switch(self._work.switches["side"]) > 0

    def final_state(self) -> State:
        work, settings = self._work, self.setup.settings
        zeta, values = work.oscillators["zeta"], work.feedback["value"].ravel()
        z = (zeta[:, 0] + 1j * zeta[:, 1]).ravel()[: self._N] ** 2
        fed_back = values[: self._N] if len(self._wiring.feedback.starts) else float(values[0])
        k, s = (settings.K, fed_back) if settings.on_frequency else (fed_back, 1.0)
        return State(np.angle(z * self._state["rotor"]), self._by_switch(work.switches["x"]), k, s)

    def _checksum(self) -> float:
        return self._state["sums"].sum() + self._work.switches["x"].sum()

    def _drain(self) -> tuple[Records, Records]:
        work = self._work
        rows = work.visits[: work.detector["written"][0]], work.samples[: self._state["samples"]]
        work.detector["written"] = self._state["samples"] = 0
        return rows[0].copy(), rows[1].copy()

    def _last_rows(self) -> Output:
        rows = super()._last_rows()
        if self.setup.stateless:
            rows.append(("stateless", np.array([self.setup.owner], STATELESS)))
        return [*rows, ("nodes", self._nodes())] if self.setup.follows_nodes else rows

    def _nodes(self) -> Records:
        """Row n tells of oscillator n and of switch n, with NaN for one that does not exist."""
        work, start = self._work, self.setup.draws.rows(0)
        rows = np.zeros(max(self._N, len(start.beta)), NODE)
        (rows["point"], rows["replica"]), rows["node"] = self.setup.owner, np.arange(len(rows))
        share_on = np.clip(work.effects["time_on"] / self._counted, 0, 1)
        for name, values in {
            "omega": start.omega,
            "mean_frequency": work.phases["turned"].ravel()[: self._N] / self._counted,
            "beta": start.beta,
            "share_on": self._by_switch(self.summaries["mean_r_x"] if self._M == 1 else share_on),
        }.items():
            rows[name][: len(values)], rows[name][len(values) :] = values, np.nan
        return rows

    def _by_switch(self, blocks: Floats) -> Floats:
        return np.broadcast_to(blocks.ravel()[: self._M], self.setup.draws.x.shape[1])


def _with_one_switch(start: Draws, wiring: Wiring) -> tuple[Draws, Wiring]:
    """Let one switch stand for all, where they move alike."""
    if len((layer := wiring.feedback).starts):
        sums = np.bincount(layer.targets, layer.weights, len(start.omega)).astype(float)
        whole = Columns(np.array([0, len(sums)]), np.arange(len(sums), dtype=np.uint32), sums)
        wiring = wiring._replace(feedback=whole)
    return start._replace(beta=start.beta[:1], x=start.x[:1]), wiring


def _settings(setup: Setup, wiring: Wiring, start: Draws, same_lag: bool) -> Records:
    settings, dt, N = setup.settings, setup.settings.dt, len(start.omega)
    own_feedback, between = len(wiring.feedback.starts), wiring.switches
    own_fields = len(wiring.oscillators.starts) or (own_feedback and not settings.on_frequency)
    gains = np.bincount(between.targets, np.abs(between.weights), 1) if len(between.starts) else [1]
    own_keys = np.ndim(start.noise_key)
    reals = {
        "N": N,
        "M": len(start.x),
        "lag": start.beta[0],
        "counted_from": burn_in_steps(settings) * dt,
        # The median of a tiny system can lie far out in a tail, where a step could not follow.
        "frame": np.clip(np.median(start.omega), -0.75 / dt, 0.75 / dt),
        "kick": math.sqrt(2 * settings.noise * dt) / 4,
        "switch_gain": np.max(gains),
        "feedback_share": 1 / (N if own_feedback else LANES),
        "quadrature": _PARABOLAS @ (_WEIGHTS * dt / 2 * np.exp(dt * (_NODES - 1) / 2)),
        "decays": np.exp(-dt * np.arange(flips.PARTS + 1) / flips.PARTS),
    }
    counts = {
        "same_lag": same_lag,
        "stride": setup.stride[0],
        "own_keys": own_keys,
        "key": noise.key_after(0 if own_keys else int(start.noise_key), setup.noise_steps),
        "common_field": not own_fields,
        "follows_nodes": setup.follows_nodes or settings.pulses,
    }
    return settings_row(settings, reals, counts)
