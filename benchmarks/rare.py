"""Does the rare method find the right rates, and what do they cost?

These cases take hours. With `--keep FOLDER` they resume, and share their runs. Frequencies are
stratified unless stated, and a ± is the reach of the 95 % interval.
"""

import itertools
import math
from typing import Any, NamedTuple

import networkx
import numpy as np
from harness import (
    BRIEF,
    REGULAR_GRAPH,
    RELEASE,
    ROOT,
    STRATIFIED,
    Bench,
    Keys,
    Usage,
    from_tests,
    geometric_mean,
    law,
    main,
    release,
)

import hybridsim
from hybridsim.analysis.intervals import rate_interval
from hybridsim.analysis.rates import rate_rows
from hybridsim.methods.rare.settings import routes_of
from hybridsim.methods.rare.subsets import random_angles
from hybridsim.methods.rare.trials import Trials, starts_of
from hybridsim.running.costs import estimate
from hybridsim.running.goals import stages
from hybridsim.sweeps.sweep import plan_sweep
from hybridsim.theory import Ignition

RARE = {"method": "rare", "precision": 0.3}
ONE_DRAW = {"frequencies": {"sampling": "stratified", "draw": 0}}
HEADS = "point", "N", "settling", "rare", "replicas"
RATIO_HEADS = "ratio", "in standard errors", "warnings"


class Rate(NamedTuple):
    """A rate, its 95 % interval and the replicas that it took. What is unknown is NaN."""

    value: float
    low: float
    high: float
    replicas: float

    @property
    def reach(self) -> float:
        return self.high / self.value - 1 if self.value else math.inf

    @property
    def error(self) -> float:
        """The standard error of its logarithm."""
        return float(np.log(np.divide(self.high, self.low))) / 3.92

    def __str__(self) -> str:
        return f"{self.value:.2e} ± {self.reach:.0%}"


def _rate_of(results: hybridsim.Results) -> Rate:
    """Give the rate of first exits from the start: to any state, unless a search has a target.

    It is taken before any flaw withholds it.
    """
    contents, state = results._contents, results.points()[0]["initial.state"]
    own, totals = (contents.pooled(total, first_exits=True) for total in (False, True))
    rows = [row for row in rate_rows([{}], own, totals=totals) if row["from"] == state]
    row = max(rows, key=lambda row: row["rate"] is not None)
    has_total = row["total_rate"] is not None
    keys = ("total_rate", "total_low", "total_high") if has_total else ("rate", "ci_low", "ci_high")
    return Rate(*np.array([row[key] for key in (*keys, "replicas")], float))


def _run(bench: Bench, name: str, model: Keys, state: str = "S-On", **keys: Any) -> Usage:
    """Run one point from a settled start, or resume it."""
    start = {"model": STRATIFIED | model, "initial": {"state": state, "settled": True}}
    return bench.resume(name, start | keys)


def _warnings(results: hybridsim.Results) -> str:
    return ", ".join(row["kind"] for row in results.warnings())


def _compare(bench: Bench, name: str, search: Usage, other: Usage) -> tuple[float, float]:
    """Print a row with two rates, and give the logarithm of their ratio with its standard error."""
    (point,), ours, theirs = search.output.points(), _rate_of(search.output), _rate_of(other.output)
    error = math.hypot(ours.error, theirs.error)
    ratio = ours.value / theirs.value
    cells = name, point["N"], point["rare.settling"], ours, ours.replicas, theirs, ratio
    bench.row(*cells, f"{np.log(ratio) / error:+.1f}", _warnings(search.output))
    return np.log(ratio), error


def _summarise(bench: Bench, logarithms: list[tuple[float, float]]) -> None:
    bench.table("geometric mean of the ratios")
    bench.row(geometric_mean(logarithms))


