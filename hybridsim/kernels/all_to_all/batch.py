"""Drive the kernel of the paper's model, which steps a group of replicas in vector lanes."""

import itertools
from collections.abc import Hashable, Iterator
from functools import cached_property

import numpy as np

from hybridsim.kernels import schedule
from hybridsim.kernels.all_to_all import stepper
from hybridsim.kernels.all_to_all.locked_core import every_phasor
from hybridsim.kernels.all_to_all.workspace import arranged, by_speed, new_workspace
from hybridsim.kernels.batch import Batch, Parameters, are_equal, gathered, settings_row
from hybridsim.kernels.views import Bundle
from hybridsim.model.records import Array, Floats, Output
from hybridsim.model.settings import Draws, Setup, group_size
from hybridsim.model.system import State


class AllToAllBatch(Batch):
    """Any number of replicas of one point, which run group after group."""

    _stepper = stepper.advance

    def __init__(self, setup: Setup, lanes: int | None = None) -> None:
        super().__init__(setup)
        (count, N), fast = setup.draws.omega.shape, setup.settings.fast
        lanes, same_lag = lanes or min(count, group_size(N, fast)), are_equal(setup.draws.beta)
        starts = arranged(setup, same_lag)
        self._settings = settings_row(setup.settings, {"same_lag": same_lag}, {})
        self._work = work = new_workspace(self.summaries, self._scores, lanes, starts, fast)
        self._arrays = starts, work
        self._kept = work[: work._fields.index("group_bytes")]
        self._step_work = lanes * (N + setup.draws.x.shape[1] + 64)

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
        """The number of each oscillator of the first replica, in the order of the fast path."""
        return by_speed(self.setup.draws.omega[:1], self._arrays[0].frame[:1]).ravel()

    def _checksum(self) -> float:
        group = self._work.group[0]
        u, W = group["switch_state"]["u"], group["switch_state"]["W"]
        return u.sum() + W.sum() + group["r_theta"].sum() + self.summaries["mean_r_theta"].sum()

    def _drain(self) -> Output:
        work, progress = self._work, self._work.progress[0]
        visits = gathered(work.visits, work.detectors["written"])
        samples = gathered(work.samples, progress["samples"])
        work.detectors["written"] = progress["samples"] = progress["full"] = 0
        return [("visits", visits), ("series", samples)]


def run_in_turn(setups: list[Setup]) -> Iterator[Output]:
    """Give all the records of each of many brief setups.

    Making a batch would be most of their cost, so neighbours of one kind share a batch.
    """
    for _, alike in itertools.groupby(setups, _kind):
        yield from _InTurn(list(alike)).run()


def _kind(setup: Setup) -> Hashable:
    """Give all that must be equal among the setups that share a batch."""
    settings, draws = setup[:2]
    absent = draws.eta_offsets is None, draws.r_x_range is None
    sizes = draws.omega.shape, draws.x.shape, draws.r_theta.shape
    return sizes, absent, are_equal(draws.beta), settings.fast, settings.dt, settings.contour


class _InTurn(AllToAllBatch):
    """A batch of several setups. Each fills whole groups, and the settings change between them."""

    def __init__(self, setups: list[Setup]) -> None:
        first, (each, N) = setups[0], setups[0].draws.omega.shape
        lanes = max(n for n in range(1, group_size(N, first.settings.fast) + 1) if each % n == 0)
        draws = Draws.joined(setup.draws for setup in setups)
        stride = np.concatenate([setup.stride for setup in setups])
        super().__init__(first._replace(draws=draws, stride=stride), lanes)
        self._setups, self._each = setups, each
        points, replicas = np.transpose([setup.owner for setup in setups])
        self.summaries["point"] = points.repeat(each)
        self.summaries["replica"] = np.add.outer(replicas, range(each)).ravel()

    def run(self) -> list[Output]:
        advance = AllToAllBatch.load(self.setup.settings.fast)
        shared = {"same_lag": self._settings["same_lag"][0]}
        finished, step = self._work.progress["finished"], self._work.group["step"]
        outputs = []
        for number, setup in enumerate(self._setups):
            settings, output = setup.settings, []
            knots = schedule.tabulate(setup.schedules, settings)
            parameters = Bundle(Parameters(settings_row(settings, shared, {}), knots))
            own = slice(number * self._each, (number + 1) * self._each)
            while finished[0] < own.stop:  # It pauses after each group, or at a full buffer.
                advance(parameters, *self._bundles[1:], settings.steps - int(step[0]))
                output += self._drain()
            outputs.append([*output, ("replicas", self.summaries[own])])
        self._refuse_overflow()
        return outputs
