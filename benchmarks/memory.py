"""Peak memory of `run` and `rates` as the replicas, the duration and the sweep grow."""

import tempfile
from pathlib import Path

from harness import HYBRIDSIM, machine, measure, run_sweep, warm_cache

LIMIT = 500
SMALL = {"N": 8, "frequencies": {"sampling": "quantile"}}
# With so short a dwell, every swing of the switches is two visits.
SWINGING = {"model": SMALL | {"K_x": 3.1}, "detector": {"min_dwell": 0.1}, "replicas": 2}
GRID = {"K_x": {"start": 3, "stop": 4, "num": 400}, "eta": {"start": 1, "stop": 2, "num": 250}}
CASES = {
    "200 replicas": {"replicas": 200},
    "200 replicas, compiling": {"replicas": 200},
    "300,000 short replicas": {"replicas": 300_000, "model": SMALL, "time": {"duration": 10}},
    "3,000,000 short replicas": {"replicas": 3_000_000, "model": SMALL, "time": {"duration": 10}},
    "duration 500,000, many visits": SWINGING | {"time": {"duration": 5e5}},
    "duration 5,000,000, many visits": SWINGING | {"time": {"duration": 5e6}},
    "20,000,000 samples": SWINGING | {"time": {"duration": 5e5}, "series": {"replicas": [0, 1]}},
    # Last: a child's peak includes this process's, which that many rows of output raise.
    "100,000 points": {"replicas": 1, "model": SMALL, "time": {"duration": 10}, "sweep": GRID},
}


def main(folder: Path) -> None:
    output = folder / "out.h5"
    print(machine())
    print(f"{'':32} {'run, MB':>8} {'ratio':>6} {'rates, MB':>10} {'file, MB':>9} {'run, s':>7}")
    warm_cache(output)
    cold = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    peaks = []
    for name, config in CASES.items():
        run = run_sweep(config, output, 2, **(cold if name.endswith("compiling") else {}))
        rates = measure([*HYBRIDSIM, "rates", output, "--format", "csv"])
        peaks += [run.megabytes, rates.megabytes]
        print(
            f"{name:32} {run.megabytes:8.0f} {run.megabytes / peaks[0]:6.2f} "
            f"{rates.megabytes:10.0f} {output.stat().st_size / 1e6:9.1f} {run.seconds:7.1f}"
        )
    print(f"Highest {max(peaks):.0f} MB; the limit is {LIMIT}.")
    raise SystemExit(max(peaks) >= LIMIT)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
