"""Count the cores and memory, and start the helper processes that take a large run's tasks.

The kernels release the interpreter's lock, but draws, graphs and searches hold it, and many threads
would queue for it. A helper is a fresh interpreter from loky: a fork is unsafe beside threads, and
the pools of `multiprocessing` would run the user's script again.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path

import loky

from hybridsim.errors import InputError
from hybridsim.methods import sampler_of
from hybridsim.running import signals
from hybridsim.running.costs import memory_per_thread
from hybridsim.running.tasks import Outcome, Task, run_task
from hybridsim.simulation.engine import SECONDS_PER_COST
from hybridsim.simulation.layers import edge_counts
from hybridsim.simulation.point import Point

_VARIABLE = "HYBRIDSIM_PROCESSES"
# A helper takes a second to start. The core-seconds that repay that fall as the threads grow.
_WORTH_SHARED_OUT, _WORTH_AT_LEAST = 240, 20
_BYTES_EACH = 3e8  # One takes 200 MB, of which it shares much with the others.
# Each helper would need its own copy of a shared graph, and a large one leaves little Python to do.
_MOST_SHARED_EDGES = 200_000
# A helper cannot report progress or be told to stop, so its tasks are short.
_TASK_SECONDS, _PATIENCE = 2.0, 3.0
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# Slurm, PBS Pro, SGE and LSF.
_ALLOCATIONS = ("SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")
_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_cores() -> int:
    """Count the cores, within the CPU affinity, the scheduler's allocation and any quota."""
    allocated = (int(text) for name in _ALLOCATIONS if (text := os.getenv(name, "")).isdecimal())
    return min(limit for limit in (int(loky.cpu_count()), *allocated) if limit > 0)


def spare_memory() -> float:
    """Give the bytes that this process may still take, or 0 if a job's limit cannot be seen."""
    import resource  # Windows lacks it.

    limits = list(_memory_limits())
    if not limits and any(map(os.getenv, (*_ALLOCATIONS, "SLURM_JOB_ID"))):
        return 0
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    used = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return min([installed, *limits]) - used * (1 if sys.platform == "darwin" else 1024)


def _memory_limits() -> Iterator[int]:
    for name, times in (("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", available_cores())):
        if (text := os.getenv(name, "")).isdecimal() and int(text):
            yield int(text) * times * 2**20
    for group in _control_groups():
        for path in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # No limit reads "max", or a huge number.
                if (limit := int((_CGROUPS / path).read_text())) < 2**60:
                    yield limit


def _control_groups() -> set[Path]:
    """Find this process's control groups and their ancestors, in both layouts."""
    groups = {Path()}
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                own = Path(name.lstrip("/"))
                groups |= {own, *own.parents}
    return groups


def helpers_for(points: list[Point], cost: float, threads: int) -> int:
    """Decide how many of the threads get a helper, for work of this `cost` at some points."""
    if (wanted := os.getenv(_VARIABLE, "")) and not (wanted.isascii() and wanted.isdecimal()):
        raise InputError(f"{_VARIABLE} is {wanted!r}. Give a whole number, or unset it.")
    if os.name != "posix" or (threads == 1 and not wanted):
        return 0
    if wanted:
        return min(int(wanted), threads)
    if cost * SECONDS_PER_COST < max(_WORTH_SHARED_OUT / threads, _WORTH_AT_LEAST):
        return 0
    if max(map(_shared_edges, points)) > _MOST_SHARED_EDGES:
        return 0
    room = spare_memory() - threads * memory_per_thread(points)
    return max(0, min(threads, int(room / _BYTES_EACH)))


def _shared_edges(point: Point) -> float:
    layers = point.model.layers
    return sum(n for name, n in edge_counts(point.model).items() if not layers[name].is_random)


class Helpers:
    """Some helper processes, which do tasks for the threads.

    Tasks have no side effects, so a thread does its own if no helper is free, or one is lost.
    Once `halt` is set, the threads give up waiting for their helpers.
    """

    def __init__(self, count: int, halt: threading.Event) -> None:
        self._pool, self._free, self._halt = None, threading.Semaphore(0), halt
        self._lost, self._lock = False, threading.Lock()
        if not count:
            return
        with suppress(OSError):  # Not every machine lets a job have processes or semaphores.
            with signals.blocked():
                prepare = partial(_prepare_helper, os.getpid())
                pool = loky.ProcessPoolExecutor(count, initializer=prepare, env=_ONE_THREAD)
            with signals.blocked():  # Making the pool has let some signals through again.
                pool.submit(int)  # The first task starts the processes.
            self._pool, self._free = pool, threading.Semaphore(count)

    def call(self, task: Task, go_on: Callable[[float], bool]) -> Outcome:
        """Do a task in a helper or else in this thread, until `go_on` says no to its progress."""
        if self._pool and not self._lost and self._free.acquire(blocking=False):
            with suppress(BrokenExecutor):
                outcome = self._in_helper(self._pool, task)
                # The package or a library may have been upgraded since this process began.
                if outcome.software == sampler_of(task.unit.point).software(task.unit.point):
                    return outcome
            with self._lock:
                if not (self._lost or self._halt.is_set()):
                    message = "note: A helper process was lost. Threads take the helpers' place."
                    logging.getLogger(__name__).warning(message)
                self._lost = True
        return run_task(task, go_on)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    def _in_helper(self, pool: Executor, task: Task) -> Outcome:
        try:
            future = pool.submit(
                _run_in_helper, task._replace(seconds=min(task.seconds, _TASK_SECONDS))
            )
            while not wait([future], _PATIENCE).done:
                if self._halt.is_set():
                    raise CancelledError
            return future.result()
        finally:
            self._free.release()


def _prepare_helper(run: int) -> None:
    """Have a helper end with the process `run`, even if that ended while the helper started."""
    signals.in_helper(run)

    def watch() -> None:
        while os.getppid() == run:
            time.sleep(1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _run_in_helper(task: Task) -> Outcome:
    return run_task(task, signals.until_signalled())
