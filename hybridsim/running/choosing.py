"""Make the choices that a sweep leaves open, side by side and once for all its shards."""

import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait

from hybridsim.config.columns import Values, updated
from hybridsim.config.schema import Case, Config
from hybridsim.running.shards import Shard
from hybridsim.sweeps.defaults import resolve
from hybridsim.sweeps.parts import Folder
from hybridsim.sweeps.sweep import Sweep, assemble

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.1


def decided(
    sweep: Sweep,
    workers: int,
    executor: Executor | None = None,
    folder: Folder | None = None,
    shard: Shard | None = None,
    seconds: float = math.inf,
    budget: float = math.inf,
) -> Sweep:
    """Give the sweep with every choice that is made within so many `seconds`.

    A pilot is given up if one of its rounds would cost more than the `budget`. Each choice is kept
    in the `folder` as soon as it is made. Shards begin at different points, and so find most
    choices there.
    """
    if not (points := sorted(sweep.undecided(), key=lambda point: point.model.sizes)):
        return sweep
    from hybridsim.running.workers import load_interruptibly  # Slow to import.

    if not executor:
        load_interruptibly(points)
    _log.info("Choosing the method of %d points.", len(points))
    first = len(points) * shard.number // shard.of if shard else 0
    left = [point.number for point in reversed(points[first:] + points[:first])]
    pool, halt = executor or ThreadPoolExecutor(workers), threading.Event()
    deadline = time.monotonic() + seconds
    watch = [] if executor else [lambda: not halt.is_set()]
    running: dict[Future[Values | None], int] = {}
    choices: dict[int, Values] = {}
    try:
        while (left or running) and time.monotonic() < deadline:
            while left and len(running) < workers:
                if kept := folder and folder.choice(sweep.keys[left[-1]]):
                    choices[left.pop()] = kept
                else:
                    case = sweep.grid.case(i := left.pop())
                    running[pool.submit(_choice_for, case, sweep.config, budget, *watch)] = i
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                i = running.pop(future)
                if choice := future.result():
                    choices[i] = folder.keep_choice(sweep.keys[i], choice) if folder else choice
    finally:
        halt.set()
        if not executor:
            pool.shutdown()
    resolved = [
        resolve(i, updated(sweep.grid.case(i), choices[i]), sweep.config) if i in choices else point
        for i, point in enumerate(sweep.points)
    ]
    keys = {i: key for i, key in enumerate(sweep.keys) if i not in choices}
    return assemble(sweep.grid, resolved, sweep.description.labels, keys)


def _choice_for(
    case: Case, config: Config, budget: float, go_on: Callable[[], bool] = lambda: True
) -> Values | None:
    """Choose for one case, which may take a pilot.

    Give None if a round of that would cost more than the `budget`, or if `go_on` stops it.
    """
    from hybridsim.methods.auto.choice import choose  # It needs SciPy.
    from hybridsim.methods.auto.pilot import Halted

    try:
        return choose(
            case,
            lambda values: resolve(0, updated(case, values), config),
            lambda cost: cost <= budget and go_on(),
        )
    except Halted:
        return None