UNIFORM_LAGS = {"phase_lags": {"distribution": "uniform", "sampling": "quantile"}}
NORMAL_LAGS = {"phase_lags": law("normal", 1, sampling="quantile")}
BELL = {"K_x": 3.053, "frequencies": law("normal", 3, sampling="stratified")}
WIDE = {"K_x": 2.832, "frequencies": law("lorentzian", 2, sampling="stratified")}
# The model, the state, and the replicas that wait for it to end.
WAITING = {
    "defaults, on": ({"N": 1420}, "S-On", 8000),
    "normal frequencies, on": (BELL | {"N": 1380}, "S-On", 14_000),
    "wide lorentzian, on": (WIDE | {"N": 1000}, "S-On", 8000),
    "uniform lags, on": (UNIFORM_LAGS | {"N": 700}, "S-On", 12_000),
    "normal lags, on": (NORMAL_LAGS | {"N": 1450}, "S-On", 10_000),
    # In S-P the draws differ so widely that only one at a time can be compared.
    "one draw, back": (ONE_DRAW | {"N": 1160}, "S-P", 8000),
    "normal lags, one draw": (ONE_DRAW | NORMAL_LAGS | {"N": 700, "K_x": 3.29}, "S-P", 6000),
}


def waiting(bench: Bench) -> None:
    """Searches in the paper's model, against first exits between the ages 1000 and 5000."""
    bench.table(*HEADS, "waiting", *RATIO_HEADS)
    logarithms, ages = [], {"burn_in": 1000, "duration": 5000}
    for name, (model, state, replicas) in bench.few(WAITING.items()):
        target = {"rare": {"target": "S-On"}} if state == "S-P" else {}  # It halves the cost.
        search = _run(bench, f"{name}, rare", model, state, **RARE | target)
        direct = _run(bench, f"{name}, direct", model, state, replicas=replicas, time=ages)
        logarithms.append(_compare(bench, name, search, direct))
    _summarise(bench, logarithms)


# Models whose rate of leaving S-On is near 1e-12, and the replicas for a sharp comparison.
DEEP = {
    "defaults": ({"N": 3400}, 48),
    "wider margin": ({"N": 1350, "K_x": 3.25}, 100),
    "widest margin": ({"N": 720, "K_x": 3.3}, 200),
}


ONE_BELL = BELL | {"frequencies": BELL["frequencies"] | {"draw": 0}}
# The model, the state, and how many times faster than the release it should be.
RACED = {name: (model, "S-On", 30) for name, (model, _) in DEEP.items()} | {
    "ignition": (ONE_DRAW | {"N": 400, "eta": 0.66}, "I-Off", 30),
    "normal frequencies": (BELL | {"N": 1380}, "S-On", 2),
    "wide lorentzian": (WIDE | {"N": 1000}, "S-On", 2),
    "uniform lags": (UNIFORM_LAGS | {"N": 1400}, "S-On", 2),
    "normal lags": (NORMAL_LAGS | {"N": 2900}, "S-On", 2),
    "defaults, back": (ONE_DRAW | {"N": 1160}, "S-P", 2),
}


def since(bench: Bench) -> None:
    """Rates to ±30 % beside release 0.4.0, whose trials are not guided, as whole processes."""
    bench.table("point", "N", RELEASE, "now", "ratio", f"{RELEASE}, s", "now, s", "times faster")
    # The release comes without a cache, so the quick mode leaves it out.
    packages, logarithms = bench.size((release(bench.folder), ROOT), (ROOT, ROOT)), []
    for name, (model, state, target) in bench.few(RACED.items()):
        rates, seconds = [], []
        for package in packages:
            own = {"PYTHONPATH": str(package), "PYTHONSAFEPATH": "1"}
            bench.run_command(BRIEF | {"initial": {"settled": True}}, 1, **own)  # It may compile.
            config = RARE | {"model": STRATIFIED | model, "initial": state}
            usage = bench.run_command(config, 1, **own)
            rates.append(_rate_of(hybridsim.load(usage.output)))
            seconds.append(usage.core_seconds)
        ratio, gain = rates[1].value / rates[0].value, seconds[0] / seconds[1]
        logarithms.append((np.log(ratio), math.hypot(*(rate.error for rate in rates))))
        bench.row(name, model["N"], *rates, ratio, *seconds, gain, met=gain >= target)
    _summarise(bench, logarithms)


