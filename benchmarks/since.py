"""Whole runs beside those of an earlier commit, by turns.

    python benchmarks/since.py [WORD]

It takes about 15 minutes. With a WORD, only the cases that have it in their names are run.
"""

import compileall
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from harness import ROOT, Usage, machine, run_sweep
from memory import CASES as LARGE

RELEASE = "0542dfa"  # 0.3.0
GRAPH = {"graph": "erdos-renyi", "degree": 20}
BRIEF = {"replicas": 1, "time": {"duration": 10}}


class Case(NamedTuple):
    config: dict[str, Any]
    target: float
    turns: int = 3
    compiling: bool = False


def at_1000(replicas: int, **model: Any) -> dict[str, Any]:
    return {"replicas": replicas, "model": {"N": 1000} | model, "time": {"duration": 2200}}


SETTLED = {"initial": {"state": "S-On", "settled": True}, "time": {"duration": 50}}
CASES = {
    "the paper's model": Case(at_1000(4000), 1, turns=5),
    "noise": Case(at_1000(280, noise=0.1), 2.5),
    "a shared graph": Case(at_1000(56, network={"oscillators": GRAPH | {"draw": 0}}), 2.5),
    "a graph for each replica": Case(at_1000(36, network={"oscillators": GRAPH}), 1.5),
    "settled replicas": Case(at_1000(36_000) | SETTLED, 2.5),
    "100,000 points": Case(LARGE["100,000 points"], 3, turns=1),
    "first run": Case(BRIEF, 2, compiling=True),
    "first run with noise": Case(BRIEF | {"model": {"noise": 0.1}}, 2, compiling=True),
}


def usage(config: dict[str, Any], package: Path, compiling: bool) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        cache = {"NUMBA_CACHE_DIR": folder} if compiling else {}
        paths = {"PYTHONPATH": str(package), "PYTHONSAFEPATH": "1"}
        return run_sweep(config, Path(folder) / "out.h5", 1, **paths, **cache)


def main(word: str, earlier: Path) -> None:
    files = subprocess.run(
        ["git", "archive", RELEASE, "hybridsim"], cwd=ROOT, check=True, capture_output=True
    )
    subprocess.run(["tar", "-x", "-C", earlier], input=files.stdout, check=True)
    for package in (earlier, ROOT):
        compileall.compile_dir(package / "hybridsim", quiet=1)
    print(machine(), f"\n{'':26}{RELEASE}, s   now, s   now, MB   times faster, by turn")
    passed = True
    for name, (config, target, turns, compiling) in CASES.items():
        if word not in name:
            continue
        for package in () if compiling else (earlier, ROOT):
            warming = {"replicas": 2000 if "initial" in config else 1, "sweep": {}}
            usage(config | BRIEF | warming, package, compiling=False)
        runs = [[usage(config, own, compiling) for own in (earlier, ROOT)] for _ in range(turns)]
        times = [[own.seconds for own in pair] for pair in runs]
        ratios = [before / now for before, now in times]
        before, now = map(statistics.median, zip(*times, strict=True))
        met = statistics.median(ratios) >= target
        shown = " ".join(f"{ratio:.2f}" for ratio in ratios)
        row = f"{name:26}{before:10.1f}{now:9.1f}{runs[0][1].megabytes:10.0f}   {shown}"
        print(row, "" if met else f"MISSED {target}")
        passed &= met
    raise SystemExit(not passed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main("".join(sys.argv[1:]), Path(scratch))
