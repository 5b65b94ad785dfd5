"""How do time and memory grow with the size of the work and with cores, and can `check` tell?"""

import csv
import json
import os
import platform
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import yaml
from harness import (
    BRIEF,
    HYBRIDSIM,
    QUANTILE,
    RANDOM_GRAPH,
    ROOT,
    STRATIFIED,
    TINY_POINTS,
    Absent,
    Bench,
    Keys,
    core_seconds,
    from_tests,
    law,
    main,
    measure,
    timed,
)

import hybridsim
from hybridsim.methods import sampler_of
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Unit, start_of
from hybridsim.sweeps.sweep import plan_sweep

K_X_OF_STATE = {"S-On": 3.5, "S-P": 3.08, "I-Off": 2.5}
"""At these couplings, a system stays in the state."""


def sizes(bench: Bench) -> None:
    """The nanoseconds for one step of one replica, by N and state, on one thread."""
    bench.table("N", "plain path", *K_X_OF_STATE)
    for N in bench.size((16, 100, 1000, 10_000, 100_000), (16,)):
        configs = [
            {"initial": state, "model": QUANTILE | {"N": N, "K_x": K_x}}
            for state, K_x in K_X_OF_STATE.items()
        ]
        costs = step_costs([configs[0] | {"numerics": "plain"}, *configs], bench.size(3, 1))
        bench.row(N, *map(round, costs))


SPREADS = {
    "uniform lags": {"phase_lags": "uniform"},
    "lags 0.3": {"phase_lags": law("normal", 0.3)},
    "offsets 0.02": {"eta_offsets": law("normal", 0.02)},
    "offsets 0.3": {"eta_offsets": law("normal", 0.3)},
    "uniform lags, offsets 0.1": {"phase_lags": "uniform", "eta_offsets": law("normal", 0.1)},
}


def switches(bench: Bench) -> None:
    """The cost of a step with spread lags or thresholds, beside that with equal switches."""
    bench.table("N", "start", "K_x", *SPREADS)
    for N in bench.size((100, 1000), (16,)):
        for state, K_x in (("S-On", 3.5), ("S-P", 3.08), ("S-On", 3.2)):
            models = [{"N": N, "K_x": K_x} | spread for spread in ({}, *SPREADS.values())]
            configs = [{"initial": state, "model": model} for model in models]
            equal, *others = step_costs(configs, bench.size(5, 1))
            bench.row(N, state, K_x, *(cost / equal for cost in others))


_STEP_COSTS = """
import json, sys
sys.path.append(sys.argv[1])
from scaling import step_costs
print(step_costs(json.loads(sys.argv[2]), 5))
"""


