"""How many core-seconds do the commands that read and predict take, beside release 0.4.0?

Each version reads the results that it has run itself. They take turns, as whole processes.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
from harness import (
    HYBRIDSIM,
    LONG,
    RELEASE,
    ROOT,
    STRATIFIED,
    Bench,
    Keys,
    Usage,
    main,
    measure,
    release,
)

TARGET = 4
"""Each command should be so many times as fast as it was."""
RESULTS: dict[str, Keys] = {
    "direct": {
        "replicas": 200,
        "model": STRATIFIED,
        "time": LONG,
        "sweep": {"N": [100, 150, 200, 300], "K_x": [3.15, 3.2, 3.25, 3.3, 3.35]},
    },
    "auto": {
        "method": "auto",
        "model": STRATIFIED,
        "sweep": {
            "initial.state": ["S-On", "S-P"],
            "N": [50, 100, 150, 200],
            "K_x": [3.14, 3.16, 3.18, 3.2, 3.22, 3.24],
        },
    },
    "settled": {
        "replicas": 400,
        "model": {"N": 100},
        "initial": {"state": "S-P", "settled": True},
        "time": {"duration": 400, "burn_in": 0},
    },
}
MILLION = {"replicas": 10**6, "model": {"N": 16}, "time": {"duration": 60, "burn_in": 0}}
RESULTS |= {f"million-{seed}": MILLION | {"seed": seed} for seed in (1, 2)}


def reports(bench: Bench) -> None:
    """The reports on 20 direct points, and on 48 points of `method: auto`."""
    for name in bench.few(["direct", "auto"]):
        _race(bench, [name], "report")


def mechanism(bench: Bench) -> None:
    """The mechanism of one of those direct points, at N = 100."""
    _race(bench, ["direct"], "replay", "--mechanism", "--point", bench.size(1, 0))


def lifetimes(bench: Bench) -> None:
    """The lifetimes of two files of a million replicas, and of those 48 points."""
    for names in bench.few([["million-1", "million-2"], ["auto"]]):
        _race(bench, names, "lifetimes")


def total_rates(bench: Bench) -> None:
    """The rates of all exits from a settled S-P, which solves some of 400 draws for the state."""
    _race(bench, ["settled"], "rates", "--total")


def theory(bench: Bench) -> None:
    """The theory of 100 points with uniform lags, over K and K_x."""
    count = bench.size(10, 2)
    axes = {"K": {"start": 4, "stop": 10}, "K_x": {"start": 2, "stop": 5}}
    sweep = {key: ends | {"num": count} for key, ends in axes.items()}
    path = bench.folder / "theory.yaml"
    path.write_text(json.dumps({"model": {"phase_lags": "uniform"}, "sweep": sweep}))
    _race(bench, [], "theory", path)


def _race(bench: Bench, results: list[str], *words: Any) -> None:
    """Time a command on some of the `RESULTS`. The median leaves out a turn that compiles."""
    # The release comes without a cache, so the quick mode has it run no sweep.
    packages = [ROOT] if bench.quick and results else [release(bench.folder), ROOT]
    files = {own: [_result(bench, name, own) for name in results] for own in packages}
    turns = [
        [_command(own, *words, *files[own]) for own in packages] for _ in range(bench.size(3, 1))
    ]
    before, now = np.median([[own.core_seconds for own in turn] for turn in turns], 0)[[0, -1]]
    megabytes = (round(turns[-1][i].megabytes) for i in (0, -1))
    bench.table("results", f"{RELEASE}, s", "now, s", f"{RELEASE}, MB", "now, MB", "times faster")
    bench.row(", ".join(results), before, now, *megabytes, before / now, met=before >= TARGET * now)


def _result(bench: Bench, name: str, package: Path) -> Path:
    """Have one version run what its result lacks."""
    if bench.quick:
        return bench.run(RESULTS[name] | {"sweep": {}}).path
    path = bench.kept / f"{name}-{'now' if package == ROOT else RELEASE}.h5"
    (config := path.with_suffix(".yaml")).write_text(json.dumps(RESULTS[name]))
    _command(package, "run", config, "-o", path)
    return path


def _command(package: Path, *words: Any) -> Usage:
    # Idle threads of linear algebra would add to the processor time of both versions.
    alone = {"PYTHONSAFEPATH": "1", "OPENBLAS_NUM_THREADS": "1"}
    return measure([*HYBRIDSIM, *words], PYTHONPATH=str(package), **alone)


if __name__ == "__main__":
    main(reports, mechanism, lifetimes, total_rates, theory)
