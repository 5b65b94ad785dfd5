"""How fast is hybridsim beside other programs, and `method: auto` beside the better method?"""

import importlib.util
import math
import sys
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import (
    LONG,
    RANDOM_GRAPH,
    REFERENCE,
    REGULAR_GRAPH,
    STRATIFIED,
    Bench,
    Keys,
    main,
    measure,
    paired_shift,
    ratio_of_sums,
    reference_config,
    succeeds,
    timed,
)
from peers import c_peer as c

import hybridsim
from hybridsim.methods.auto import waits_needed
from hybridsim.methods.rare.estimator import SearchedExits
from hybridsim.model.records import S_ON
from hybridsim.running.runner import decided
from hybridsim.sweeps.sweep import plan_sweep

THREADS = 2
TOLERANCE = 0.02
"""A peer's step is small enough once its rate is this near the right one."""

# N, the replicas, and how many times faster than the C peer hybridsim should be.
ENSEMBLES = [(100, 2000, 40), (100, 10_000, 40), (1000, 2000, 100), (10_000, 200, 100)]
C_STEP = 0.025


def c_peer(bench: Bench) -> None:
    """Whole processes at the default settings, by turns with RK4 in C."""
    program = c.build(bench)
    bench.warm_up()
    bench.table("N", "sampling", "replicas", "seconds", "in C", "times faster", "range", "target")
    for N, replicas, target in bench.few(ENSEMBLES):
        for sampling in ("quantile", "random"):
            model = {"N": N, "frequencies": {"sampling": sampling}}
            config = {"replicas": replicas, "model": model, "time": LONG}
            turns = [_race_c(bench, program, config) for _ in range(bench.size(5, 1))]
            ratios = [theirs / ours for ours, theirs in turns]
            ratio, span = np.median(ratios), f"{min(ratios):.0f} to {max(ratios):.0f}"
            seconds = np.median(turns, axis=0)
            bench.row(N, sampling, replicas, *seconds, ratio, span, target, met=ratio >= target)


def _race_c(bench: Bench, program: Path, config: Keys) -> tuple[float, float]:
    """Give our seconds for an ensemble, and the C peer's, scaled up from two seconds' work."""
    ours = bench.run_command(config, THREADS).seconds
    each_thread = bench.size(6e6, 1e4) / config["model"]["N"]  # time units
    replicas = THREADS * max(1, round(each_thread / LONG["duration"]))
    duration = min(LONG["duration"], each_thread)
    part = config | {"replicas": replicas, "time": {"duration": duration}}
    share = replicas * duration / (config["replicas"] * LONG["duration"])
    return ours, c.run(program, part, C_STEP, THREADS).seconds / share


ROW = next(row for row in REFERENCE if (row["N"], row["sampling"]) == (100, "quantile"))
C_STEPS = [0.05, 0.04, 0.03125, 0.025, 0.022, 0.02, 0.016]
# The script, the module it needs, its replicas, and its tolerances from the loosest.
# The RK4 peers have none: they are the C peer's method, and take its step.
PYTHON_PEERS = {
    "RK4 in Numba": ("numba_rk4.py", "numba", 48, []),
    "RK4 in JAX": ("jax_rk4.py", "jax", 128, []),
    "heyoka, batched": ("heyoka_taylor.py", "heyoka", 64, [1e-2, 1e-3, 1e-4, 1e-6]),
    "SciPy's solve_ivp": ("scipy_ivp.py", "scipy", 6, [1e-3, 1e-4, 1e-5, 1e-6]),
}


class Attempt(NamedTuple):
    """A peer's run at one step or tolerance, with the bias of its rate and that bias's error."""

    step: float
    replicas: int
    bias: float
    error: float
    seconds_per_replica: float

    @property
    def passes(self) -> bool:
        """A peer too slow to resolve the tolerance gets the benefit of the doubt."""
        return abs(self.bias) <= max(TOLERANCE, 2 * self.error)


