"""Helper processes, to which the threads of a large run hand their tasks.

The kernels release the interpreter's lock, but draws, graphs and searches hold it, and many threads
would queue for it. A helper is a fresh interpreter: a fork is unsafe beside threads, and the pools
of `multiprocessing` would run the user's script again, and could not stop a task at a checkpoint.
"""

import logging
import os
import pickle
import queue
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from hybridsim.errors import InputError
from hybridsim.methods import method_of
from hybridsim.running import signals
from hybridsim.running.cores import spare_memory
from hybridsim.running.costs import memory_per_thread
from hybridsim.running.tasks import Outcome, Task
from hybridsim.running.units import cost
from hybridsim.simulation.engine import SECONDS_PER_COST
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.layers import edge_counts
from hybridsim.simulation.point import Point, Unit

_VARIABLE = "HYBRIDSIM_PROCESSES"
# A helper takes a second to start. The core-seconds that repay that fall as the threads grow.
_WORTH_SHARED_OUT, _WORTH_AT_LEAST = 240, 20
_BYTES_EACH = 3e8  # One takes 200 MB, of which it shares much with the others.
# Each helper would need its own copy of a shared graph, and a large one leaves little Python to do.
_MOST_SHARED_EDGES = 200_000
_REPORT_SECONDS = 1.0
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_LOST = (OSError, EOFError, pickle.UnpicklingError)

_log = logging.getLogger(__name__)


def helpers_for(units: list[Unit], threads: int) -> int:
    """Decide how many of the threads get a helper."""
    if (wanted := os.getenv(_VARIABLE, "")) and not (wanted.isascii() and wanted.isdecimal()):
        raise InputError(f"{_VARIABLE} is {wanted!r}. Give a whole number, or unset it.")
    if os.name != "posix" or not sys.executable or (threads == 1 and not wanted):
        return 0
    if wanted:
        return min(int(wanted), threads)
    seconds = sum(map(cost, units)) * SECONDS_PER_COST
    if seconds < max(_WORTH_SHARED_OUT / threads, _WORTH_AT_LEAST):
        return 0
    points = [unit.point for unit in units]
    if max(map(_shared_edges, points)) > _MOST_SHARED_EDGES:
        return 0
    room = spare_memory() - threads * memory_per_thread(points)
    return max(0, min(threads, int(room / _BYTES_EACH)))


def _shared_edges(point: Point) -> float:
    layers = point.model.layers
    return sum(n for name, n in edge_counts(point.model).items() if not layers[name].is_random)


class Helpers:
    """Tasks have no side effects, so a thread does its own if no helper is free, or one is lost."""

    def __init__(self) -> None:
        self._all: list[subprocess.Popen[bytes]] = []
        self._free: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()

    def start(self, count: int, points: list[Point]) -> None:
        """Start helpers, and keep those that have this process's code and compiled kernels."""
        if not count:
            return
        kinds = list({(method_of(p).version(p), p.settings.fast): p for p in points}.values())
        command = [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        # A signal to the whole job is for this process, which has the helpers save their work.
        with signals.blocked(), suppress(OSError):
            for _ in range(count):
                self._all.append(subprocess.Popen(command, env=environment, **pipes))
        for helper in self._all:
            with suppress(*_LOST):
                _send(helper.stdin, kinds)
        for helper in self._all:
            with suppress(*_LOST):
                if _receive(helper.stdout) == [method_of(p).software(p) for p in kinds]:
                    self._free.put(helper)

    def call(
        self, work: Callable[..., Outcome], task: Task, go_on: Callable[[float], bool]
    ) -> Outcome:
        try:
            helper = self._free.get_nowait()
        except queue.Empty:
            return work(task, go_on)
        try:
            _send(helper.stdin, (work, task))
            while not isinstance(answer := _receive(helper.stdout), Outcome | Exception):
                _send(helper.stdin, go_on(answer))
        except _LOST:
            _log.warning("note: A helper process was ended from outside. A thread takes its place.")
            return work(task, go_on)
        self._free.put(helper)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        for helper in self._all:
            helper.kill()
        for helper in self._all:
            with suppress(OSError), helper:
                pass


def serve() -> None:
    """Be a helper, until the pipes close."""
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Nothing else may write to that pipe.
    reported = 0.0

    def go_on(progress: float) -> bool:
        nonlocal reported
        if time.monotonic() - reported < _REPORT_SECONDS:
            return True
        reported = time.monotonic()
        _send(answers, float(progress))
        return bool(_receive(requests))

    with suppress(*_LOST):
        points = _receive(requests)
        if all(engine_of(p.settings).load_if_cached(p.settings) for p in points):
            _send(answers, [method_of(p).software(p) for p in points])
            while True:
                work, task = _receive(requests)
                try:
                    _send(answers, work(task, go_on))
                except Exception as error:
                    _send(answers, error)
    os._exit(0)  # Nothing is left to write, and a closed pipe would be complained of.


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _receive(pipe: IO[bytes] | None) -> Any:
    assert pipe
    return pickle.load(pipe)