def precise(bench: Bench) -> None:
    """The core-seconds for a lifetime of 1e12 to ±5 %, and for one of random draws to ±20 %."""
    bench.warm_up()
    bench.table("model", "seed", "lifetime", "interval", "replicas", "core-seconds", "target")
    deep = {"model": STRATIFIED | DEEP["defaults"][0], "precision": 0.05}
    runs = [("stratified, N = 3400", deep, 300, 1)]
    runs += [("random, N = 1600", {"model": {"N": 1600}}, 120, seed) for seed in (1, 2, 3)]
    for name, config, target, seed in bench.few(runs):
        usage = bench.run_command(
            config | {"auto": {"method": "rare"}, "method": "auto", "seed": seed}, 1
        )
        (row,), spent = hybridsim.load(usage.output).lifetimes(), usage.core_seconds
        ends = "{:.3g} to {:.3g}".format(*np.array([row["ci_low"], row["ci_high"]], float))
        bench.row(
            name, seed, row["lifetime"], ends, row["replicas"], spent, target, met=spent <= target
        )


# One draw of each, with the state and the replicas that are run of it.
COVERED = {
    "defaults": (ONE_DRAW | {"N": 3400}, "S-On", 300),
    "widest margin": (ONE_DRAW | {"N": 720, "K_x": 3.3}, "S-On", 400),
    "uniform lags": (ONE_DRAW | UNIFORM_LAGS | {"N": 700}, "S-On", 300),
    "normal frequencies": (ONE_BELL | {"N": 700, "K_x": 3.11}, "S-On", 200),
    "ignition": (ONE_DRAW | {"N": 47, "eta": 1.705, "K_x": 40}, "I-Off", 600),
}


def coverage(bench: Bench) -> None:
    """How often the interval of a few guided replicas holds the mean of hundreds."""
    bench.table("point", "rate", "stages", "largest ÷ mean", *COVERAGE_HEADS)
    for name, (model, state, replicas) in bench.few(COVERED.items()):
        results = _run(
            bench, f"{name}, many", model, state, method="rare", replicas=replicas
        ).output
        rows = results.estimates()
        pool = (chances := rows["probability"] + rows["other_probability"]) / chances.mean()
        bench.row(
            name, _rate_of(results), rows["levels"].mean(), pool.max(), *_covered(bench, pool)
        )


COVERAGE_HEADS = "12 replicas", "48 replicas", "until ±30 %"


def _covered(bench: Bench, pool: np.ndarray) -> list[str]:
    """Find how often an interval holds 1, in experiments that draw on a `pool` of estimates."""
    intervals, experiments = from_tests("exact").intervals, bench.size(4000, 10)
    samples = np.random.default_rng(0).choice(pool, (experiments, 200))
    held = {}
    stopped = np.full(experiments, np.nan)
    for stage in sorted({12, 48, *(own := stages(plan_sweep(RARE).points[0]))}):
        rate, low, high = intervals(samples[:, :stage])
        held[stage] = (low < 1) & (high > 1)
        stops = np.isnan(stopped) & (high <= (1 + RARE["precision"]) * rate) & (stage in own)
        stopped[stops] = held[stage][stops]
    return [f"{np.nanmean(each):.1%}" for each in (held[12], held[48], stopped)]


def longer(bench: Bench) -> None:
    """Rates near 1e-12 after the default settling time, against those after three times that."""
    bench.table(*HEADS, "after three times", *RATIO_HEADS)
    logarithms = []
    for name, (model, replicas) in bench.few(DEEP.items()):
        keys = {"method": "rare", "replicas": replicas}
        usual = _run(bench, f"{name}, usual", model, **keys)
        rare = {"settling": 3 * usual.output.points()[0]["rare.settling"]}
        old = _run(bench, f"{name}, old", model, **keys, rare=rare)
        logarithms.append(_compare(bench, name, usual, old))
    _summarise(bench, logarithms)


