"""A worker's job: take one unit a bounded way further. It touches no file, so it can be remote."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybridsim.config.schema import Series
from hybridsim.kernels.batch import Batch, Produced
from hybridsim.model.records import Array, Records
from hybridsim.plan.draws import draw
from hybridsim.work.units import Unit

_MOST_BYTES = 2**22


class Task(NamedTuple):
    seed: int
    series: Series
    unit: Unit
    state: bytes  # from the leg before, or empty
    seconds: float


class Progress(NamedTuple):
    rows: list[tuple[str, Records]]  # after their table's name
    state: bytes  # empty once the unit is finished
    steps: int  # of the unit so far, summed over its replicas


def start_batch(seed: int, unit: Unit, stride: Array) -> Batch:
    point, replicas = unit
    draws = draw(seed, point.model, point.initial, replicas)
    return Batch(point.settings, draws, stride, point.schedules, point.number, replicas.start)


def run_task(task: Task, go_on: Callable[[int], bool] = lambda steps: True) -> Progress:
    """Run until the unit ends, the time is up, the rows are many or `go_on(steps)` is false."""
    (point, replicas), deadline = task.unit, time.monotonic() + task.seconds
    stride = np.zeros(len(replicas), int)
    stride[[i - replicas.start for i in task.series.replicas if i in replicas]] = 1
    batch = start_batch(task.seed, task.unit, stride * point.settings.stride(task.series.interval))
    if task.state:
        batch.restore(task.state)
    produced: list[Produced] = []
    nbytes = 0
    for rows in batch.run():
        if rows:
            produced.append(rows)
            nbytes += rows.visits.nbytes + rows.samples.nbytes
        wanted = go_on(batch.steps_taken) and nbytes < _MOST_BYTES and time.monotonic() < deadline
        if not wanted and not batch.finished:
            produced.append(batch.drain())
            break
    tables = [pair for rows in produced for pair in zip(("visits", "series"), rows, strict=True)]
    if batch.finished:
        return Progress([*tables, ("replicas", batch.summaries)], b"", batch.steps_taken)
    return Progress(tables, batch.save(), batch.steps_taken)
