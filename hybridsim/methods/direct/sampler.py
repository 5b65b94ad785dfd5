"""Run the replicas of the direct method. Each is one ordinary run."""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np

from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.errors import HybridsimWarning
from hybridsim.methods.interface import Footprint, Reader, Sampler, Work
from hybridsim.model.records import SUMMARY, VISIT, Output, Records
from hybridsim.model.settings import Setup
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point, Unit, start_of

DWELLS_PER_VISIT = 7
"""Where systems flicker most, a visit lasts about this many min_dwell."""


class Direct(Sampler):
    """The sampler that steps each replica through the whole duration, and records its visits."""

    def conflicts(self, case: Case) -> Iterator[Fault]:
        yield from start_of(case).conflicts()
        if case.time.burn_in >= case.duration:
            yield Fault(
                ("time", "burn_in"),
                f"{case.time.burn_in:g} leaves nothing of the duration, {case.duration:g}, which "
                "includes it. Shorten burn_in or lengthen duration.",
            )

    def cost(self, point: Point) -> float:
        aged = (point.case.time.ageing or 0) / point.settings.duration
        return engine_of(point.settings).cost(point) * (1 + aged)

    def footprint(self, point: Point) -> Footprint:
        most = point.settings.duration // point.settings.min_dwell
        visits = np.array([min(most, 1 + most / DWELLS_PER_VISIT), most])
        disk, disk_at_most = (SUMMARY.itemsize + visits * VISIT.itemsize).tolist()
        memory = engine_of(point.settings).memory(point, self.group_size(point))
        return Footprint(disk, disk_at_most, memory)

    def group_size(self, point: Point) -> int:
        return engine_of(point.settings).group_size(point)

    def begin(self, unit: Unit) -> tuple[Work, int]:
        engine = engine_of(unit.point.settings)
        batch = engine.first_batch(unit)
        return engine.batch_class()(engine.setup(batch)), len(batch.replicas)

    def run_each(self, units: list[Unit]) -> Iterator[Output]:
        for engine, own in itertools.groupby(units, lambda unit: engine_of(unit.point.settings)):
            yield from engine.run_each(list(map(engine.setup, own)))

    def shown_run(self, unit: Unit, stored: Reader, until: float = 0) -> Setup:
        return engine_of(unit.point.settings).setup(unit)

    def check_replay(self, unit: Unit, stored: Reader, visits: Records) -> None:
        if len(before := stored("visits")) and not np.array_equal(visits, before):
            warnings.warn(
                f"The replay of replica {unit.replicas[0]} parts from the stored one. It has the "
                "same draws, but another processor or release rounds differently, and chaos "
                "amplifies that. Replay it where it was run for the same visits.",
                HybridsimWarning,
                stacklevel=3,
            )
