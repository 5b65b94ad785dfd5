"""What `method: auto` costs beside the better method: python benchmarks/auto.py FOLDER [PART].

Each method must give the lifetime to the same precision, and is told the rate beforehand. A method
is not run if the least that it could cost, by a timed sample, is over twice the cost of auto.
The parts are S-On, S-P and models.
"""

from functools import partial

from comparisons import STRATIFIED, folder, main
from harness import core_seconds
from hybridsim.methods.auto.effort import waits_needed
from hybridsim.methods.auto.method import Searching

import hybridsim
from hybridsim.running.runner import decided
from hybridsim.sweeps.sweep import plan_sweep

PRECISION, HOPELESS = 0.4, 2
# Cheap runs stop at a stage by chance, so they are averaged over seeds for about this long.
SECONDS, MOST_SEEDS = 6, 8
# N and K_x, for rates from about 1e-2 to 1e-12.
POINTS = {
    "S-On": [(300, 3.2), (620, 3.2), (920, 3.2), (1220, 3.2), (720, 3.3)],
    "S-P": [(120, 3.2), (470, 3.2), (770, 3.2)],
}
# Beyond the paper's model with stratified frequencies, from S-On.
MODELS = {
    "random frequencies": {"N": 700},
    "noise 0.1": STRATIFIED | {"N": 700, "noise": 0.1},
    "degree 20": STRATIFIED
    | {"N": 300, "network": {"oscillators": {"graph": "random-regular", "degree": 20, "draw": 0}}},
}


def timed(config: dict) -> tuple[float, dict]:
    start = core_seconds()
    results = hybridsim.run(config, folder() / "auto.h5", overwrite=True, progress=False)
    return core_seconds() - start, results.lifetimes()[0]


def mean_cost(config: dict) -> tuple[float, dict]:
    runs = [timed(config)]
    while sum(seconds for seconds, _ in runs) < SECONDS and len(runs) < MOST_SEEDS:
        runs.append(timed(config | {"seed": len(runs) + 1}))
    return sum(seconds for seconds, _ in runs) / len(runs), runs[0][1]


def least_cost(config: dict, method: str, lifetime: float) -> float:
    """A search needs its first stage. A wait needs a half-life for each of its replicas."""
    sample = config | {"auto": {"method": method, "rate": 1 / lifetime}, "precision": None}
    if method == "rare":
        return timed(sample | {"replicas": 1})[0] * Searching.first_stage
    duration = min(lifetime, 1e4)
    seconds, _ = timed(sample | {"replicas": 16, "time": {"duration": duration}})
    return seconds / 16 / duration * lifetime * waits_needed(hybridsim.read_config(config)) / 2


def chosen(config: dict) -> tuple[float, dict]:
    sweep, start = plan_sweep(config), core_seconds()
    case = decided(sweep, 1).points[0].case
    waits = {"time": {"duration": case.time.duration}} if case.auto.method == "direct" else {}
    return core_seconds() - start, {"auto": case.auto.model_dump()} | waits


def race(state: str, model: dict, name: object) -> float:
    config = {"method": "auto", "precision": PRECISION, "initial": state, "model": model}
    choosing, keys = chosen(config)
    (running, row), choice = mean_cost(config | keys), keys["auto"]
    auto, costs, shown = choosing + running, [], []
    for method in ("direct", "rare"):
        if method == choice["method"] == "rare":  # The rate has no say in a search.
            cost, sign = running, ""
        elif (
            method != choice["method"]
            and (cost := least_cost(config, method, row["lifetime"])) > HOPELESS * auto
        ):
            sign = "over "
        else:
            told = {"method": method, "rate": 1 / row["lifetime"]}
            cost, sign = mean_cost(config | {"auto": told})[0], ""
        costs.append(cost)
        shown.append(f"{sign}{cost:.2g}")
    print(
        f"| {state} | {model['N']} | {name} | {1 / row['lifetime']:.1e} | {choice['method']} "
        f"| {choosing:.2g} | {auto:.2g} | {' | '.join(shown)} | {auto / min(costs):.2f} |",
        flush=True,
    )
    return auto / min(costs)


def races(state: str) -> None:
    print("| from | N | K_x | rate | chosen | choosing | auto | direct | rare | ratio |")
    ratios = [race(state, STRATIFIED | {"N": N, "K_x": K_x}, K_x) for N, K_x in POINTS[state]]
    print(f"From {state}, auto costs at most {max(ratios):.2f} times the better method.")


def models() -> None:
    print("| from | N | model | rate | chosen | choosing | auto | direct | rare | ratio |")
    for name, model in MODELS.items():
        race("S-On", model, name)


if __name__ == "__main__":
    main({state: partial(races, state) for state in POINTS} | {"models": models})
