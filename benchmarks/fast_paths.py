"""The bias of rates on each fast path, against double precision at a small step.

    python benchmarks/fast_paths.py [WORD]

It takes about half a core-hour. With a WORD, only the cases that have it in their names are run.
"""

import math
import os
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from accuracy import paired, pooled
from agreement import estimate
from harness import machine

import hybridsim
from hybridsim.methods.rare.settings import routes_of
from hybridsim.methods.rare.subsets import CHAINS, Search
from hybridsim.methods.rare.trials import Trials, starts_of
from hybridsim.model.records import I_OFF, S_ON, S_P, STATES
from hybridsim.sweeps.sweep import plan_sweep

FLICKERING = [(S_ON, S_P), (S_P, S_ON)]
LONG, STRATA = {"duration": 2200, "burn_in": 200}, {"frequencies": {"sampling": "stratified"}}
REGULAR, CROSS = ({"graph": name, "degree": 20} for name in ("random-regular", "random-bipartite"))
SHARED = REGULAR | {"draw": 0}
OFFSETS = {"distribution": "normal", "width": 0.03, "sampling": "stratified"}


def case(replicas: int, model: dict[str, Any], pairs: Any = FLICKERING, **more: Any) -> Any:
    return {"replicas": replicas, "model": STRATA | model, "time": LONG} | more, pairs


CASES = {
    "noise 0.3, N = 50": case(1500, {"N": 50, "noise": 0.3, "K_x": 3.15}),
    "noise 0.1, N = 200": case(600, {"N": 200, "noise": 0.1, "K_x": 3.16}),
    "shared graph, N = 50": case(1600, {"N": 50, "network": {"oscillators": SHARED}}),
    "own graphs, N = 50": case(1400, {"N": 50, "network": {"oscillators": REGULAR}}),
    "drive and feedback graphs": case(
        600,
        {"N": 48, "network": dict.fromkeys(("drive", "feedback"), CROSS | {"draw": 0})},
        FLICKERING[:1],
    ),
    "thresholds, N = 100": case(2400, {"N": 100, "eta_offsets": OFFSETS}),
    "paper's model, to I-Off": case(
        16_000,
        {"N": 100, "K_x": 2.9},
        [(S_P, I_OFF)],
        initial="S-P",
        time={"duration": 200, "burn_in": 20},
    ),
    "paper's model, N = 1000": case(
        24_000,
        {"N": 1000, "K_x": 3.15},
        FLICKERING[:1],
        initial={"state": "S-On", "settled": True},
        time={"duration": 130, "burn_in": 0},
    ),
}
# Trials settle only briefly, so that a trial's angles lead both paths along nearly one trajectory.
RARE = {
    "method": "rare",
    "model": {"N": 1000, "K_x": 3.258, "frequencies": {"sampling": "stratified", "draw": 0}},
    "rare": {"settling": 20},
}
SEARCHES, TRIALS, STAGES_BACK = 40, 1000, 3
TOLERANCE, RARE_TOLERANCE = 0.02, 0.15


def run(config: dict[str, Any], output: Path) -> hybridsim.Results:
    return hybridsim.run(config, output, overwrite=True, progress=False)


def report(name: str, rate: float, expected: float, error: float, tolerance: float) -> bool:
    shift, noise = rate / expected - 1, error / expected
    passed = abs(shift) <= tolerance + 2 * noise and noise <= tolerance
    print(f"{name:44}{expected:10.3g} {shift:+7.1%} ± {noise:.1%}", "" if passed else "MISSED")
    return passed


def direct(name: str, config: dict[str, Any], pairs: Any, output: Path) -> bool:
    """The two sides have the same draws, so their errors are paired."""

    def rates(results: hybridsim.Results) -> Any:
        rows, (sources, targets) = results.replicas(), map(list, zip(*pairs, strict=True))
        return pooled(rows["count"][:, sources, targets], rows["exposure"][:, sources])

    fast = rates(results := run(config, output))
    time = config["time"] | {"dt": results.points()[0]["time.dt"] / 4}
    plain = rates(run(config | {"numerics": "plain", "time": time}, output))
    names = (f"{name}: {STATES[source]} to {STATES[target]}" for source, target in pairs)
    found = zip(names, paired(fast, plain), strict=True)
    return all([report(own, *numbers, TOLERANCE) for own, numbers in found])  # noqa: C419


def search_twice(number: int) -> tuple[float, int, int, int]:
    """Search on the fast path, and run the trials of one of its last stages on the plain path too.

    Gives the rate, each path's exits among those trials, and the plain path's among their lower
    half. Unless the last is next to none, there are more exits below the stage's level, unseen.
    """
    (point,) = plan_sweep(RARE).points
    (finer,) = plan_sweep(
        RARE | {"numerics": "plain", "time": {"dt": point.settings.dt / 4}}
    ).points
    starts, (route,) = starts_of(point, 0), routes_of(point)
    fast, plain = (Trials(own, 0, starts, route) for own in (point, finer))
    search, stages = Search((number,), starts.size, TRIALS, 1e-20), []
    while not search.finished:
        search.advance(fast.evaluate)
        if search.trials_made % TRIALS == 0 or search.finished:
            stages.append(search._state["rows"][CHAINS:].copy())
    trials = stages[-STAGES_BACK]
    exits = plain.evaluate(trials["angles"], -1)[0] == math.inf
    ours, lower = trials["score"] == math.inf, trials["score"] < np.median(trials["score"])
    return search.found / point.case.rare.window, ours.sum(), exits.sum(), exits[lower].sum()


def rare() -> bool:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        rates, ours, theirs, low = np.transpose(list(pool.map(search_twice, range(SEARCHES))))
    ratio, errors = estimate(ours, theirs)
    print(f"Of {theirs.sum():.0f} exits on the plain path, {low.sum():.0f} were in the lower half.")
    expected, error = rates.mean() / ratio, math.hypot(*errors)
    passed = report("a rare rate", rates.mean(), expected, error * expected, RARE_TOLERANCE)
    return passed and low.sum() < 0.02 * theirs.sum()


def main(word: str, output: Path) -> None:
    print(machine(), "\nThe rate in double precision, and the fast path's shift with its error:")
    passed = [direct(name, *own, output) for name, own in CASES.items() if word in name]
    passed += [rare()] if word in "a rare rate" else []
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    warnings.simplefilter("ignore", hybridsim.HybridsimWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main("".join(sys.argv[1:]), Path(scratch) / "out.h5")
