"""Validate the lifetimes: python benchmarks/lifetimes.py FOLDER [PART ...].

The parts are coverage, reference, searches and drifting, or one of the points in `SEARCHES` and
`DRIFTING`. Results are kept in FOLDER, so an interrupted benchmark goes on where it stopped.
"""

import json
import math
import sys
from functools import partial

import numpy as np
from comparisons import STRATIFIED, folder, main, run, summarise
from harness import ROOT, core_seconds

import hybridsim
from hybridsim.methods.rare.estimates import was_awaited
from hybridsim.methods.rare.waits import runs_of
from hybridsim.model.records import STATES
from hybridsim.theory.ageing import Ageing

sys.path.append(str(ROOT / "tests"))
import draws

RANDOM = {"frequencies": {"sampling": "random"}}
GRAPHS = STRATIFIED | {"network": {"oscillators": {"graph": "random-regular", "degree": 10}}}
# The model, the state, the draws that are searched, and how often each of them is then awaited.
SEARCHES = {
    "stratified, on": (STRATIFIED | {"N": 1130}, "S-On", 32, 16),
    "stratified, back": (STRATIFIED | {"N": 800}, "S-P", 32, 16),
    "random, on": (RANDOM | {"N": 1100}, "S-On", 96, 24),
    "random, back": (RANDOM | {"N": 650}, "S-P", 32, 16),
    "graphs, on": (GRAPHS | {"N": 200, "K_x": 3.235}, "S-On", 32, 12),
    "graphs, back": (GRAPHS | {"N": 200, "eta": 1.1, "K_x": 2.43, "tau": 10}, "S-P", 16, 16),
}
DRIFTING = {
    f"{N} oscillators": (STRATIFIED | {"N": N, "K_x": K_x}, "S-On", 48, 16)
    for N, K_x in ((200, 3.3), (300, 3.28), (400, 3.26), (600, 3.24))
}
EXPERIMENTS, SEEDS = 2000, 5


def coverage() -> None:
    """The draws' lifetimes are log-normal, with these ratios between their outer deciles."""
    cases = {
        "30 waits": partial(draws.waited, replicas=30),
        "1000 waits": partial(draws.waited, replicas=1000),
        "waits to ±20 %": partial(draws.waited_to, precision=0.2),
        "12 searches": partial(draws.searched, replicas=12),
        "200 searches": partial(draws.searched, replicas=200),
        "searches to ±30 %": partial(draws.searched_to, precision=0.3),
    }
    print(f"| experiment | {' | '.join(f'{ratio:,}' for ratio in draws.RATIOS)} |")
    for name, experiment in cases.items():
        found = (draws.coverage(experiment, ratio, EXPERIMENTS) for ratio in draws.RATIOS)
        cells = (f"{100 * held:.1f} ({bias:.2f})" for held, bias in found)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def reference() -> None:
    print("| model | state | reference | auto, by seed | intervals that overlap | core-seconds |")
    for row in json.loads((ROOT / "tests" / "data" / "lifetimes.json").read_text()):
        config = {
            "method": "auto",
            "precision": 0.1,
            "initial": row["state"],
            "model": row["model"],
        }
        start, path = core_seconds(), folder() / "reference.h5"
        found = [
            hybridsim.run(config | {"seed": seed}, path, overwrite=True).lifetimes()[0]
            for seed in range(1, SEEDS + 1)
        ]
        met = sum(
            own["ci_low"] <= row["ci_high"] and row["ci_low"] <= own["ci_high"] for own in found
        )
        values = ", ".join(f"{own['lifetime']:.3g}" for own in found)
        print(
            f"| {row['model']} | {row['state']} | {row['lifetime']:g} | {values} | {met} "
            f"| {(core_seconds() - start) / SEEDS:.1f} |",
            flush=True,
        )


def compare(name: str, unaided: bool) -> tuple[float, float]:
    """Both methods get the same draws, so that only their own errors are left in the ratio.

    An `unaided` search has its long waits cut off at the settling time. No flaw withholds it.
    """
    model, state, count, runs = (SEARCHES | DRIFTING)[name]
    searched, seconds = run(f"{name}, searched", model, state, method="rare", replicas=count)
    contents = searched._contents
    point, method = contents.point(0), contents.methods[0]
    rows = method.first_exits(point, contents.reader(0))
    if unaided:
        rows["watch"] = settling = point.case.rare.settling
        rows["stays"][rows["stays"] > settling] = math.inf
    ours = method.lifetime(point, rows)
    axes = ["frequencies.draw", *(f"network.{layer}.draw" for layer in model.get("network", ()))]
    waited, _ = run(
        f"{name}, waited",
        model,
        state,
        replicas=runs,
        time={"duration": 2 ** math.ceil(math.log2(1.2 * ours.value))},
        sweep={"paired": {axis: list(range(count)) for axis in axes}},
    )
    visits = waited.visits()
    first = visits[(visits["left_censored"] == 1) & (visits["state"] == STATES.index(state))]
    stays = np.where(first["right_censored"], math.inf, first["end"])
    theirs = np.median(stays) / math.log(2)
    random = np.random.default_rng(0)
    by_draw = [stays[first["point"] == draw] for draw in np.unique(first["point"])]
    again = [
        np.median(np.concatenate([random.choice(own, len(own)) for own in by_draw]))
        for _ in range(200)
    ]
    noise = np.sqrt(np.nanmean(rows["disagreement"] ** 2) * 2 / count)
    if was_awaited(rows, ours):
        noise = np.log(again).std() * math.sqrt(runs / runs_of(point))
    error = math.hypot(np.log(again).std(), noise)
    flaws = [own.kind for own in contents.flaws.get(0, ()) if not own.spares_lifetime]
    drifting = Ageing(point.model, state).drifting
    print(
        f"| {name} | {point.model.N} | {drifting} | {count} | {ours.value:.3g} | {theirs:.3g} "
        f"| {ours.value / theirs:.2f} ± {1.96 * error:.0%} | {seconds:.0f} | {', '.join(flaws)} |",
        flush=True,
    )
    return math.log(ours.value / theirs), error


def against_waiting(points: dict) -> None:
    print("| point | N | drifting | draws | searched | waited | ratio | core-seconds | flaws |")
    for unaided in (False, True):
        print("Unaided:" if unaided else "With the waits:")
        summarise([compare(name, unaided) for name in points])


if __name__ == "__main__":
    parts = {"searches": SEARCHES, "drifting": DRIFTING}
    main(
        {"coverage": coverage, "reference": reference}
        | {name: partial(against_waiting, points) for name, points in parts.items()},
        {name: partial(compare, name, unaided=False) for name in SEARCHES | DRIFTING},
    )