def _graph(family: str, degree: int, layer: str = "oscillators", **more: Any) -> Keys:
    return ONE_DRAW | {"network": {layer: {"graph": family, "degree": degree, "draw": 0} | more}}


def _offsets(width: float) -> Keys:
    return {"eta_offsets": law("normal", width, sampling="quantile")}


STUCK = {"eta_offsets": [-9, -0.04, -0.02, -0.01, 0, 0.01, 0.02, 0.04, 9, 9]}
SISTER = ONE_DRAW | {"drive": "pulse", "feedback": "frequency", "eta": 6.5}
ONE_DRAW_OF_LAGS = {"phase_lags": law("normal", 0.5, sampling="stratified", draw=0)}
SWITCH_LAYER = _graph("random-regular", 10, "switches") | ONE_DRAW_OF_LAGS
# The model and the state. Each rate is near 1e-5. Without some noise, one draw of so few
# oscillators has no plateau unless they are on a graph.
MODELS = {
    "weak noise": ({"N": 300, "K_x": 3.295, "noise": 0.05}, "S-On"),
    "strong noise": ({"N": 200, "K_x": 3.335, "noise": 0.5}, "S-On"),
    "random regular": (_graph("random-regular", 10) | {"N": 200, "K_x": 3.222}, "S-On"),
    "small world": (_graph("watts-strogatz", 10, rewire=0.2) | {"N": 200, "K_x": 3.222}, "S-On"),
    "switch layer": (SWITCH_LAYER | {"N": 200, "K_x": 3.322, "noise": 0.05}, "S-On"),
    "sister model": (SISTER | {"N": 200, "K_x": 2.754, "noise": 0.05}, "S-On"),
    "from I-Off": (ONE_DRAW | {"N": 24, "eta": 1.18}, "I-Off"),
    "noise, back": (
        ONE_DRAW | {"N": 200, "K_x": 2.553, "eta": 1.1, "tau": 10, "noise": 0.05},
        "S-P",
    ),
    "thresholds": (_offsets(0.1) | {"N": 400, "K_x": 3.326}, "S-On"),
    "thresholds, back": (_offsets(0.05) | {"N": 800, "K_x": 3.21}, "S-P"),
    "thresholds, noise": (_offsets(0.05) | {"N": 300, "K_x": 3.33, "noise": 0.05}, "S-On"),
    "stuck switches": (ONE_DRAW | {"N": 24, "K_x": 4.5, "eta": 1.62} | STUCK, "I-Off"),
}
MODEL_PRECISION = 0.25


def models(bench: Bench) -> None:
    """Searches with noise, graphs and thresholds, against first exits at ages 300 to 4300."""
    bench.table(*HEADS, "waiting", *RATIO_HEADS)
    logarithms = []
    for name, model, state in _models(bench):
        search = _search_model(bench, name, model, state)
        logarithms.append(
            _compare(bench, name, search, _wait_to_precision(bench, name, model, state))
        )
    _summarise(bench, logarithms)


def _models(bench: Bench) -> list[tuple[str, Keys, str]]:
    """List the name, model and state of each of `MODELS`, and of a graph that is in a file."""
    path = bench.kept / "hubs.txt"
    networkx.write_edgelist(networkx.barabasi_albert_graph(150, 4, 1), path, data=False)
    network = {"oscillators": {"file": str(path), "directed": False}}
    hubs = "from a file", ONE_DRAW | {"K_x": 3.211, "network": network}, "S-On"
    return bench.few([hubs, *((name, *point) for name, point in MODELS.items())])


def _search_model(bench: Bench, name: str, model: Keys, state: str) -> Usage:
    rare = {"target": "S-On" if state == "S-P" else "any"}
    keys = {"method": "rare", "rare": rare, "precision": MODEL_PRECISION}
    return _run(bench, f"{name}, rare", model, state, **keys)


