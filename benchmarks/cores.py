"""What a second core gains, and the share of a run that no number of cores can divide.

    python benchmarks/cores.py [WORD]

That share is the processor time of the main process while helpers do the tasks, and that of the
one thread that merges. The second that a run takes to start is left out.
"""

import os
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

from harness import machine

import hybridsim

MOST_SERIAL, LEAST_GAIN, CORES = 0.005, 1.9, 64
STRATA, GRAPH = {"frequencies": {"sampling": "stratified"}}, {"graph": "erdos-renyi", "degree": 20}
SWEEPS = {
    "direct": {"replicas": 8000, "sweep": {"N": [100, 300, 1000]}},
    "rare": {"method": "rare", "replicas": 140, "model": STRATA, "sweep": {"N": [400, 600]}},
    "network": {
        "replicas": 600,
        "model": {"network": {"oscillators": GRAPH}},
        "time": {"duration": 500},
        "sweep": {"N": [100, 300, 1000]},
    },
    "short replicas": {"replicas": 600_000, "time": {"duration": 50}},
}


def in_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(config: dict[str, Any], threads: int, helpers: int) -> tuple[float, float]:
    """The seconds that a run takes, and the serial share of its processor time."""
    os.environ["HYBRIDSIM_PROCESSES"] = str(helpers)
    with tempfile.TemporaryDirectory() as folder:
        start, own, others = time.perf_counter(), time.process_time(), in_children()
        hybridsim.run(config, output := Path(folder) / "out.h5", threads=threads, shard=(0, 1))
        serial = time.process_time() - own - time.thread_time()
        hybridsim.merge(output)
        serial += time.thread_time()
        total = time.process_time() - own + in_children() - others
        return time.perf_counter() - start, serial / total


def main(word: str) -> None:
    print(machine(), f"\n{'':16}one thread, s   two helpers   serial   on {CORES} cores")
    for model in ({}, {"noise": 0.1}):
        timed({"replicas": 1, "model": model, "initial": {"settled": True}}, 1, 0)
    passed = True
    for name, config in SWEEPS.items():
        if word not in name:
            continue
        (alone, _), (helpers, serial) = timed(config, 1, 0), timed(config, 2, 2)
        met = serial < MOST_SERIAL and alone / helpers >= LEAST_GAIN
        print(
            f"{name:16}{alone:13.1f}{alone / helpers:14.2f}{serial:9.2%}"
            f"{1 / (serial + (1 - serial) / CORES):14.0f}",
            "" if met else "MISSED",
        )
        passed &= met
    raise SystemExit(not passed)


if __name__ == "__main__":
    warnings.simplefilter("ignore", hybridsim.HybridsimWarning)
    main("".join(sys.argv[1:]))
