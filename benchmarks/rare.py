"""Validate the rare method: python benchmarks/rare.py FOLDER [PART ...].

The parts are waiting, same-age, exact, deep, scatter and age. Results are kept in FOLDER, so an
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
SECOND = {"K": 8, "K_theta": 8, "eta": 1.25, "tau": 10}
# The model, the transition, and the replicas that wait for it.
WAITING = {
    "defaults, on": ({"N": 1130}, "S-On", "S-P", 40_000),
    "defaults, back": ({"N": 800}, "S-P", "S-On", 14_000),
    "uniform lags": (UNIFORM | {"N": 450}, "S-On", "S-P", 8000),
    "normal lags": (NORMAL | {"N": 150}, "S-P", "S-On", 18_000),
    "second couplings, on": (SECOND | {"N": 1250, "K_x": 2.66}, "S-On", "S-P", 12_000),
    "second couplings, back": (SECOND | {"N": 450, "K_x": 2.78}, "S-P", "S-On", 9000),
    "collapse": ({"N": 200, "K_x": 3.08}, "S-P", "I-Off", 24_000),
}
WATCHED = 300
SAME_AGE = {"collapse": 240_000}
ESTIMATES, EXPERIMENTS = 600, 4000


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


def rate_of(results: hybridsim.Results, source: str, target: str, **options) -> dict:
    rows = results.rates(first_exits=True, **options)
    return next(row for row in rows if (row["from"], row["to"]) == (source, target))


def reach(row: dict) -> float:
    return row["ci_high"] / row["rate"] - 1


def shown(row: dict) -> str:
    return f"{row['rate']:.2e} ± {reach(row):.0%}"


def estimated(name: str) -> hybridsim.Results:
    model, source, target, _ = WAITING[name]
    settings = {"method": "rare", "rare": {"target": target}, "precision": 0.15}
    return run(f"{name}, rare", model, source, **settings)[0]


def compare(name: str, rare: hybridsim.Results, direct: hybridsim.Results) -> None:
    ours, theirs = (rate_of(results, *WAITING[name][1:3]) for results in (rare, direct))
    errors = [np.log(row["ci_high"] / row["ci_low"]) / 3.92 for row in (ours, theirs)]
    ratio, kinds = ours["rate"] / theirs["rate"], [row["kind"] for row in rare.warnings()]
    spread = np.log(rare.estimates()["probability"]).std(ddof=1)
    print(
        f"| {name} | {shown(ours)} | {ours['replicas']} | {spread:.2f} | {shown(theirs)} "
        f"| {ratio:.2f} | {np.log(ratio) / np.hypot(*errors):+.1f} | {', '.join(kinds)} |"
    )


def waiting() -> None:
    print("| point | rare | replicas | scatter of ln | waiting | ratio | errors | warnings |")
    seen = expected = 0
    for name, (model, source, target, replicas) in WAITING.items():
        (point,) = (rare := estimated(name)).points()
        opens, window = point["rare.settling"], point["rare.window"]
        ages = {"burn_in": opens, "duration": opens + WATCHED}
        direct, _ = run(f"{name}, direct", model, source, replicas=replicas, time=ages)
        compare(name, rare, direct)
        within = rate_of(direct, source, target, by="age", at=[opens, opens + window])
        seen += within["count"]
        expected += within["exposure"] * rate_of(rare, source, target)["rate"]
    print(f"In the rare method's windows, waiting saw {seen} exits, for {expected:.0f} expected.")


def same_age() -> None:
    """Where the rate falls with age, waiting watches the rare method's window alone."""
    for name, replicas in SAME_AGE.items():
        (point,) = (rare := estimated(name)).points()
        ages = {"burn_in": point["time.burn_in"], "duration": point["time.duration"]}
        direct, _ = run(f"{name}, window", *WAITING[name][:2], replicas=replicas, time=ages)
        compare(name, rare, direct)


def coverage() -> None:
    """Experiments draw on one pool of independent estimates, and are held to the exact answer."""
    truth, path = exact.chance(exact.NEAR_1E_9), FOLDER / "exact.npy"
    if not path.exists():
        np.save(path, [exact.search(i, exact.NEAR_1E_9).chance for i in range(ESTIMATES)])
    pool, random = np.load(path) / truth, np.random.default_rng(0)
    print(f"exact {truth:.3e}; mean {pool.mean():.3f} ± {pool.std() / ESTIMATES**0.5:.3f} of that")
    for replicas in (8, 16, 32, 64):
        _, low, high = exact.intervals(random.choice(pool, (EXPERIMENTS, replicas)))
        print(f"| {replicas} replicas | {np.mean((low < 1) & (high > 1)):.1%} |")
    samples, covered = random.choice(pool, (EXPERIMENTS, 200)), np.full(EXPERIMENTS, np.nan)
    config = hybridsim.read_config({"method": "rare", "precision": 0.3})
    for stage in stages(plan_sweep(config).points[0]):
        rate, low, high = exact.intervals(samples[:, :stage])
        stops = np.isnan(covered) & (high <= 1.3 * rate)
        covered[stops] = ((low < 1) & (high > 1))[stops]
    print(f"| stopped at ±30 % | {np.nanmean(covered):.1%} |")


def deep() -> None:
    """Waiting is given the fewest exits whose Poisson interval is as narrow."""
    results, seconds = run("deep", {"N": 3200}, "S-On", method="rare", precision=0.3)
    row, counts = rate_of(results, "S-On", "S-P"), np.arange(1.0, 1000)
    exits = counts[rate_interval(counts, counts, 1)[1] <= 1 + reach(row)][0]
    waited, steps = (
        exits / row["rate"] / results.points()[0]["time.dt"],
        results.estimates()["steps"],
    )
    print(f"{shown(row)} from {row['replicas']} replicas, in {seconds / 60:.1f} core-minutes")
    print(f"{3200 * steps.sum():.2e} oscillator-steps, 1/{waited / steps.sum():,.0f} of waiting's")


def scatter() -> None:
    results, _ = run("scatter", {"N": 1600}, "S-P", method="rare", replicas=12)
    rows, dt = results.estimates(), results.points()[0]["time.dt"]
    logs = np.log(rows["probability"] / rows["waiting"])
    print(
        f"S-P at N = 1600: {shown(rate_of(results, 'S-P', 'S-On'))}; highest / lowest "
        f"{np.exp(np.ptp(logs)):.1f}; scatter of ln {logs.std(ddof=1):.2f}; "
        f"{rows['steps'].mean() * dt:,.0f} time units for each"
    )


def age() -> None:
    print("| settling | rate at N = 2260 |")
    for settling, replicas in ((20, 16), (320, 8)):
        settings = {"method": "rare", "rare": {"settling": settling}, "replicas": replicas}
        results, _ = run(f"age {settling}", {"N": 2260}, "S-On", **settings)
        kinds = ", ".join(row["kind"] for row in results.warnings())
        print(f"| {settling} | {shown(rate_of(results, 'S-On', 'S-P'))} | {kinds} |")


PARTS = {
    "waiting": waiting,
    "same-age": same_age,
    "exact": coverage,
    "deep": deep,
    "scatter": scatter,
    "age": age,
}

if __name__ == "__main__":
    FOLDER = Path(sys.argv[1])
    FOLDER.mkdir(exist_ok=True)
    print(machine())
    run("warm", {"N": 50}, "S-On", replicas=1)  # So that no compilation is timed.
    for part in sys.argv[2:] or PARTS:
        PARTS[part]()
