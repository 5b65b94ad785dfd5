"""A *task* takes one unit, a run of a point's replicas, a bounded way further.

It touches no file, so a thread, a helper process or a user's executor can do it.
"""

import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hybridsim.methods import sampler_of
from hybridsim.model.records import Output, by_replica
from hybridsim.simulation.point import Unit

_MOST_BYTES = 2**22
_TIMES_SETUP = 10

# glibc hands freed memory back, so that each task would fault in its arrays anew. Once it has freed
# a block this large, it keeps up to twice as much.
np.empty(2**24, np.uint8)


class Simulation:
    """A unit under way: one piece of its method's `Work` after another.

    A checkpoint is the number of finished replicas, and then the state of any piece in progress.
    """

    def __init__(self, unit: Unit, checkpoint: bytes = b"") -> None:
        self._unit, self._done = unit, int.from_bytes(checkpoint[:8])
        self._under_way = True
        self._begin()
        if checkpoint[8:]:
            self._work.restore(checkpoint[8:])

    @property
    def finished(self) -> bool:
        return self._done == len(self._unit.replicas)

    @property
    def progress(self) -> float:
        """How many replicas' worth of the work is done."""
        return self._done + (self._work.progress if self._under_way else 0)

    def advance(self) -> Output:
        """Go on for a fraction of a second, and give the new records."""
        if not self._under_way:
            self._begin()
        output, self._under_way = self._work.advance(), not self._work.finished
        self._done += 0 if self._under_way else self._size
        return output

    def checkpoint(self) -> bytes:
        return self._done.to_bytes(8) + (self._work.save() if self._under_way else b"")

    def _begin(self) -> None:
        point, replicas = self._unit
        self._work, self._size = sampler_of(point).begin(Unit(point, replicas[self._done :]))


class Task(NamedTuple):
    """The order to go on with a unit for about so many `seconds`."""

    unit: Unit
    checkpoint: bytes  # from the task before, or empty
    seconds: float


class Outcome(NamedTuple):
    """What a task brings back."""

    output: Output
    checkpoint: bytes  # empty once the unit is finished
    progress: float  # of the unit so far, in replicas
    software: str


def run_task(task: Task, go_on: Callable[[float], bool] = lambda progress: True) -> Outcome:
    """Do a task until its unit ends, its time is up, its records are many or `go_on` says no."""
    point, begun = task.unit.point, time.monotonic()
    simulation, nbytes, wanted = Simulation(task.unit, task.checkpoint), 0, True
    # Every task sets its replica up again, which must not come to be most of the work.
    deadline = begun + max(task.seconds, _TIMES_SETUP * (time.monotonic() - begun))
    pieces = defaultdict(list)
    while wanted and not simulation.finished:
        for table, records in simulation.advance():
            if len(records):
                pieces[table].append(records)
            nbytes += records.nbytes
        wanted = go_on(simulation.progress) and nbytes < _MOST_BYTES and time.monotonic() < deadline
    # Joined here, the rows cost the one thread that saves them far less.
    output = [(table, by_replica(own)) for table, own in pieces.items()]
    checkpoint = b"" if simulation.finished else simulation.checkpoint()
    return Outcome(output, checkpoint, simulation.progress, sampler_of(point).software(point))


def run_together(units: list[Unit]) -> Iterator[Outcome]:
    """Finish some brief units. Setting each up by itself would take most of their time."""
    for sampler, group in itertools.groupby(units, lambda unit: sampler_of(unit.point)):
        outputs = sampler.run_each(own := list(group))
        for (point, replicas), output in zip(own, outputs, strict=True):
            yield Outcome(output, b"", len(replicas), sampler.software(point))
