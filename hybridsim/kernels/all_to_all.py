"""Drive the kernel of the paper's model, which steps a group of replicas in vector lanes."""

from functools import cached_property

import numpy as np

from hybridsim.kernels import stepper
from hybridsim.kernels.batch import Batch, distinct_rows, gathered, settings_row
from hybridsim.kernels.fast.nodes import every_phasor
from hybridsim.kernels.many_switches import Switches, likeness
from hybridsim.kernels.workspace import Starts, new_workspace
from hybridsim.model.records import Array, Floats, Records
from hybridsim.model.settings import Draws, Setup, group_size, middle_two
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

    @property
    def x(self) -> Floats:
        if not self.progress:
            return self.setup.draws.rows(0).x
        state, (lag, x_0, offsets) = self._work.group[0]["switch_state"], self._switches
        drive, memory = (complex(*state["W"][:, 0]) * lag).imag, state["memory"]
        return np.asarray(state["u"][0] + drive + memory * x_0 - (1 - memory) * offsets)

    def final_state(self) -> State:
        start, group = self.setup.draws.rows(0), self._work.group[0]
        if not self.progress:
            return State(np.angle(np.exp(1j * start.theta)), start.x, start.k)
        blocks, N, field = self._work.oscillators[0], len(start.omega), group["field"]
        if self.setup.settings.fast:
            z = np.empty(N, complex)
            z[self._places] = every_phasor(group["ensemble"]["cores"][0], blocks)[:N]
        else:
            z = (blocks["zeta"][:, 0] + 1j * blocks["zeta"][:, 1]).ravel()[:N] ** 2
        return State(np.angle(z * complex(*field["rotor"][:, 0])), self.x, field["k"][0])

    @cached_property
    def _switches(self) -> tuple[Array, Floats, Floats]:
        """The first replica's e^{−iβ}, x(0) − u(0) and offsets, in the user's order."""
        start = self.setup.draws.rows(0)
        x_0 = start.x - (start.x.min() + start.x.max()) / 2
        return np.exp(-1j * start.beta), x_0, start.offsets

    @cached_property
    def _places(self) -> Array:
        """The number of each of its oscillators, in the order of the fast path."""
        return _by_speed(self.setup.draws.omega[:1], self._arrays[0].frame[:1]).ravel()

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
    omega, theta = distinct_rows(draws.omega), draws.theta
    frame = _frames(omega, settings.dt)
    if settings.fast:
        order = _by_speed(omega, frame)
        omega, theta = _in_order(omega, order), _in_order(theta, order)
    switches, frame = _sorted_switches(draws, same_lag), np.broadcast_to(frame, draws.k.shape)
    arrays = omega, theta, *switches, draws.ranges, draws.k, draws.r_theta, frame
    contiguous = (np.require(array, np.float64, ["C", "A", "W"]) for array in arrays)
    return Starts._make([*contiguous, np.array(stride, np.int64)])


def _by_speed(omega: Floats, frame: Floats) -> Array:
    return _order(np.abs(omega - frame[:, None]), falling=True)


def _sorted_switches(draws: Draws, same_lag: bool) -> Switches:
    beta, offsets, x = map(distinct_rows, (draws.beta, draws.offsets, draws.x))
    if not same_lag:
        order = _order(likeness(beta, offsets if offsets.any() else None), falling=False)
    elif offsets.any():
        order = np.lexsort(np.broadcast_arrays(x, offsets))
        order += x.shape[1] * np.arange(len(order))[:, None]
    else:
        return beta, offsets, np.sort(x)
    offsets = _in_order(offsets, order) if offsets.any() else offsets
    return _in_order(beta, order), offsets, _in_order(x, order)


def _order(keys: Floats, falling: bool) -> Array:
    """Give each row's stable order, as places in the whole array. No key may be negative.

    Sorting values is far quicker than sorting places, so each key carries its place in its last
    bits. Keys that differ only there are then put right: two are swapped, more are sorted anew.
    """
    size, bits, sign = keys.shape[1], keys.size.bit_length(), -1 if falling else 1
    packed = np.ascontiguousarray(keys).view(np.int64) >> bits
    packed *= sign * 2**bits
    packed.ravel()[:] += np.arange(keys.size)
    packed.sort()
    order, rough = (packed & 2**bits - 1).ravel(), np.right_shift(packed, bits, out=packed).ravel()
    close = np.flatnonzero(rough[1:] == rough[:-1])
    close = close[close % size < size - 1]
    wrong = close[sign * keys.take(order[close]) > sign * keys.take(order[close + 1])]
    order[wrong], order[wrong + 1] = order[wrong + 1], order[wrong]
    for i in set(close[1:][np.diff(close) == 1] // size):
        order[i * size : (i + 1) * size] = i * size + np.argsort(sign * keys[i], kind="stable")
    return order.reshape(keys.shape)


def _in_order(values: Floats, order: Array) -> Floats:
    if len(order) == 1:
        return values.take(order[0], axis=1)
    return values.take(order if len(values) > 1 else order % values.size)


def _frames(omega: Floats, dt: float) -> Floats:
    """Each replica's turning frame: its median frequency, about which Z varies slowest.

    In a tiny system the median can lie far out in a Lorentzian tail. The frame then stays with
    the slower of the middle two oscillators, and within what a step can follow.
    """
    low, high = middle_two(omega)
    slower = np.where(np.abs(low) < np.abs(high), low, high)
    return np.clip(np.where((high - low) * dt > 2, slower, (low + high) / 2), -3 / dt, 3 / dt)
