"""A worker's task: take one job a bounded way further. It touches no file, so it can be remote."""

import time
from collections.abc import Callable
from typing import NamedTuple

from hybridsim.engines import engine_of
from hybridsim.engines.interface import Job, Output

_MOST_BYTES = 2**22


class Task(NamedTuple):
    job: Job
    checkpoint: bytes  # from the task before, or empty
    seconds: float


class Outcome(NamedTuple):
    output: Output
    checkpoint: bytes  # empty once the job is finished
    progress: float  # of the job so far, in replicas
    software: str


def run_task(task: Task, go_on: Callable[[float], bool] = lambda progress: True) -> Outcome:
    """Run until the job ends, the time is up, the records are many or `go_on` says no."""
    engine, deadline = engine_of(task.job.point), time.monotonic() + task.seconds
    simulation = engine.start(task.job, task.checkpoint)
    output: Output = []
    nbytes, checkpoint = 0, b""
    while not simulation.finished and not checkpoint:
        output += (new := simulation.advance())
        nbytes += sum(records.nbytes for _, records in new)
        wanted = go_on(simulation.progress) and nbytes < _MOST_BYTES and time.monotonic() < deadline
        if not wanted and not simulation.finished:
            rest, checkpoint = simulation.checkpoint()
            output += rest
    return Outcome(output, checkpoint, simulation.progress, engine.software())
