"""What size, spread lags or thresholds, and starting up cost."""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import kernel
from harness import machine, measure, run_sweep, warm_cache

TINY = {"replicas": 1, "time": {"duration": 10}}


def sizes() -> None:
    regimes = {"S-On": 3.5, "S-P": 3.08, "I-Off": 2.5}
    print("\nns for a replica's step\n      N     plain", *(f"{name:>9}" for name in regimes))
    for N in (16, 30, 100, 300, 1000, 10_000, 100_000):
        cases = [kernel.Case(N, K_x=K_x) for K_x in regimes.values()]
        costs = kernel.nanoseconds_per_step([cases[0]._replace(numerics="plain"), *cases], 3)
        print(f"{N:7}", *(f"{cost:9.0f}" for cost in costs))


def lags() -> None:
    def normal(width: float) -> dict[str, object]:
        return {"distribution": "normal", "width": width}

    laws = {"identical": {}, "uniform lags": {"lags": "uniform"}, "lags 0.3": {"lags": normal(0.3)}}
    laws |= {f"offsets {width}": {"offsets": normal(width)} for width in (0.02, 0.3)}
    laws["both"] = {"lags": "uniform", "offsets": normal(0.1)}
    print(f"\n{'Cost against identical switches':34}", *(f"{name:>12}" for name in list(laws)[1:]))
    for N in (100, 1000):
        for K_x, regime in ((3.5, "in S-On"), (3.08, "in S-P"), (3.2, "default model")):
            first, *others = kernel.nanoseconds_per_step(
                [kernel.Case(N, K_x=K_x, sampling="random", **law) for law in laws.values()]
            )
            print(f"{f'N = {N}, {regime}':34}", *(f"{cost / first:12.2f}" for cost in others))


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
    starting(folder)
    with_avx2(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
