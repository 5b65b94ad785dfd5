"""What size, spread lags, threads, short replicas and starting up cost."""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import kernel
from harness import machine, measure, run_sweep, warm_cache

import hybridsim
from hybridsim.execution import workers
from hybridsim.kernels.all_to_all import AllToAllBatch

QUANTILE = {"frequencies": {"sampling": "quantile"}}
TINY = {"replicas": 1, "time": {"duration": 10}}
CORES = 64


def sizes() -> None:
    regimes = {"S-On": 3.5, "S-P": 3.08, "I-Off": 2.5}
    print("\nns for a replica's step\n      N     plain", *(f"{name:>9}" for name in regimes))
    for N in (16, 30, 100, 300, 1000, 10_000, 100_000):
        cases = [kernel.Case(N, K_x=K_x) for K_x in regimes.values()]
        costs = kernel.nanoseconds_per_step([cases[0]._replace(numerics="plain"), *cases], 3)
        print(f"{N:7}", *(f"{cost:9.0f}" for cost in costs))


def lags() -> None:
    laws = {"identical": "identical", "uniform": "uniform", "normal, 1": "normal"}
    laws["normal, 0.3"] = {"distribution": "normal", "width": 0.3}
    print(f"\n{'Cost against identical lags':34}", *(f"{name:>12}" for name in list(laws)[1:]))
    for N in (100, 1000):
        for K_x, regime in ((3.08, "in S-P throughout"), (3.2, "default model")):
            first, *others = kernel.nanoseconds_per_step(
                [kernel.Case(N, law, K_x, sampling="random") for law in laws.values()]
            )
            print(f"{f'N = {N}, {regime}':34}", *(f"{cost / first:12.2f}" for cost in others))


def threads(output: Path) -> None:
    config = {"replicas": 480, "sweep": {"N": [50, 500, 2000]}}

    def seconds(count: int) -> float:
        start = time.perf_counter()
        hybridsim.run(config, output, threads=count, overwrite=True, progress=False)
        return time.perf_counter() - start

    turns = [seconds(1) / seconds(2) for _ in range(5)]
    print("\nTwo threads against one, with the merge:", *(f"{ratio:.2f}" for ratio in turns))


def profile(config: dict[str, Any], output: Path) -> dict[str, float]:
    """CPU seconds of one sweep, by where they are spent."""
    spent = {"kernel": 0.0, "tasks": 0.0}

    def timed(name: str, function: Any) -> Any:
        def wrapper(*arguments: Any) -> Any:
            start, result = time.thread_time(), function(*arguments)
            spent[name] += time.thread_time() - start
            return result

        return wrapper

    originals = AllToAllBatch.load, workers.run_task
    advance = timed("kernel", AllToAllBatch.load(fast=True))
    AllToAllBatch.load, workers.run_task = (lambda *_: advance), timed("tasks", workers.run_task)
    output.unlink(missing_ok=True)
    total, start = time.process_time(), time.thread_time()
    hybridsim.run(config, output, threads=1, shard=(0, 1), progress=False)
    middle = time.thread_time()
    hybridsim.merge(output)
    AllToAllBatch.load, workers.run_task = originals
    main = {"collecting": middle - start, "merging": time.thread_time() - middle}
    return spent | main | {"total": time.process_time() - total}


def overheads(output: Path) -> None:
    watched, blind = kernel.nanoseconds_per_step(
        [kernel.Case(100), kernel.Case(100, detect=False)], 15
    )
    detection = max(0.0, 1 - blind / watched)
    one_step = {"time": {"duration": 0.05}, "detector": {"min_dwell": 0.05}}
    setup = profile({"replicas": 50_000} | one_step, output)["kernel"] / 50_000
    print(f"\nDetection is {detection:.1%} of the stepping.")
    print(f" replicas  duration  not stepping  under the GIL   merge  on {CORES} cores")
    for replicas, duration in ((6000, 2200), (100_000, 100), (100_000, 50)):
        spent = profile(
            {"replicas": replicas, "model": QUANTILE, "time": {"duration": duration}}, output
        )
        total, stepping = spent["total"], (spent["kernel"] - setup * replicas) * (1 - detection)
        # At most: NumPy and the disk release the GIL for much of this.
        python = spent["tasks"] - spent["kernel"] + spent["collecting"]
        speed_up = total / (max(total / CORES, python) + spent["merging"])
        print(
            f"{replicas:9} {duration:9} {1 - stepping / total:13.1%} {python / total:14.2%} "
            f"{spent['merging'] / total:7.2%} {speed_up:11.0f}×"
        )


def starting(folder: Path) -> None:
    output = folder / "out.h5"
    warm = statistics.median(run_sweep(TINY, output, 1).seconds for _ in range(5))
    cold = run_sweep(TINY, output, 1, NUMBA_CACHE_DIR=str(folder / "cold")).seconds
    print(f"\nA run with next to no work: {warm:.2f} s, or {cold:.1f} s if it has to compile.")


def with_avx2(folder: Path) -> None:
    program = "from kernel import *; print(nanoseconds_per_step([*map(Case, (16, 100, 1000))]))"
    here = {"PYTHONPATH": str(Path(__file__).parent)}
    avx2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(folder)}
    turns = [
        [
            json.loads(measure([sys.executable, "-c", program], **here, **more).stdout)
            for more in ({}, avx2)
        ]
        for _ in range(2)
    ]
    native, narrow = (
        [min(costs) for costs in zip(*runs, strict=True)] for runs in zip(*turns, strict=True)
    )
    print(
        "AVX2 alone against native, N = 16, 100, 1000:",
        *(f"{b / a:.2f}" for a, b in zip(native, narrow, strict=True)),
    )


def main(folder: Path) -> None:
    warm_cache(folder / "out.h5")
    print(machine())
    sizes()
    lags()
    threads(folder / "out.h5")
    overheads(folder / "out.h5")
    starting(folder)
    with_avx2(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
