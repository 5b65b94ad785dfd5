"""The engine of the paper's model."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hybridsim.kernels import require_compiler
from hybridsim.model.records import Output
from hybridsim.model.settings import Draws, Setup, group_size
from hybridsim.simulation.engine import Engine
from hybridsim.simulation.point import Point, Unit
from hybridsim.simulation.settled import SettledStart
from hybridsim.theory.synchrony import Phasors

if TYPE_CHECKING:
    from hybridsim.kernels.batch import Batch

# Costs follow the measurements in docs/performance.md.
_GROUP_STEP, _REPLICA_STEP = 150, 8
_SPREAD_LAGS_STEP, _EACH_SWITCH, _EACH_FAST_SWITCH = 240, 0.4, 0.15
_SETUP_STEPS = 150
# The fewer oscillators are locked, the more the fast path has to step.
_FAST_OSCILLATOR = {"S-On": 0.1, "S-P": 0.13, "I-Off": 0.4, "random": 0.25}
# Such large replicas gain so little from a group that an even share of the work comes first.
_ALONE_FROM = 8192
_BYTES_PER_VALUE = 100
_WORTH_COMPILING = 2**15  # frequencies in a batch, for which a settled start is solved


def compiled_phasors() -> Phasors:
    """Give the quicker twin of `theory.synchrony.phasors`, which has to be compiled."""
    require_compiler()
    from hybridsim.kernels.steady_phasors import phasors

    return phasors


class AllToAll(Engine):
    sources = ("simulation/all_to_all.py",)

    def batch_size(self, N: int, M: int) -> int:
        return sys.maxsize

    def group_size(self, point: Point) -> int:
        N = point.model.sizes[0]
        return 1 if N >= _ALONE_FROM else group_size(N, point.settings.fast)

    def cost(self, point: Point) -> float:
        """Switches that differ are taken to be in S-P, where they cost most."""
        (N, M), fast = point.model.sizes, point.settings.fast
        each = _EACH_FAST_SWITCH if fast else _EACH_SWITCH
        switches = _SPREAD_LAGS_STEP + each * M if point.model.staggered else 0
        oscillators = N * _FAST_OSCILLATOR[point.state] if fast else N
        step = round(_GROUP_STEP / group_size(N, fast) + _REPLICA_STEP + oscillators + switches)
        return (point.settings.steps + _SETUP_STEPS) * step

    def memory(self, point: Point, runs: int) -> float:
        return runs * _BYTES_PER_VALUE * sum(point.model.sizes)

    def setup(self, unit: Unit, draws: Draws | None = None) -> Setup:
        point, replicas = unit
        solves = not draws and point.case.initial.settled and point.model.frequencies.is_random
        if solves and len(replicas) * point.model.sizes[0] >= _WORTH_COMPILING:
            draws = SettledStart(point.case, point.seed, compiled_phasors()).draws(replicas)
        return super().setup(unit, draws)

    def run_each(self, setups: list[Setup]) -> Iterator[Output]:
        from hybridsim.kernels.all_to_all.batch import run_in_turn

        return run_in_turn(setups)

    def batch_class(self) -> "type[Batch]":
        from hybridsim.kernels.all_to_all.batch import AllToAllBatch

        return AllToAllBatch
