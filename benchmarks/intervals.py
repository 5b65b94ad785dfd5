"""Are the intervals and lifetimes honest, and what do rates owe to the detector and the start?"""

import json
import math
from functools import partial

import numpy as np
from harness import (
    LONG,
    REGULAR_GRAPH,
    ROOT,
    STRATIFIED,
    Bench,
    Keys,
    from_tests,
    geometric_mean,
    main,
    timed,
)

from hybridsim.methods.rare import estimates
from hybridsim.methods.rare.waits import runs_of
from hybridsim.model.records import STATES
from hybridsim.theory.ageing import Ageing


def coverage(bench: Bench) -> None:
    """The percentage of 95 % intervals that hold the truth, on artificial processes."""
    synthetic, experiments = from_tests("synthetic"), bench.size(4000, 20)
    kinds = "rate", "mean dwell", "occupancy", "survival"
    bench.table("process", "replicas", *kinds)
    for name, process in synthetic.PROCESSES.items():
        for replicas in (200,) if process.events else (30, 200):
            curves = 0 if process.events else experiments
            found = synthetic.coverage(name, replicas, experiments, curves)
            bench.row(
                name, replicas, *(f"{100 * found[k]:.1f}" if k in found else "" for k in kinds)
            )


def stopping(bench: Bench) -> None:
    """The coverage of rates that stop at a precision, in per cent, and their mean replicas."""
    synthetic, experiments = from_tests("synthetic"), bench.size(2000, 2)
    names = "Poisson", "regular", "a third frozen", "two thirds frozen"
    populations = {name: synthetic.population(name, 20_000) for name in names}
    default_model = bench.run({"replicas": 2000, "time": {"burn_in": 200}})
    populations["the default model"] = default_model.replicas()
    bench.table("process", "±20 %", "±5 %")
    for name, population in populations.items():
        found = (synthetic.coverage_when_stopped(population, p, experiments) for p in (0.2, 0.05))
        bench.row(name, *(f"{100 * held:.1f} ({used:.0f})" for held, used in found))


def lifetime_coverage(bench: Bench) -> None:
    """The coverage of lifetimes in per cent, and their median ratio to the truth.

    The artificial draws have log-normal lifetimes. The head gives the ratio of their outer deciles.
    """
    draws = from_tests("draws")
    experiments = {
        "30 waits": partial(draws.waited, replicas=30),
        "1000 waits": partial(draws.waited, replicas=1000),
        "waits to ±20 %": partial(draws.waited_to, precision=0.2),
        "12 searches": partial(draws.searched, replicas=12),
        "200 searches": partial(draws.searched, replicas=200),
        "searches to ±30 %": partial(draws.searched_to, precision=0.3),
        "24 ranked searches": partial(draws.searched, replicas=24, ranked=True),
        "ranked searches to ±30 %": partial(draws.searched_to, precision=0.3, ranked=True),
    }
    bench.table("experiment", *draws.RATIOS)
    for name, experiment in experiments.items():
        found = (draws.coverage(experiment, ratio, bench.size(2000, 2)) for ratio in draws.RATIOS)
        bench.row(name, *(f"{100 * held:.1f} ({bias:.2f})" for held, bias in found))


def lifetimes(bench: Bench) -> None:
    """`method: auto` to ±10 % with five seeds, against lifetimes from long direct runs."""
    rows = json.loads((ROOT / "tests/data/lifetimes.json").read_text())
    bench.warm_up()
    bench.table("model", "state", "reference", "by seed", "intervals that overlap", "core-seconds")
    for row in bench.few(rows):
        config = {
            "method": "auto",
            "precision": 0.1,
            "initial": row["state"],
            "model": row["model"],
        }
        runs = [timed(bench.run, config | {"seed": seed}) for seed in range(1, 6)]
        found = [run.output.lifetimes()[0] for run in runs]
        # A number that is not given becomes NaN.
        values, low, high = (
            np.array([own[key] for own in found], float)
            for key in ("lifetime", "ci_low", "ci_high")
        )
        overlaps = np.sum((low <= row["ci_high"]) & (row["ci_low"] <= high))
        shown, cost = ", ".join(map("{:.3g}".format, values)), [run.core_seconds for run in runs]
        bench.row(row["model"], row["state"], row["lifetime"], shown, overlaps, np.mean(cost))


GRAPHS = STRATIFIED | {"network": {"oscillators": REGULAR_GRAPH | {"degree": 10}}}
# The model, the state, the draws that are searched, and how often each of them is then awaited.
SEARCHED = {
    "stratified, on": (STRATIFIED | {"N": 1130}, "S-On", 32, 16),
    "stratified, back": (STRATIFIED | {"N": 800}, "S-P", 32, 16),
    "random, on": ({"N": 1100}, "S-On", 96, 24),
    "random, back": ({"N": 650}, "S-P", 32, 16),
    "graphs, on": (GRAPHS | {"N": 200, "K_x": 3.235}, "S-On", 32, 12),
    "graphs, back": (GRAPHS | {"N": 200, "eta": 1.1, "K_x": 2.43, "tau": 10}, "S-P", 16, 16),
}
FEW_DRIFTING = {
    f"{N} oscillators": (STRATIFIED | {"N": N, "K_x": K_x}, "S-On", 48, 16)
    for N, K_x in ((200, 3.3), (300, 3.28), (400, 3.26), (600, 3.24))
}
SHORT_LIVED = {"short-lived": (STRATIFIED | {"N": 400}, "S-On", 2, 4)}
"""The point of the quick mode."""


def searches(bench: Bench) -> None:
    """Lifetimes from searches against those from waiting, on the same draws."""
    _searches_against_waits(bench, SEARCHED)