def _wait_to_precision(bench: Bench, name: str, model: Keys, state: str) -> Usage:
    """Add direct runs until the rate of their first exits is as precise as a search."""
    stored, ages = bench.kept / f"{name}.replicas", {"burn_in": 300, "duration": 4300}
    replicas = int(stored.read_text()) if stored.exists() else 500
    while True:
        stored.write_text(str(replicas))
        direct = _run(bench, f"{name}, direct", model, state, replicas=replicas, time=ages)
        excess = _rate_of(direct.output).reach / MODEL_PRECISION
        if excess <= 1 or bench.quick:
            return direct
        replicas = math.ceil(replicas * min(2, max(1.05, 0.8 * excess**2)))


DEEP_MODELS = {
    "noise": {"N": 2000, "noise": 0.1, "K_x": 3.209},
    "one graph": _graph("random-regular", 20) | {"N": 500, "K_x": 3.273},
}


def costs(bench: Bench) -> None:
    """The core-minutes that searches take, beside those that `check` predicts, and waiting.

    Waiting is given the fewest exits whose Poisson interval is as narrow as the search's.
    """
    bench.warm_up()
    searches = {"defaults": _run(bench, "defaults, deep", DEEP["defaults"][0], **RARE)}
    for name, model in bench.size(DEEP_MODELS, {}).items():
        searches[name] = _run(bench, f"{name}, deep", model, method="rare", precision=0.4)
    for name, model, state in _models(bench):
        searches[name] = _search_model(bench, name, model, state)
    heads = "core-minutes", "predicted ÷ taken", "steps of waiting ÷ searching", "warnings"
    bench.table("point", "rate", "replicas", *heads)
    counts = np.arange(1.0, 1000)
    reaches = rate_interval(counts, counts, 1)[1] - 1
    for name, search in searches.items():
        results, seconds = search.output, search.core_seconds
        rate, rows = _rate_of(results), results.estimates()
        config = hybridsim.read_config(results.config, [f"replicas={len(rows)}"])
        predicted = 3600 * estimate(plan_sweep(config), threads=1)["core_hours"]
        exits = counts[np.argmax(reaches <= rate.reach)]
        gain = exits / rate.value / results.points()[0]["time.dt"] / rows["steps"].sum()
        bench.row(
            name, rate, len(rows), seconds / 60, predicted / seconds, gain, _warnings(results)
        )


def memory(bench: Bench) -> None:
    """The peak memory of a search at N = 10,000 and degree 20. One stage is enough to see it."""
    model = _graph("random-regular", 20) | {"N": bench.size(10_000, 50), "noise": 0.1}
    config = {"method": "rare", "rare": {"least_rate": 0.1}, "replicas": 1, "model": model}
    bench.warm_up()
    bench.table("N", "MB")
    bench.row(model["N"], round(bench.run_command(config, 1).megabytes))


# N, and the eta at which the rate is about 1e-6, 1e-12 or 1e-18.
THRESHOLDS = [(21, 1.66), (47, 1.705), (64, 1.702)]


def ignition(bench: Bench) -> None:
    """Searches from I-Off against Rice's formula, which is exact if every crossing ignites."""
    keys = {"method": "rare", "rare": {"least_rate": 1e-24}, "precision": 0.2}
    bench.table("N", "the formula", "the search", "ratio")
    for N, eta in bench.few(THRESHOLDS):
        model = ONE_DRAW | {"N": N, "eta": eta, "K_x": 40}
        rate = _rate_of(_run(bench, f"ignition at {N}", model, "I-Off", **keys).output)
        formula = Ignition(model).bound()
        bench.row(N, formula, rate, rate.value / formula)


# The trials in a stage, the threshold that a sum must exceed, and the estimates of that chance.
EXACT = [(80, 16.5, 30_000), (200, 18, 12_000), (200, 20.2, 8000), (1000, 20, 2000)]


