"""Drive the kernel of the paper's model, which steps a group of replicas in vector lanes."""

import numpy as np

from hybridsim.kernels import stepper
from hybridsim.kernels.batch import Batch, distinct_rows, gathered, settings_row
from hybridsim.kernels.workspace import Starts, new_workspace
from hybridsim.model.records import Array, Floats, Records
from hybridsim.model.settings import Setup, group_size
from hybridsim.model.system import State


class AllToAllBatch(Batch):
    _stepper = stepper.advance

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        (count, N), M, fast = (
            setup.draws.omega.shape,
            setup.draws.beta.shape[1],
            setup.settings.fast,
        )
        beta, lanes = distinct_rows(setup.draws.beta), min(count, group_size(N, fast))
        same_lag = bool(np.all(beta == beta[:, :1]))
        self._settings = settings_row(setup.settings, {"same_lag": same_lag}, {})
        self._work = work = new_workspace(self.summaries, self._scores, lanes, N, M, fast)
        self._arrays = _arranged(setup, same_lag), work
        self._kept = work[: work._fields.index("group_bytes")]
        self._step_work = lanes * (N + M + 64)

    @property
    def progress(self) -> float:
        finished, step = int(self._work.progress["finished"][0]), int(self._work.group["step"][0])
        live = min(len(self._work.detectors), len(self.summaries) - finished)
        return finished + live * step / self.setup.settings.steps

    def final_state(self) -> State:
        field, switch_state = self._work.group[0]["field"], self._work.group[0]["switch_state"]
        zeta, start = self._work.oscillators[0]["zeta"], self.setup.draws.rows(0)
        z = (zeta[:, 0] + 1j * zeta[:, 1]).ravel()[: len(start.omega)] ** 2
        drive = (complex(*switch_state["W"][:, 0]) * np.exp(-1j * start.beta)).imag
        offset = start.x - (start.x.min() + start.x.max()) / 2
        x = switch_state["u"][0] + drive + switch_state["memory"] * offset
        return State(np.angle(z * complex(*field["rotor"][:, 0])), x, field["k"][0])

    def _checksum(self) -> float:
        group = self._work.group[0]
        u, W = group["switch_state"]["u"], group["switch_state"]["W"]
        return u.sum() + W.sum() + group["r_theta"].sum() + self.summaries["mean_r_theta"].sum()

    def _drain(self) -> tuple[Records, Records]:
        work, progress = self._work, self._work.progress[0]
        visits = gathered(work.visits, work.detectors["written"])
        samples = gathered(work.samples, progress["samples"])
        work.detectors["written"] = progress["samples"] = progress["full"] = 0
        return visits, samples


def _arranged(setup: Setup, same_lag: bool) -> Starts:
    """Put the draws in the stepper's order. What all replicas share is sorted and kept once."""
    settings, draws, stride = setup[:3]
    omega, beta, x = map(distinct_rows, (draws.omega, draws.beta, draws.x))
    theta, frame = draws.theta, _frames(omega, settings.dt)
    if settings.fast:
        order = _order(-np.abs(omega - frame[:, None]))
        omega, theta = _in_order(omega, order), _in_order(theta, order)
    if same_lag:
        x = np.sort(x)
    else:
        order = _order(beta % (2 * np.pi))
        beta, x = _in_order(beta, order), _in_order(x, order)
    arrays = omega, theta, beta, x, draws.k, draws.r_theta, np.broadcast_to(frame, draws.k.shape)
    contiguous = (np.require(array, np.float64, ["C", "A", "W"]) for array in arrays)
    return Starts._make([*contiguous, np.array(stride, np.int64)])


def _order(keys: Floats) -> Array:
    """Each row's stable order. NumPy's unstable sort is far quicker, and the same without ties."""
    order = np.argsort(keys)
    ordered = _in_order(keys, order)
    tied = np.any(ordered[:, 1:] == ordered[:, :-1], axis=1)
    order[tied] = np.argsort(keys[tied], kind="stable")
    return order


def _in_order(values: Floats, order: Array) -> Floats:
    if len(order) == 1:
        return values.take(order[0], axis=1)
    rows = np.arange(len(values))[:, None] * values.shape[1]
    return values.take(order + rows)  # Twice as quick as `take_along_axis`.


def _frames(omega: Floats, dt: float) -> Floats:
    """Each replica's turning frame: its median frequency, about which Z varies slowest.

    In a tiny system the median can lie far out in a Lorentzian tail. The frame then stays with
    the slower of the middle two oscillators, and within what a step can follow.
    """
    N = omega.shape[1]
    low, high = np.sort(omega, axis=1)[:, [(N - 1) // 2, N // 2]].T
    slower = np.where(np.abs(low) < np.abs(high), low, high)
    return np.clip(np.where((high - low) * dt > 2, slower, (low + high) / 2), -3 / dt, 3 / dt)
