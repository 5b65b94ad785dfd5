"""Validate the rare method: python benchmarks/rare.py FOLDER [PART ...].

The parts are minutes, waiting, longer and exact. Results are kept in FOLDER, so an
interrupted benchmark goes on where it stopped.
"""

import sys

import numpy as np
from comparisons import compare, folder, main, rate_of, reach, run, shown, summarise
from harness import ROOT

from hybridsim.analysis.intervals import rate_interval
from hybridsim.running.goals import stages
from hybridsim.sweeps.sweep import plan_sweep

sys.path.append(str(ROOT / "tests"))
import exact

UNIFORM = {"phase_lags": {"distribution": "uniform", "sampling": "quantile"}}
NORMAL = {"phase_lags": {"distribution": "normal", "width": 1, "sampling": "quantile"}}
BELL = {
    "K_x": 3.053,
    "frequencies": {"distribution": "normal", "width": 3, "sampling": "stratified"},
}
WIDE = {"K_x": 2.832, "frequencies": {"width": 2, "sampling": "stratified"}}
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
# This point would need too long to reach the precision.
CUT_SHORT = {"normal lags, chaotic": {"replicas": 44}}
RARE = {"method": "rare", "precision": 0.3}
# Trials in a stage, the threshold of the exact problem, and the estimates of it.
EXACT = ((80, 16.5, 30_000), (200, 18, 12_000), (200, 20.2, 8000), (1000, exact.NEAR_1E_9, 2000))
EXPERIMENTS = 4000


def waiting() -> None:
    """The default settings against direct runs that are thousands of time units old."""
    print("| point | N | settling | rare | replicas | waiting | ratio | errors | warnings |")
    pairs = []
    for name, (model, state, replicas) in WAITING.items():
        target = {"rare": {"target": "S-On"}} if state == "S-P" else {}  # It halves the cost.
        search = RARE | target | CUT_SHORT.get(name, {})
        rare, _ = run(f"{name}, rare", model, state, **search)
        direct, _ = run(f"{name}, direct", model, state, replicas=replicas, time=AGES)
        pairs.append(compare(name, rare, direct))
    summarise(pairs)


def longer() -> None:
    """The default settling time against four times that."""
    print("| point | N | settling | rate | replicas | four times | ratio | errors | warnings |")
    pairs = []
    for name, (model, replicas) in DEEP.items():
        usual, _ = run(f"{name}, deep", model, "S-On", **RARE)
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
        truth, path = exact.chance(threshold), folder() / f"exact-{trials}-{threshold}.npy"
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
    main(PARTS)
