"""Run many brief setups of the paper's model as one batch, whose making is most of their cost."""

import itertools
from collections.abc import Hashable, Iterator

import numpy as np

from hybridsim.kernels import schedule
from hybridsim.kernels.all_to_all import AllToAllBatch
from hybridsim.kernels.batch import are_equal, settings_row
from hybridsim.model.records import Output
from hybridsim.model.settings import Draws, Setup


def run_in_turn(setups: list[Setup]) -> Iterator[Output]:
    """Give all the records of each setup. None may have more replicas than a group holds."""
    for _, alike in itertools.groupby(setups, _kind):
        yield from _InTurn(list(alike)).run()


def _kind(setup: Setup) -> Hashable:
    """All that a batch settles once, for all its replicas."""
    settings, draws = setup[:2]
    absent = draws.eta_offsets is None, draws.r_x_range is None
    order = are_equal(draws.beta), absent[0] or draws.offsets.any()
    return draws.omega.shape, draws.x.shape, absent, order, settings.fast, settings.dt


class _InTurn(AllToAllBatch):
    """Each setup is a group of its own, and the settings change between the groups."""

    def __init__(self, setups: list[Setup]) -> None:
        self._setups, self._lanes = setups, len(setups[0].stride)
        draws, stride = Draws.joined(s.draws for s in setups), [s.stride for s in setups]
        super().__init__(
            setups[0]._replace(draws=draws, stride=np.concatenate(stride)), self._lanes
        )
        points, firsts = np.transpose([setup.owner for setup in setups])
        self.summaries["point"] = points.repeat(self._lanes)
        self.summaries["replica"] = np.add.outer(firsts, range(self._lanes)).ravel()

    def run(self) -> list[Output]:
        advance = AllToAllBatch.load(self.setup.settings.fast)
        shared = {"same_lag": self._settings["same_lag"][0]}
        finished, step = self._work.progress["finished"], self._work.group["step"]
        outputs = []
        for first, setup in zip(itertools.count(0, self._lanes), self._setups):
            settings, output = setup.settings, []
            row = settings_row(settings, shared, {})
            knots = schedule.tabulate(setup.schedules, settings)
            while finished[0] == first:  # A full buffer makes it pause.
                advance(row, knots, *self._arrays, settings.steps - int(step[0]))
                output += self._drain()
            outputs.append([*output, ("replicas", self.summaries[first : first + self._lanes])])
        self._refuse_overflow()
        return outputs