def other_peers(bench: Bench) -> None:
    """The time that general-purpose integrators take to a rate within 2 %, beside RK4 in C."""
    program, time = c.build(bench), bench.size(LONG, {"duration": 55, "burn_in": 5})

    def in_c(replicas: int, step: float) -> tuple[float, float]:
        config = reference_config(ROW) | {"replicas": replicas, "time": time}
        done = c.run(program, config, step, THREADS)
        return done.count[:, 0].sum() / done.exposure[:, 0].sum(), done.seconds

    def in_python(script: str, replicas: int, step: float) -> tuple[float, float]:
        numbers = replicas, step, THREADS, time["duration"], time["burn_in"]
        rate, seconds = measure([sys.executable, c.FOLDER / script, *numbers]).output.split()
        return float(rate), float(seconds)

    base = _tighten(bench, in_c, 800, C_STEPS)
    attempts = {"RK4 in C": base}
    for name, (script, module, replicas, steps) in PYTHON_PEERS.items():
        if importlib.util.find_spec(module):
            peer = partial(in_python, script)
            attempts[name] = _tighten(bench, peer, replicas, steps or [base.step])
        else:
            print(f"Skipped: {name} needs the extra `peers`.")
    bench.table("method", "step or tolerance", "replicas", "bias", "time against C", "near enough")
    for name, own in attempts.items():
        ratio = own.seconds_per_replica / base.seconds_per_replica
        bias = f"{own.bias:+.1%} ± {own.error:.1%}"
        bench.row(name, own.step, own.replicas, bias, ratio, own.passes)


def _tighten(
    bench: Bench, peer: Callable[..., tuple[float, float]], replicas: int, steps: list[float]
) -> Attempt:
    """Try steps until a peer's rate passes. Its error follows from the reference's scatter."""
    replicas = bench.size(replicas, min(replicas, 8))
    error = ROW["on_to_p_se"] / ROW["on_to_p"] * math.sqrt(1 + ROW["replicas"] / replicas)
    for step in bench.few(steps):
        rate, seconds = peer(replicas, step)
        attempt = Attempt(step, replicas, rate / ROW["on_to_p"] - 1, error, seconds / replicas)
        if attempt.passes:
            break
    return attempt


SYSTEM_PYTHON = "/usr/bin/python3"
"""graph-tool comes as a package of the system, and not through pip."""


def network_peers(bench: Bench) -> None:
    """One core on a random graph of 1000 nodes, beside sparse RK4 in C and graph-tool."""
    libraries = c.build_sparse(bench)
    bench.warm_up()
    dt, N = _step_of_equal_rates(bench, libraries[0]), bench.size(1000, 48)
    model = {"N": N, "network": {"oscillators": RANDOM_GRAPH}}
    drawn = bench.run({"replicas": 1, "model": model, "time": {"duration": 10}})
    A, omega = drawn.network(0, 0).oscillators, hybridsim.replay(drawn, 0, 0).omega
    theta = np.random.default_rng(1).random(N)
    layers = {"one shared graph": RANDOM_GRAPH | {"draw": 0}, "own graphs": RANDOM_GRAPH}
    costs = defaultdict(list)  # core-seconds for a time unit, by turn
    for _ in range(bench.size(3, 1)):
        for name, layer in layers.items():
            config = {"replicas": 8, "model": model | {"network": {"oscillators": layer}}}
            usage = timed(bench.run, config | {"time": {"duration": 2200}}, threads=1)
            costs[f"hybridsim, {name}"].append(usage.core_seconds / 8 / 2200)
        for library in libraries:
            usage = timed(c.run_sparse, library, A, omega, theta, 10_000, 0.04)
            costs["C"].append(usage.core_seconds / 10_000 / dt)
    if succeeds(f"{SYSTEM_PYTHON} -c 'import graph_tool'"):
        edges, system = A.tocoo(), bench.folder / "system.npz"
        np.savez(system, source=edges.col, target=edges.row, omega=omega, theta=theta)
        usage = measure([SYSTEM_PYTHON, c.FOLDER / "graph_tool_rk4.py", system, 0.025, 500])
        costs["graph-tool"].append(float(usage.output) / dt)
    else:
        print(f"Skipped: graph-tool is not installed for {SYSTEM_PYTHON}.")
    bench.table("program", "ns for each node and time unit", "speed beside C")
    for name, turns in costs.items():
        bench.row(name, round(min(turns) / N * 1e9), min(costs["C"]) / min(turns))


def _step_of_equal_rates(bench: Bench, library: Any) -> float:
    """Find the longest step at which RK4's rate may be within 2 % of ours, on a small graph."""
    model = STRATIFIED | {"N": 48, "network": {"oscillators": REGULAR_GRAPH | {"draw": 0}}}
    config = {"replicas": 200, "model": model, "time": LONG}
    results, (point,) = bench.run(config), plan_sweep(config).points
    rows, A = results.replicas(), results.network(0, 0).oscillators
    ours = ratio_of_sums(rows["count"][:, S_ON].sum(1), rows["exposure"][:, S_ON])
    draws = point.start.draws(range(len(rows)))
    bench.table("step of RK4", "shift of the rate of leaving S-On")
    for dt in (0.05, 0.025, 0.0125):
        tallies = []
        for omega, theta in zip(draws.omega, draws.theta, strict=True):
            x = c.run_sparse(library, A, omega, theta, round(LONG["duration"] / dt), dt)
            tallies.append(_exits_from_on(x, dt, point.settings))
        shift, error = paired_shift(ratio_of_sums(*np.transpose(tallies)), ours)
        bench.row(dt, f"{shift:+.1%} ± {error:.1%}")
        if abs(shift) <= TOLERANCE + error:
            break
    return dt


