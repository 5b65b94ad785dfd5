"""Time the kernel alone, in this process."""

import time
from typing import Any, NamedTuple

import numpy as np

from hybridsim.kernels.all_to_all.batch import AllToAllBatch
from hybridsim.methods import method_of
from hybridsim.model.settings import group_size
from hybridsim.simulation.point import Unit
from hybridsim.sweeps.sweep import plan_sweep

DT = 0.05


class Case(NamedTuple):
    N: int
    lags: Any = "identical"
    K_x: float = 3.2
    detect: bool = True
    numerics: str = "fast"
    sampling: str = "quantile"
    offsets: Any = None


def nanoseconds_per_step(cases: list[Case], rounds: int = 5) -> list[float]:
    """Of one replica. The cases take turns, and each keeps its best: the machine may be shared."""
    units = [_unit(case) for case in cases]
    for unit in units:
        AllToAllBatch.load(unit.point.settings.fast)
    return np.min([[_time(unit) for unit in units] for _ in range(rounds)], axis=0).tolist()


def _unit(case: Case) -> Unit:
    lanes = group_size(case.N, case.numerics == "fast")
    steps = max(4000, min(44_000, int(2e8 / lanes / case.N)))
    model = {
        "N": case.N,
        "K_x": case.K_x,
        "phase_lags": case.lags,
        "eta_offsets": case.offsets,
        "frequencies": {"sampling": case.sampling},
    }
    start = "S-On" if case.K_x > 3.1 else "S-P" if case.K_x > 3 else "I-Off"
    config = {"model": model, "initial": start, "time": {"duration": steps * DT, "dt": DT}}
    (point,) = plan_sweep(config | {"numerics": case.numerics}).points
    if not case.detect:  # r_x never passes these levels.
        point = point._replace(settings=point.settings._replace(on_level=2, off_level=-1))
    return Unit(point, range(lanes))


def _time(unit: Unit) -> float:
    batch, count = method_of(unit.point).begin(unit)
    start = time.perf_counter()
    while not batch.finished:
        batch.advance()
    return (time.perf_counter() - start) * 1e9 / (count * unit.point.settings.steps)