def avx2(bench: Bench) -> None:
    """The cost of a step with AVX2 alone, beside that with all the processor's instructions."""
    if platform.machine() != "x86_64":
        raise Absent("AVX2 needs an x86 processor.")
    Ns = bench.size((16, 100, 1000), (16,))
    configs = json.dumps([{"model": QUANTILE | {"N": N}} for N in Ns])
    command = [sys.executable, "-c", _STEP_COSTS, Path(__file__).parent, configs]
    # Another processor's kernel would have to be compiled, which the quick mode avoids.
    narrow = bench.size({"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}, {})
    environments = {}, narrow | bench.empty_cache()
    turns = [
        [json.loads(measure(command, **environment).output) for environment in environments]
        for _ in range(bench.size(2, 1))
    ]
    bench.table("N", "native, ns", "AVX2, ns", "ratio")
    for N, native, narrowed in zip(Ns, *np.min(turns, axis=0), strict=True):
        bench.row(N, native, narrowed, narrowed / native)


def step_costs(configs: list[Keys], turns: int) -> list[float]:
    """Time the kernel alone, in ns for a replica's step. Each config keeps its best turn."""
    units = [_one_group(config) for config in configs]
    return np.min([[_step_cost(unit) for unit in units] for _ in range(turns)], axis=0).tolist()


def _one_group(config: Keys) -> Unit:
    """Plan the replicas that step together, for a fraction of a second, and load their kernel."""
    (point,) = plan_sweep(config).points
    replicas = sampler_of(point).group_size(point)
    steps = max(4000, min(44_000, int(2e8 / replicas / config["model"]["N"])))
    (point,) = plan_sweep(config | {"time": {"duration": steps * point.settings.dt}}).points
    engine_of(point.settings).load(point.settings)
    return Unit(point, range(replicas))


def _step_cost(unit: Unit) -> float:
    work, replicas = sampler_of(unit.point).begin(unit)
    seconds = 0.0
    while not work.finished:
        seconds += timed(work.advance).seconds
    return seconds * 1e9 / (replicas * unit.point.settings.steps)


def trials(bench: Bench) -> None:
    """What the fast path gains in the trials of the rare method, with their setting up."""
    bench.table("N", "fast, ns for a step", "plain", "ratio")
    for N in bench.size((400, 1000, 4000), (400,)):
        turns = [
            (_trial_cost(N, "fast", bench.size(20, 1)), _trial_cost(N, "plain", bench.size(4, 1)))
            for _ in range(bench.size(3, 1))
        ]
        fast, plain = np.min(turns, axis=0)
        bench.row(N, round(fast), round(plain), plain / fast)


def _trial_cost(N: int, numerics: str, slices: int) -> float:
    """Time the first `slices` of a search, in ns for a trial's step."""
    config = {"method": "rare", "numerics": numerics, "model": STRATIFIED | {"N": N}}
    (point,) = plan_sweep(config).points
    engine_of(point.settings).load(point.settings)
    search, _ = sampler_of(point).begin(Unit(point, range(1)))
    seconds = sum(timed(search.advance).core_seconds for _ in range(slices))
    return seconds * 1e9 / search._trials[0].steps


_LARGE_GRAPH = """
import sys, time, numpy as np, scipy.sparse, hybridsim
graph, N, steps, random = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), np.random.default_rng(1)
near = (np.arange(N)[:, None] + np.r_[-10:0, 1:11]) % N
sources = (near if graph == "ring" else random.integers(N, size=(N, 20))).astype("i4")
del near
A = scipy.sparse.csr_array((np.ones(20 * N), sources.ravel(), np.arange(0, 20 * N + 1, 20, "i4")))
system = hybridsim.System(5 + random.standard_cauchy(N), 0, network=hybridsim.Network(A))
del A, sources
def seconds(steps):
    start = time.process_time()
    hybridsim.simulate(system, hybridsim.State(random.random(N), 3, 6), 0.04 * steps, 0.04)
    return time.process_time() - start
seconds(1)
setup = seconds(1)
print(setup, (seconds(steps + 1) - setup) / steps)
"""


def edges(bench: Bench) -> None:
    """The time and memory for each edge of a large graph of degree 20, on the plain path.

    The memory is the peak of the whole process, less that for a tiny graph.
    """
    program = [sys.executable, "-c", _LARGE_GRAPH]
    # The first turn may compile the kernel, which takes more memory.
    base = min(measure([*program, "ring", 100, 100]).megabytes for _ in range(bench.size(2, 1)))
    bench.table("graph", "edges", "ns in a step", "ns to set up", "bytes")
    for graph in ("ring", "random"):
        for count in bench.size((10**6, 10**7), (10**4,)):
            N = count // 20
            usage = measure([*program, graph, N, bench.size(10**8 // N, 10)])
            setup, step = (float(word) / count * 1e9 for word in usage.output.split())
            bench.row(graph, count, step, setup, (usage.megabytes - base) * 1e6 / count)


_READ_GRAPH = """
import sys, time, networkx, scipy.io, hybridsim
hybridsim.read_config({})
start = time.process_time()
hybridsim.read_config({"model": {"network": {"oscillators": {"file": sys.argv[1]}}}})
print(time.process_time() - start)
"""


def edge_lists(bench: Bench) -> None:
    """The time to read a million weighted edges, between numbered nodes and between named ones."""
    nodes, count = bench.size((50_000, 10**6), (50, 1000))
    random, path = np.random.default_rng(1), bench.folder / "edges.csv"
    sources, targets = np.divmod(random.choice(nodes**2, count, replace=False), nodes)
    weights = random.random(count).tolist()
    bench.table("nodes", "seconds")
    for name, prefix in (("numbered", ""), ("named", "g")):
        with path.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["source", "target", "weight"])
            for source, target, weight in zip(sources, targets, weights, strict=True):
                writer.writerow([f"{prefix}{source}", f"{prefix}{target}", weight])
        command = [sys.executable, "-c", _READ_GRAPH, path]
        bench.row(name, min(float(measure(command).output) for _ in range(bench.size(3, 1))))


def start_up(bench: Bench) -> None:
    """The time of `hybridsim run` with a compiled kernel and next to no work."""
    bench.warm_up()
    bench.table("seconds")
    bench.row(np.median([bench.run_command(BRIEF, 1).seconds for _ in range(bench.size(5, 1))]))


def settling(bench: Bench) -> None:
    """The time to solve for settled starts, as a share of their run of the default duration."""
    bench.warm_up()
    bench.table("N", "share")
    for N, replicas in bench.size(((25, 400), (100_000, 1)), ((25, 4),)):
        config = {"replicas": replicas, "model": {"N": N}, "initial": {"settled": True}}
        start = timed(start_of, hybridsim.read_config(config), 1)
        solving = start.core_seconds + timed(start.output.draws, range(replicas)).core_seconds
        bench.row(N, f"{solving / timed(bench.run, config, threads=1).core_seconds:.2%}")


MOST_SERIAL, LEAST_GAIN, MANY_CORES = 0.005, 1.9, 64
PARALLEL_SWEEPS = {
    "direct": {"replicas": 8000, "sweep": {"N": [100, 300, 1000]}},
    "rare": {"method": "rare", "replicas": 140, "model": STRATIFIED, "sweep": {"N": [400, 600]}},
    "a graph for each replica": {
        "replicas": 600,
        "model": {"network": {"oscillators": RANDOM_GRAPH}},
        "time": {"duration": 500},
        "sweep": {"N": [100, 300, 1000]},
    },
    "short replicas": {"replicas": 600_000, "time": {"duration": 50}},
}


def cores(bench: Bench) -> None:
    """What a second core gains, and the serial share of a run, which no cores can divide.

    That share is the processor time of the main process while helpers do the tasks, and that of
    the one thread that merges. The second that a run takes to start is left out.
    """
    bench.warm_up()
    bench.table("sweep", "one thread, s", "speed-up on two", "serial", f"on {MANY_CORES} cores")
    for name, config in bench.few(PARALLEL_SWEEPS.items()):
        alone, _ = _run_and_merge(bench.sized(config), threads=1, helpers=0)
        together, serial = _run_and_merge(bench.sized(config), threads=2, helpers=2)
        gain, limit = alone / together, 1 / (serial + (1 - serial) / MANY_CORES)
        met = serial < MOST_SERIAL and gain >= LEAST_GAIN
        bench.row(name, alone, gain, f"{serial:.2%}", round(limit), met=met)


def _run_and_merge(config: Keys, threads: int, helpers: int) -> tuple[float, float]:
    """Give the seconds that a sweep takes, and the serial share of its processor time."""
    variables = {"HYBRIDSIM_PROCESSES": str(helpers)}
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, variables):
        output = Path(folder) / "out.h5"
        start, own, total = time.perf_counter(), time.process_time(), core_seconds()
        hybridsim.run(config, output, threads=threads, shard=(0, 1), progress=False)
        running, merging = time.process_time() - own, time.thread_time()
        hybridsim.merge(output)
        serial = running + time.thread_time() - merging
        return time.perf_counter() - start, serial / (core_seconds() - total)


MOST_MEGABYTES = 500
# With so short a dwell, every swing of the switches is two visits.
SWINGING = {
    "replicas": 2,
    "model": QUANTILE | {"N": 8, "K_x": 3.1},
    "detector": {"min_dwell": 0.1},
}
LARGE_SWEEPS = {
    "200 replicas": {"replicas": 200},
    "300,000 short replicas": TINY_POINTS | {"replicas": 300_000},
    "3,000,000 short replicas": TINY_POINTS | {"replicas": 3_000_000},
    "duration 500,000, many visits": SWINGING | {"time": {"duration": 5e5}},
    "duration 5,000,000, many visits": SWINGING | {"time": {"duration": 5e6}},
    "20,000,000 samples": SWINGING | {"time": {"duration": 5e5}, "series": {"replicas": [0, 1]}},
}


def memory(bench: Bench) -> None:
    """The peak memory of `run` and `rates` as the replicas, the duration and the sweep grow."""

    def report(name: str, config: Keys, **environment: Any) -> None:
        run = bench.run_command(config, 2, **environment)
        rates = measure([*HYBRIDSIM, "rates", run.output, "--format", "csv"])
        peaks, file = (round(run.megabytes), round(rates.megabytes)), run.output.stat().st_size
        bench.row(name, *peaks, file / 1e6, run.seconds, met=max(peaks) < MOST_MEGABYTES)

    bench.warm_up()
    bench.run(TINY_POINTS)  # So few oscillators take the plain path, which is compiled apart.
    bench.table("sweep", "run, MB", "rates, MB", "file, MB", "run, s")
    report("200 replicas, compiling", {"replicas": 200}, **bench.empty_cache())
    for name, config in bench.few(LARGE_SWEEPS.items()):
        report(name, config)
    report("100,000 points", bench.many_points())


def analysis(bench: Bench) -> None:
    """The time and peak memory of the commands that analyse, on ten million artificial visits."""
    path, visits_per_replica = bench.folder / "visits.h5", 21
    from_tests("synthetic").result(path, "Poisson", bench.size(10**7, 1000) // visits_per_replica)
    bench.table("command", "seconds", "MB")
    for command in ("rates", "occupancy", "disorder", "survival"):
        usage = measure([*HYBRIDSIM, command, path])
        bench.row(command, usage.seconds, round(usage.megabytes))


PREDICTED_SWEEPS = {
    "the quick start": yaml.safe_load((ROOT / "configs/quickstart.yaml").read_text()),
    "N = 1000 and 10,000": {"replicas": 100, "sweep": {"N": [1000, 10_000]}},
    "uniform lags": {"replicas": 600, "model": {"N": 300, "phase_lags": "uniform"}},
    "random starts": {
        "replicas": 4000,
        "model": {"N": 1000},
        "initial": "random",
        "time": {"duration": 100},
    },
    "short replicas": {"replicas": 60_000, "time": {"duration": 50}},
}


def check(bench: Bench) -> None:
    """The core-seconds that `hybridsim check` predicts for direct sweeps, beside those taken."""
    bench.warm_up()
    bench.table("sweep", "predicted", "taken", "ratio")
    for name, config in bench.few(PREDICTED_SWEEPS.items()):
        run = bench.run_command(config, os.cpu_count())
        usage = measure([*HYBRIDSIM, "check", run.output.with_suffix(".yaml"), "--format", "json"])
        predicted = 3600 * json.loads(usage.output)[0]["core_hours"]
        ratio = predicted / run.core_seconds
        bench.row(name, predicted, run.core_seconds, ratio, met=abs(ratio - 1) <= 0.3)


if __name__ == "__main__":
    main(
        sizes,
        switches,
        avx2,
        trials,
        edges,
        edge_lists,
        start_up,
        settling,
        cores,
        memory,
        analysis,
        check,
    )