def _exits_from_on(x: np.ndarray, dt: float, settings: Any) -> tuple[int, float]:
    """Count the exits from S-On after the burn-in, and the time in it, from x at every step."""
    starts, ends = np.flatnonzero(np.diff(x > 0, prepend=False, append=False)).reshape(-1, 2).T * dt
    lasting = ends - starts >= settings.min_dwell
    starts, ends = starts[lasting], ends[lasting]
    # A brief gap belongs to the visit before it.
    following = np.append(starts[1:], len(x) * dt)[: len(starts)]
    left = following - ends >= settings.min_dwell
    spans = np.maximum([starts, np.where(left, ends, following)], settings.burn_in)
    return int(np.sum(left & (ends > settings.burn_in))), float(np.sum(spans[1] - spans[0]))


# The state, N and K_x, for rates from about 1e-2 to 1e-12.
AUTO_POINTS = [
    ("S-On", 300, 3.2),
    ("S-On", 620, 3.2),
    ("S-On", 920, 3.2),
    ("S-On", 1220, 3.2),
    ("S-On", 720, 3.3),
    ("S-P", 120, 3.2),
    ("S-P", 470, 3.2),
    ("S-P", 770, 3.2),
]


def auto(bench: Bench) -> None:
    """The core-seconds of `method: auto` beside those of each method, for a lifetime to ±40 %.

    Each method is told the rate beforehand. It is not run if the least that it could cost, by a
    timed sample, is over twice the cost of auto.
    """
    bench.warm_up()
    bench.table("from", "N", "K_x", "lifetime", "chosen", "auto", "waiting", "searching", "ratio")
    for state, N, K_x in bench.few(AUTO_POINTS):
        model = STRATIFIED | {"N": N, "K_x": K_x}
        config = {"method": "auto", "precision": 0.4, "initial": state, "model": model}
        choosing = timed(decided, plan_sweep(config), 1)
        case = choosing.output.points[0].case
        choice = {"auto": case.auto.model_dump()}
        if (chosen := case.auto.method) == "direct":
            choice["time"] = {"duration": case.time.duration}
        running, lifetime = _mean_cost(bench, config | choice)
        total, costs, cells = choosing.core_seconds + running, [], []
        for method in ("direct", "rare"):
            told, sign = config | {"auto": {"method": method, "rate": 1 / lifetime}}, ""
            if method == chosen == "rare":  # The rate has no say in a search.
                cost = running
            elif method != chosen and (cost := _least_cost(bench, told, lifetime)) > 2 * total:
                sign = "> "
            else:
                cost, _ = _mean_cost(bench, told)
            costs.append(cost)
            cells.append(f"{sign}{cost:.2g}")
        bench.row(state, N, K_x, lifetime, chosen, total, *cells, total / min(costs))


def _mean_cost(bench: Bench, config: Keys) -> tuple[float, float]:
    """Give a run's core-seconds and lifetime. Cheap runs stop by chance, so they take 8 seeds."""
    runs = [timed(bench.run, config)]
    while sum(run.core_seconds for run in runs) < 6 and len(runs) < bench.size(8, 2):
        runs.append(timed(bench.run, config | {"seed": len(runs) + 1}))
    return np.mean([run.core_seconds for run in runs]), runs[0].output.lifetimes()[0]["lifetime"]


def _least_cost(bench: Bench, config: Keys, lifetime: float) -> float:
    """A search needs the replicas of its first stage, and a wait half a lifetime for each run."""
    sample = config | {"precision": None}
    if config["auto"]["method"] == "rare":
        return timed(bench.run, sample | {"replicas": 1}).core_seconds * SearchedExits.stages[0]
    duration = min(lifetime, 1e4)
    usage = timed(bench.run, sample | {"replicas": 16, "time": {"duration": duration}})
    runs = waits_needed(hybridsim.read_config(config))
    return usage.core_seconds / (16 * duration) * runs * lifetime / 2


if __name__ == "__main__":
    main(c_peer, other_peers, network_peers, auto)
