"""The core-seconds that `hybridsim check` predicts, against those that the run then takes."""

import json
import os
import tempfile
from pathlib import Path

import yaml
from harness import HYBRIDSIM, ROOT, machine, measure, run_sweep, warm_cache

TOLERANCE = 0.3
CASES = {
    "the quick start": yaml.safe_load((ROOT / "configs/quickstart.yaml").read_text()),
    "N = 1000 and 10,000": {"replicas": 100, "sweep": {"N": [1000, 10_000]}},
    "uniform lags": {"replicas": 600, "model": {"N": 300, "phase_lags": "uniform"}},
    "random starts": {
        "replicas": 4000,
        "model": {"N": 1000},
        "initial": "random",
        "time": {"duration": 100},
    },
    "short replicas": {"replicas": 60_000, "time": {"duration": 50}},
    "rare, N = 1000": {"replicas": 40, "method": "rare", "model": {"N": 1000}},
}


def main(output: Path) -> None:
    warm_cache(output)
    print(f"{machine()}\n{'':22}predicted  taken  ratio  check, s")
    passed = True
    for name, config in CASES.items():
        taken = run_sweep(config, output, os.cpu_count()).cpu_seconds
        check = measure([*HYBRIDSIM, "check", output.with_suffix(".yaml"), "--format", "json"])
        predicted = 3600 * json.loads(check.stdout)[0]["core_hours"]
        passed &= abs(predicted / taken - 1) <= TOLERANCE
        print(f"{name:22}{predicted:9.1f}{taken:7.1f}{predicted / taken:7.2f}{check.seconds:10.1f}")
    raise SystemExit(not passed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch) / "out.h5")
