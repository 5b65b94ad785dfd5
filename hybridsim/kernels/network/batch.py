"""Drive the network kernel from Python."""

import math

import numpy as np

from hybridsim.kernels import batch
from hybridsim.kernels.batch import Batch, are_equal, gathered
from hybridsim.kernels.network import flips, noise, stepper
from hybridsim.kernels.network.sparse import Columns
from hybridsim.kernels.network.workspace import Wiring, new_group, set_starts, wire
from hybridsim.kernels.simd import LANES
from hybridsim.model.records import NODE, STATELESS, Array, Floats, Output, Records
from hybridsim.model.settings import TOGETHER, Draws, Setup
from hybridsim.model.system import State

_EDGES_PER_NODE = 30  # that take as long to step as the node does
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
# The three parabolas through the start, middle and end of a step, at those nodes.
_PARABOLAS = np.array([_NODES * (_NODES - 1) / 2, 1 - _NODES**2, _NODES * (_NODES + 1) / 2])


class NetworkBatch(Batch):
    """Some replicas of one point, which share their graphs."""

    _stepper = stepper.advance

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings, starts = setup.settings, setup.draws
        wiring = setup.wiring or wire({}, settings.fast)
        same_lag = are_equal(starts.beta)
        alike = not (len(wiring.switches.starts) or len(wiring.drive.starts))
        if alike and same_lag and are_equal(starts.x) and are_equal(starts.offsets):
            starts, wiring = _with_one_switch(starts, wiring)
        self._N, self._M, self._wiring = starts.omega.shape[1], starts.x.shape[1], wiring
        self._settings = _settings(setup, wiring, starts, same_lag)
        self._counted = settings.duration - self._settings["counted_from"][0]
        common = alike and not len(wiring.feedback.starts) and not settings.pulses
        outputs = self.summaries, self._scores
        group = new_group(settings, wiring, starts, outputs, same_lag, common)
        self._work, self._arrays = (work := group.replicas), (wiring, group)
        set_starts(work, wiring, starts, settings, 0 if common else self._counted)
        self._kept = work[: work._fields.index("jumps")]
        edges = wiring.oscillators.sources.size + wiring.drive.sources.size
        each = edges + _EDGES_PER_NODE * (self._N + self._M + 8)
        self._step_work = each * (TOGETHER if group.joint.size else 1)

    @property
    def progress(self) -> float:
        return int(self._work.state["step"].sum()) / self.setup.settings.steps

    @property
    def x(self) -> Floats:
        return self._by_switch(self._work.switches["x"][0])

    @property
    def on(self) -> Array:
        return self._by_switch(self._work.switches["side"][0]) > 0

    def final_state(self) -> State:
        work, settings = self._work, self.setup.settings
        zeta, values = work.oscillators["zeta"][0].astype(float), work.feedback["value"][0].ravel()
        z = (zeta[:, 0] + 1j * zeta[:, 1]).ravel()[: self._N] ** 2
        fed_back = values[: self._N] if len(self._wiring.feedback.starts) else float(values[0])
        k, s = (settings.K, fed_back) if settings.on_frequency else (fed_back, 1.0)
        theta = np.angle(z * work.state[0]["rotor"])
        return State(theta, self.x, k, s)

    def _checksum(self) -> float:
        return self._work.state["sums"].sum() + self._work.switches["x"].sum()

    def _drain(self) -> Output:
        work = self._work
        visits = gathered(work.visits, work.detector["written"])
        samples = gathered(work.samples, work.state["samples"])
        work.detector["written"] = work.state["samples"] = 0
        return [("visits", visits), ("series", samples)]

    def _last_rows(self) -> Output:
        rows, (point, _) = super()._last_rows(), self.setup.owner
        if lacking := [(point, i) for i in self.setup.stateless if i in self.summaries["replica"]]:
            rows.append(("stateless", np.array(lacking, STATELESS)))
        followed = np.flatnonzero(self.setup.stride * self.setup.follows_nodes)
        return rows + [("nodes", self._nodes(int(i))) for i in followed]

    def _nodes(self, i: int) -> Records:
        """Row n tells of oscillator n and of switch n, with NaN for one that does not exist."""
        work, start, summary = self._work, self.setup.draws.rows(i), self.summaries[i]
        rows = np.zeros(max(self._N, len(start.beta)), NODE)
        rows["point"], rows["replica"] = summary["point"], summary["replica"]
        rows["node"] = np.arange(len(rows))
        share_on = np.clip(work.effects["time_on"][i] / self._counted, 0, 1)
        for name, values in {
            "omega": start.omega,
            "mean_frequency": work.phases["turned"][i].ravel()[: self._N] / self._counted,
            "beta": start.beta,
            "share_on": self._by_switch(summary["mean_r_x"] if self._M == 1 else share_on),
        }.items():
            rows[name][: len(values)], rows[name][len(values) :] = values, np.nan
        return rows

    def _by_switch(self, blocks: Floats) -> Floats:
        return np.broadcast_to(blocks.ravel()[: self._M], self.setup.draws.x.shape[1])


