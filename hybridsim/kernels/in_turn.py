"""Run many brief setups of the paper's model as one batch, whose making is most of their cost."""

import itertools
from collections.abc import Hashable, Iterator

import numpy as np

from hybridsim.kernels import schedule
from hybridsim.kernels.all_to_all import AllToAllBatch
from hybridsim.kernels.batch import are_equal, settings_row
from hybridsim.model.records import Output
from hybridsim.model.settings import Draws, Setup, group_size


def run_in_turn(setups: list[Setup]) -> Iterator[Output]:
    """Give all the records of each setup."""
    for _, alike in itertools.groupby(setups, _kind):
        yield from _InTurn(list(alike)).run()


def _kind(setup: Setup) -> Hashable:
    """All that a batch settles once, for all its replicas."""
    settings, draws = setup[:2]
    absent = draws.eta_offsets is None, draws.r_x_range is None
    sizes = draws.omega.shape, draws.x.shape
    return sizes, absent, are_equal(draws.beta), settings.fast, settings.dt


class _InTurn(AllToAllBatch):
    """Each setup fills whole groups, and the settings change between them."""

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
            row = settings_row(settings, shared, {})
            knots = schedule.tabulate(setup.schedules, settings)
            own = slice(number * self._each, (number + 1) * self._each)
            while finished[0] < own.stop:  # It pauses after each group, or at a full buffer.
                advance(row, knots, *self._arrays, settings.steps - int(step[0]))
                output += self._drain()
            outputs.append([*output, ("replicas", self.summaries[own])])
        self._refuse_overflow()
        return outputs