def exact(bench: Bench) -> None:
    """The search alone, on sums of uniform numbers: its bias, and the coverage of its interval.

    The experiments for the coverage draw on the estimates of the last problem.
    """
    sums = from_tests("exact")
    bench.table("trials", "answer", "mean estimate ÷ answer")
    for trials, threshold, count in EXACT:
        found = [sums.search(i, threshold, trials).chance for i in range(bench.size(count, 3))]
        answer = sums.chance(threshold)
        pool = np.array(found) / answer
        bench.row(trials, answer, f"{pool.mean():.3f} ± {pool.std() / len(pool) ** 0.5:.3f}")
    bench.table(*COVERAGE_HEADS)
    bench.row(*_covered(bench, pool))


REGULAR = {"N": 500, "network": {"oscillators": REGULAR_GRAPH}}
SMALL_WORLD = {"N": 500, "network": {"oscillators": {"graph": "watts-strogatz", "degree": 20}}}
POOLED = [
    ("noise 0.1", {"N": 2000, "K_x": 3.3, "noise": 0.1}, "S-On"),
    ("noise 0.01", {"N": 2000, "K_x": 3.3, "noise": 0.01}, "S-On"),
    ("regular 20", REGULAR | {"K_x": 3.6}, "S-On"),
    ("small world 20", SMALL_WORLD | {"K_x": 3.6}, "S-On"),
    ("noise 0.1", {"N": 1000, "K_x": 3.05, "noise": 0.1}, "S-P"),
    ("regular 20", REGULAR | {"K_x": 3.05}, "S-P"),
]
AGES, WINDOW = (7, 12, 20, 40, 80, 160, 480), 2.5
HEIGHT = 5.9
"""A rate of 1e-9 needs a score so many standard deviations above its mean."""
# Young ages are short, and need more trials: so many for each replica, until this age.
TRIALS_UNTIL = {20: 240, 80: 60, 480: 16}


def ageing(bench: Bench) -> None:
    """The variance of the score of trials from a pool, by age, over that at ages 160 to 480.

    A shift of the mean score counts as the change of variance that would do the same to a rate
    of 1e-9. Each ± is one standard error.
    """
    replicas, trials = bench.size((12, TRIALS_UNTIL), (2, {480: 2}))
    rare = {"settling": AGES[0], "window": WINDOW, "hold": 0}
    bench.table("model", "state", *(f"{a} to {b}" for a, b in itertools.pairwise(AGES[:-1])))
    for name, model, state in bench.few(POOLED):
        config = {"method": "rare", "rare": rare, "initial": state, "model": STRATIFIED | model}
        (point,) = plan_sweep(config).points
        found = np.array([_variances(point, i, trials) for i in range(replicas)])[:, :-1]
        errors = found.std(0, ddof=1) / math.sqrt(replicas)
        bench.row(name, state, *map("{:.3f} ± {:.3f}".format, found.mean(0), errors))


def _variances(point: Any, replica: int, trials_until: dict[int, int]) -> np.ndarray:
    """Give one replica's variance of the score in each span of `AGES`, over that in the last."""
    starts = starts_of(point, replica)
    trials, by_age = Trials(point, replica, starts, routes_of(point)[0]), [[] for _ in AGES[1:]]
    for until, count in trials_until.items():
        windows = int((until - AGES[0]) / WINDOW)
        scores = trials.scan(random_angles((replica, until), range(count), starts.size), 0, windows)
        ages = AGES[0] + WINDOW * (np.arange(windows) + 0.5)
        for own, (young, old) in zip(by_age, itertools.pairwise(AGES), strict=True):
            own.extend(scores[:, (young <= ages) & (ages < old)].ravel())
    means, spreads = (np.array([f(own) for own in by_age]) for f in (np.nanmean, np.nanstd))
    return (spreads / spreads[-1] + (means - means[-1]) / (HEIGHT * spreads[-1])) ** 2


if __name__ == "__main__":
    main(waiting, since, precise, coverage, longer, models, costs, memory, ignition, exact, ageing)
