"""The rare method beyond the paper's model: python benchmarks/rare_models.py FOLDER [PART ...].

The parts are minutes, ignition, waiting, costs and memory, or one of the points in `WAITING`.
Results are kept in FOLDER, so an interrupted benchmark goes on where it stopped.
"""

import math
from functools import partial

import networkx
from comparisons import compare, folder, main, rate_of, reach, run, shown, summarise
from harness import run_sweep

import hybridsim
from hybridsim.running.costs import estimate
from hybridsim.sweeps.sweep import plan_sweep
from hybridsim.theory import Ignition

ONE_DRAW = {"frequencies": {"sampling": "stratified", "draw": 0}}
ONE_DRAW_OF_LAGS = {"distribution": "normal", "width": 0.5, "sampling": "stratified", "draw": 0}
EDGES = "hubs.txt"


def graph(family: str, degree: int, layer: str = "oscillators", **more) -> dict:
    own = {"graph": family, "degree": degree, "draw": 0} | more
    return ONE_DRAW | {"network": {layer: own}}


def offsets(width: float) -> dict:
    return {"eta_offsets": {"distribution": "normal", "width": width, "sampling": "quantile"}}


STUCK = {"eta_offsets": [-9, -0.04, -0.02, -0.01, 0, 0.01, 0.02, 0.04, 9, 9]}
SISTER = ONE_DRAW | {"drive": "pulse", "feedback": "frequency", "eta": 6.5}
QUICK_S_P = ONE_DRAW | {"N": 200, "eta": 1.1, "tau": 10, "noise": 0.05}
# Without some noise, one draw of so few oscillators has no plateau unless they are on a graph.
# The model, the state, and for S-P the exit that is sought. Each rate is near 1e-5.
WAITING = {
    "weak noise": ({"N": 300, "K_x": 3.295, "noise": 0.05}, "S-On", "any"),
    "strong noise": ({"N": 200, "K_x": 3.335, "noise": 0.5}, "S-On", "any"),
    "random regular": (graph("random-regular", 10) | {"N": 200, "K_x": 3.222}, "S-On", "any"),
    "small world": (
        graph("watts-strogatz", 10, rewire=0.2) | {"N": 200, "K_x": 3.222},
        "S-On",
        "any",
    ),
    "from a file": (ONE_DRAW | {"K_x": 3.211}, "S-On", "any"),
    "switch layer": (
        graph("random-regular", 10, "switches")
        | {"N": 200, "K_x": 3.322, "noise": 0.05, "phase_lags": ONE_DRAW_OF_LAGS},
        "S-On",
        "any",
    ),
    "sister model": (SISTER | {"N": 200, "K_x": 2.754, "noise": 0.05}, "S-On", "any"),
    "from I-Off": (ONE_DRAW | {"N": 24, "eta": 1.18}, "I-Off", "any"),
    "noise, back": (QUICK_S_P | {"K_x": 2.553}, "S-P", "S-On"),
    "thresholds": (offsets(0.1) | {"N": 400, "K_x": 3.326}, "S-On", "any"),
    "thresholds, back": (offsets(0.05) | {"N": 800, "K_x": 3.21}, "S-P", "S-On"),
    "thresholds, noise": (offsets(0.05) | {"N": 300, "K_x": 3.33, "noise": 0.05}, "S-On", "any"),
    "stuck switches": (ONE_DRAW | {"N": 24, "K_x": 4.5, "eta": 1.62} | STUCK, "I-Off", "any"),
}
AGES, PRECISION = {"burn_in": 300, "duration": 4300}, 0.25
# Every crossing ignites at this K_x. Each N has an eta that gives 1e-6, 1e-12 or 1e-18.
IGNITING, THRESHOLDS = ONE_DRAW | {"K_x": 40}, {21: 1.66, 47: 1.705, 64: 1.702}
DEEP = {
    "noise": {"N": 2000, "noise": 0.1, "K_x": 3.209},
    "one graph": graph("random-regular", 20) | {"N": 500, "K_x": 3.273},
}


def against_waiting(name: str) -> tuple[float, float]:
    """Direct runs are added until their first exits are as precise as the search."""
    model, state, target = WAITING[name]
    if name == "from a file":
        networkx.write_edgelist(
            networkx.barabasi_albert_graph(150, 4, 1), folder() / EDGES, data=False
        )
        model = model | {
            "network": {"oscillators": {"file": str(folder() / EDGES), "directed": False}}
        }
    search = {"method": "rare", "rare": {"target": target}, "precision": PRECISION}
    rare, _ = run(f"{name}, rare", model, state, **search)
    stored = folder() / f"{name}.replicas"
    replicas = int(stored.read_text()) if stored.exists() else 500
    while True:
        stored.write_text(str(replicas))
        direct, _ = run(f"{name}, direct", model, state, replicas=replicas, time=AGES)
        if (error := reach(rate_of(direct))) <= PRECISION:
            return compare(name, rare, direct)
        replicas = math.ceil(replicas * min(2, max(1.05, 0.8 * (error / PRECISION) ** 2)))


def waiting() -> None:
    print("| point | N | settling | rare | replicas | waiting | ratio | errors | warnings |")
    summarise([against_waiting(name) for name in WAITING])


def ignition() -> None:
    print("| N | Rice's formula | search | interval | ratio |")
    for N, eta in THRESHOLDS.items():
        model, search = (
            IGNITING | {"N": N, "eta": eta},
            {"rare": {"least_rate": 1e-24}, "precision": 0.2},
        )
        row = rate_of(run(f"ignition at {N}", model, "I-Off", method="rare", **search)[0])
        exact, interval = Ignition(model).bound(), f"{row['ci_low']:.2e}, {row['ci_high']:.2e}"
        print(f"| {N} | {exact:.2e} | {shown(row)} | {interval} | {row['rate'] / exact:.2f} |")


def minutes() -> None:
    for name, model in DEEP.items():
        results, seconds = run(f"{name}, deep", model, "S-On", None, method="rare", precision=0.4)
        row, kinds = rate_of(results), [row["kind"] for row in results.warnings()]
        print(
            f"| {name} | {shown(row)} | {row['replicas']} replicas | {seconds / 60:.1f} min |",
            *kinds,
        )


def costs() -> None:
    """Hold what `check` predicts to the time that each search in the folder took."""
    for path in sorted([*folder().glob("*-rare.h5"), *folder().glob("*-deep.h5")]):
        results = hybridsim.load(path)
        config = hybridsim.read_config(results.config, [f"replicas={len(results.estimates())}"])
        predicted = 3600 * estimate(plan_sweep(config), threads=1)["core_hours"]
        taken = float(path.with_suffix(".seconds").read_text())
        print(f"| {path.stem} | {predicted:.0f} s | {taken:.0f} s | {predicted / taken:.2f} |")


def memory() -> None:
    """A search holds as much in its first stage as in any other, so one is enough."""
    model = graph("random-regular", 20) | {"N": 10_000, "noise": 0.1}
    config = {"method": "rare", "rare": {"least_rate": 0.1}, "replicas": 1, "model": model}
    print(f"{run_sweep(config, folder() / 'large.h5', 1).megabytes:.0f} MB at N = 10,000")


if __name__ == "__main__":
    parts = {"minutes": minutes, "ignition": ignition, "waiting": waiting}
    parts |= {"costs": costs, "memory": memory}
    main(parts, {name: partial(against_waiting, name) for name in WAITING})