def few_drifting(bench: Bench) -> None:
    """Lifetimes from searches against those from waiting, where few oscillators drift."""
    _searches_against_waits(bench, FEW_DRIFTING)


def _searches_against_waits(bench: Bench, points: dict[str, tuple[Keys, str, int, int]]) -> None:
    """Each search is also read as if its own long waits had been cut off at the settling time."""
    heads = "search ÷ waiting", "without its long waits"
    bench.table("point", "N", "drifting", "draws", "waiting", *heads, "core-seconds", "flaws")
    logarithms = []
    for name, (model, state, draws, runs) in bench.size(points, SHORT_LIVED).items():
        config = {"model": model, "initial": {"state": state, "settled": True}}
        search = bench.resume(f"{name}, searched", config | {"method": "rare", "replicas": draws})
        contents = search.output._contents
        point = contents.point(0)
        rows = estimates.replica_rows(point, contents.reader(0))
        rows["margin"] = math.nan  # These very draws are awaited, so they must count equally.
        unaided = rows.copy()
        unaided["watch"] = settling = point.case.rare.settling
        unaided["stays"][unaided["stays"] > settling] = math.inf

        duration = 2 ** math.ceil(math.log2(1.2 * estimates.lifetime(point, rows).value))
        waiting = config | {"replicas": runs, "time": {"duration": duration}}
        waited, scatter = _waited_lifetime(bench, name, waiting, draws)
        pair = []
        for own in (rows, unaided):
            found = estimates.lifetime(point, own)
            noise = np.sqrt(np.nanmean(own["disagreement"] ** 2) * 2 / draws)
            if estimates.was_awaited(own, found):
                noise = scatter * math.sqrt(runs / runs_of(point))
            pair.append((np.log(found.value / waited), math.hypot(scatter, noise)))
        logarithms.append(pair)

        ratios = (f"{math.exp(value):.2f} ± {1.96 * error:.0%}" for value, error in pair)
        flaws = ", ".join(own.kind for own in contents.flaws.get(0, ()) if not own.spares_lifetime)
        drifting, seconds = Ageing(point.model, state).drifting, round(search.core_seconds)
        bench.row(name, model["N"], drifting, draws, waited, *ratios, seconds, flaws)
    bench.table(*(f"geometric mean, {head}" for head in heads))
    bench.row(*map(geometric_mean, zip(*logarithms, strict=True)))


def _waited_lifetime(bench: Bench, name: str, config: Keys, draws: int) -> tuple[float, float]:
    """Wait for the exits of the first `draws`. Give their lifetime, and its logarithm's error.

    The runs of each draw are resampled, so the error leaves out the scatter between draws.
    """
    layers = config["model"].get("network", ())
    axes = ["frequencies.draw", *(f"network.{layer}.draw" for layer in layers)]
    sweep = {"paired": {axis: list(range(draws)) for axis in axes}}
    results = bench.resume(f"{name}, waited", config | {"sweep": sweep}).output
    visits, state = results.visits(), STATES.index(config["initial"]["state"])
    first = visits[(visits["left_censored"] == 1) & (visits["state"] == state)]
    stays = np.where(first["right_censored"], math.inf, first["end"])
    by_draw = [stays[first["point"] == draw] for draw in np.unique(first["point"])]
    random = np.random.default_rng(0)
    medians = [
        np.median(np.concatenate([random.choice(own, len(own)) for own in by_draw]))
        for _ in range(200)
    ]
    return np.median(stays) / math.log(2), np.log(medians).std()


def levels(bench: Bench) -> None:
    """How the rates with uniform lags depend on `detector.periodic_level`."""
    sizes, values = [50, 100], [0.75, 0.8, 0.85, 1]
    sweep = {"N": sizes, "detector.periodic_level": values}
    config = {"replicas": 400, "model": {"phase_lags": "uniform"}, "time": LONG, "sweep": sweep}
    rows = bench.run(config).rates()
    bench.table("N", "from", "to", *values)
    for N in sizes:
        for key in ((N, "S-On", "S-P"), (N, "S-P", "S-On")):
            bench.row(
                *key, *(row["rate"] for row in rows if (row["N"], row["from"], row["to"]) == key)
            )


REPLICAS_BY_N = {100: 150, 200: 200, 240: 250, 280: 250, 400: 400, 560: 500, 800: 1000}


def sampling(bench: Bench) -> None:
    """The rate from S-On to S-P per 10,000 time units, by sampling, start and age of the run."""
    bench.table("N", "sampling", "settled", "early", "late", "both")
    for N, replicas in bench.few(REPLICAS_BY_N.items()):
        for kind in ("stratified", "quantile"):
            for settled in (False, True):
                config = {
                    "seed": 12,
                    "replicas": replicas,
                    "model": {"N": N, "frequencies": {"sampling": kind}},
                    "initial": {"state": "S-On", "settled": settled},
                    "time": LONG,
                }
                results = bench.resume(f"{N}, {kind}, {settled}", config).output
                rates = partial(results.rates, between=("S-On", "S-P"))
                rows = rates(by="age", at=[200, 1200, 2200]) + rates()
                bench.row(N, kind, settled, *(_per_10_000(r) for r in rows if r["from"] == "S-On"))


def _per_10_000(row: Keys) -> str:
    rate, low, high = 1e4 * np.array([row["rate"], row["ci_low"], row["ci_high"]], float)
    return f"{rate:.3g} ± {(high - low) / 2:.2g}"


if __name__ == "__main__":
    main(coverage, stopping, lifetime_coverage, lifetimes, searches, few_drifting, levels, sampling)
