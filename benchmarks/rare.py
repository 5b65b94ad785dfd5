"""Validate the rare method: python benchmarks/rare.py FOLDER [PART ...].

The parts are minutes, waiting, longer and exact. Results are kept in FOLDER, so an
interrupted benchmark goes on where it stopped.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from harness import ROOT, machine

import hybridsim
from hybridsim.analysis.intervals import rate_interval
from hybridsim.plan.sweep import plan_sweep
from hybridsim.resuming.goals import stages

sys.path.append(str(ROOT / "tests"))
import exact

STRATIFIED = {"frequencies": {"sampling": "stratified"}}
UNIFORM = {"phase_lags": {"distribution": "uniform", "sampling": "quantile"}}
NORMAL = {"phase_lags": {"distribution": "normal", "width": 1, "sampling": "quantile"}}
BELL = {
    "K_x": 3.053,
    "frequencies": {"distribution": "normal", "width": 3, "sampling": "stratified"},
}
WIDE = {"K_x": 2.832, "frequencies": {"width": 2, "sampling": "stratified"}}
OTHER = {"S-On": "S-P", "S-P": "S-On"}
# The model, the state, and the replicas that wait for it to end.
WAITING = {
    "defaults, on": ({"N": 1420}, "S-On", 8000),
    "normal frequencies, on": (BELL | {"N": 1380}, "S-On", 14_000),
    "wide lorentzian, on": (WIDE | {"N": 1000}, "S-On", 8000),
    "uniform lags, on": (UNIFORM | {"N": 700}, "S-On", 12_000),
    "normal lags, on": (NORMAL | {"N": 1450}, "S-On", 10_000),
    "defaults, back": ({"N": 1160}, "S-P", 8000),
    "normal lags, back": (NORMAL | {"N": 840, "K_x": 3.29}, "S-P", 14_000),
    "normal lags, chaotic": (NORMAL | {"N": 222}, "S-P", 10_000),
}
AGES = {"burn_in": 1000, "duration": 5000}
# Models whose rate of leaving S-On is near 1e-12, and the replicas at four times the settling.
DEEP = {
    "defaults": ({"N": 3400}, 16),
    "wider margin": ({"N": 1350, "K_x": 3.25}, 32),
    "widest margin": ({"N": 720, "K_x": 3.3}, 48),
}
# These points would need too long to reach the precision.
CUT_SHORT = {"normal lags, chaotic": 44, "widest margin": 76}
RARE = {"method": "rare", "precision": 0.3}
# Trials in a stage, the threshold of the exact problem, and the estimates of it.
EXACT = ((80, 16.5, 30_000), (200, 18, 12_000), (200, 20.2, 8000), (1000, exact.NEAR_1E_9, 2000))
EXPERIMENTS = 4000


def run(name: str, model: dict, state: str, **config) -> tuple[hybridsim.Results, float]:
    """The result, and the core-seconds that all sittings have spent on it."""
    path = FOLDER / f"{name.replace(', ', '-').replace(' ', '-')}.h5"
    spent, start = path.with_suffix(".seconds"), time.process_time()
    before = json.loads(spent.read_text()) if spent.exists() else 0
    config |= {"model": STRATIFIED | model, "initial": {"state": state, "settled": True}}
    try:
        results = hybridsim.run(config, path, threads=1, progress=False)
    finally:
        spent.write_text(json.dumps(seconds := before + time.process_time() - start))
    return results, seconds


def usual_search(name: str) -> dict:
    return RARE | ({"replicas": CUT_SHORT[name]} if name in CUT_SHORT else {})


def rate_of(results: hybridsim.Results) -> dict:
    state, rows = results.points()[0]["initial.state"], results.rates(first_exits=True)
    return next(row for row in rows if (row["from"], row["to"]) == (state, OTHER[state]))


def reach(row: dict) -> float:
    return row["ci_high"] / row["rate"] - 1


def shown(row: dict) -> str:
    return f"{row['rate']:.2e} ± {reach(row):.0%}"


def compare(name: str, rare: hybridsim.Results, other: hybridsim.Results) -> tuple[float, float]:
    """Print a row, and return the logarithm of the ratio with its standard error."""
    (point,), ours, theirs = rare.points(), rate_of(rare), rate_of(other)
    error = np.hypot(*(np.log(row["ci_high"] / row["ci_low"]) / 3.92 for row in (ours, theirs)))
    ratio, kinds = ours["rate"] / theirs["rate"], [row["kind"] for row in rare.warnings()]
    print(
        f"| {name} | {point['N']} | {point['rare.settling']:g} | {shown(ours)} "
        f"| {ours['replicas']} | {shown(theirs)} | {ratio:.2f} | {np.log(ratio) / error:+.1f} "
        f"| {', '.join(kinds)} |",
        flush=True,
    )
    return np.log(ratio), error


def summarise(pairs: list[tuple[float, float]]) -> None:
    logs, errors = np.transpose(pairs)
    error = 1.96 * np.linalg.norm(errors) / len(logs)
    print(f"The ratios have the geometric mean {np.exp(logs.mean()):.2f} ± {error:.0%}.")


def waiting() -> None:
    """The default settings against direct runs that are thousands of time units old."""
    print("| point | N | settling | rare | replicas | waiting | ratio | errors | warnings |")
    pairs = []
    for name, (model, state, replicas) in WAITING.items():
        rare, _ = run(f"{name}, rare", model, state, **usual_search(name))
        direct, _ = run(f"{name}, direct", model, state, replicas=replicas, time=AGES)
        pairs.append(compare(name, rare, direct))
    summarise(pairs)


def longer() -> None:
    """The default settling time against four times that."""
    print("| point | N | settling | rate | replicas | four times | ratio | errors | warnings |")
    pairs = []
    for name, (model, replicas) in DEEP.items():
        usual, _ = run(f"{name}, deep", model, "S-On", **usual_search(name))
        rare = {"settling": 4 * usual.points()[0]["rare.settling"]}
        old, _ = run(f"{name}, old", model, "S-On", method="rare", rare=rare, replicas=replicas)
        pairs.append(compare(name, usual, old))
    summarise(pairs)


def minutes() -> None:
    """Waiting is given the fewest exits whose Poisson interval is as narrow."""
    results, seconds = run("defaults, deep", DEEP["defaults"][0], "S-On", **RARE)
    row, counts = rate_of(results), np.arange(1.0, 1000)
    exits = counts[rate_interval(counts, counts, 1)[1] <= 1 + reach(row)][0]
    waited = exits / row["rate"] / results.points()[0]["time.dt"]
    print(f"{shown(row)} from {row['replicas']} replicas, in {seconds / 60:.1f} core-minutes")
    print(f"Waiting would take {waited / results.estimates()['steps'].sum():,.0f} times the steps.")


def coverage() -> None:
    """Experiments draw on the last pool of estimates, and are held to the exact answer."""
    for trials, threshold, count in EXACT:
        truth, path = exact.chance(threshold), FOLDER / f"exact-{trials}-{threshold}.npy"
        if not path.exists():
            np.save(path, [exact.search(i, threshold, trials).chance for i in range(count)])
        pool = np.load(path) / truth
        print(f"| {trials} | {truth:.2e} | {pool.mean():.3f} ± {pool.std() / count**0.5:.3f} |")
    random = np.random.default_rng(0)
    for replicas in (8, 16, 32, 64):
        _, low, high = exact.intervals(random.choice(pool, (EXPERIMENTS, replicas)))
        print(f"| {replicas} replicas | {np.mean((low < 1) & (high > 1)):.1%} |")
    samples, covered = random.choice(pool, (EXPERIMENTS, 200)), np.full(EXPERIMENTS, np.nan)
    for stage in stages(plan_sweep(RARE).points[0]):
        rate, low, high = exact.intervals(samples[:, :stage])
        stops = np.isnan(covered) & (high <= 1.3 * rate)
        covered[stops] = ((low < 1) & (high > 1))[stops]
    print(f"| stopped at ±30 % | {np.nanmean(covered):.1%} |")


PARTS = {"minutes": minutes, "waiting": waiting, "longer": longer, "exact": coverage}

if __name__ == "__main__":
    FOLDER = Path(sys.argv[1])
    FOLDER.mkdir(exist_ok=True)
    print(machine())
    run("warm", {"N": 50}, "S-On", replicas=1)  # So that no compilation is timed.
    for part in sys.argv[2:] or PARTS:
        PARTS[part]()