def _with_one_switch(starts: Draws, wiring: Wiring) -> tuple[Draws, Wiring]:
    """Let one switch stand for all, where they move alike."""
    if len((layer := wiring.feedback).starts):
        sums = np.bincount(layer.targets, layer.weights, starts.omega.shape[1]).astype(float)
        whole = Columns(np.array([0, len(sums)]), np.arange(len(sums), dtype=np.uint32), sums)
        wiring = wiring._replace(feedback=whole)
    return starts.with_one_switch(), wiring


def _settings(setup: Setup, wiring: Wiring, starts: Draws, same_lag: bool) -> Records:
    """Make the stepper's settings, with a row for each replica."""
    settings, dt, N = setup.settings, setup.settings.dt, starts.omega.shape[1]
    own_feedback, between = len(wiring.feedback.starts), wiring.switches
    own_fields = len(wiring.oscillators.starts) or (own_feedback and not settings.on_frequency)
    gains = np.bincount(between.targets, np.abs(between.weights), 1) if len(between.starts) else [1]
    own_keys = starts.noise_key.ndim > 1
    reals = {
        "N": N,
        "M": starts.x.shape[1],
        "lag": 0.0,
        "counted_from": batch.burn_in_steps(settings) * dt,
        "frame": 0.0,
        "r_x_range": np.zeros(2),
        "kick": math.sqrt(2 * settings.noise * dt) / 4,
        # Halfway through a step, a phase has had half of its kick, and so only a quarter of that
        # kick's variance. The quarter that it lacks would have weakened the pull by this factor.
        "pull_per_k": dt / 2 * math.exp(-settings.noise * dt / 4),
        "switch_gain": np.max(gains),
        "feedback_share": 1 / (N if own_feedback else LANES),
        "quadrature": _PARABOLAS @ (_WEIGHTS * dt / 2 * np.exp(dt * (_NODES - 1) / 2)),
        "decays": np.exp(-dt * np.arange(flips.SUBSTEPS + 1) / flips.SUBSTEPS),
    }
    counts = dict.fromkeys(("stride", "key", "follows_nodes"), 0)
    counts |= {
        "same_lag": same_lag,
        "own_feedback": own_feedback > 0,
        "common_field": not own_fields,
    }
    counts["steps_per_draw"] = noise.steps_per_draw(N, settings.fast)
    rows = batch.settings_row(settings, reals, counts).repeat(len(starts.x))
    # The median of a tiny system can lie far out in a tail, where a step could not follow.
    medians = np.median(batch.distinct_rows(starts.omega), axis=1)
    rows["frame"] = np.clip(medians, -0.75 / dt, 0.75 / dt)
    rows["lag"], rows["stride"] = starts.beta[:, 0], setup.stride
    rows["r_x_range"] = starts.ranges
    keys = [0] if own_keys else starts.noise_key
    rows["key"] = [noise.key_after(int(key), setup.noise_steps) for key in keys]
    rows["follows_nodes"] = settings.pulses or (setup.stride > 0) * setup.follows_nodes
    return rows
