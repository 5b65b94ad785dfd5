"""Networks and noise: speed beside the peers, the cost of noise, growth with size, and the step.

    python benchmarks/networks.py peers|noise|size|step

`peers` needs gcc and glibc, and uses graph-tool if the system's Python has it.
"""

import ctypes
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from c_peer import FLAGS
from harness import machine, measure

import hybridsim

PEERS = Path(__file__).parent / "peers"
GRAPH = {"graph": "erdos-renyi", "degree": 20}
N, SPAN, INTERVAL = 1000, 10.0, 0.2
RK4_STEPS = INTERVAL / np.array([2, 4, 5, 8, 16])


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def run(folder: Path, **config: Any) -> hybridsim.Results:
    return hybridsim.run(config, Path(tempfile.mkdtemp(dir=folder)) / "out.h5", threads=1)


def rk4(library: Any, system: Any, theta: Any, duration: float, dt: float) -> np.ndarray:
    """x at every interval, by the C peer."""
    A, xs = system.network.oscillators, np.empty(round(duration / INTERVAL))
    arrays = A.indptr.astype("i4"), A.indices.astype("i4"), system.omega, theta
    counts = map(ctypes.c_long, (round(duration / dt), round(INTERVAL / dt)))
    library.integrate(N, *(a.ctypes for a in arrays), ctypes.c_double(dt), *counts, xs.ctypes)
    return xs


def peers(folder: Path) -> None:
    """Accuracy is the error in x, on which transitions depend, over the first ten time units."""
    model = {"N": N, "network": {"oscillators": GRAPH}}
    drawn = run(folder, replicas=12, model=model, time={"duration": SPAN})
    systems = [
        hybridsim.System(hybridsim.replay(drawn, 0, i).omega, 0, network=drawn.network(0, i))
        for i in range(12)
    ]
    theta = np.random.default_rng(1).random(N)
    libraries = []
    for bits in (256, 512):
        options = [f"-mprefer-vector-width={bits}", "-fPIC", "-c", PEERS / "sparse_rk4.c"]
        subprocess.run(["gcc", *FLAGS, *options, "-o", folder / "o"], check=True)
        # Linked apart, or the library would turn on flushing to zero for the whole process.
        subprocess.run(
            ["gcc", "-shared", folder / "o", "-o", folder / f"{bits}.so", "-lm"], check=True
        )
        libraries.append(ctypes.CDLL(folder / f"{bits}.so"))

    def ours(system: Any, dt: float | None) -> np.ndarray:
        start = hybridsim.State(theta, 3, 6)
        return hybridsim.simulate(system, start, SPAN, dt, interval=INTERVAL).mean_x[1:]

    exact = np.array([rk4(libraries[0], system, theta, SPAN, 0.0005) for system in systems])

    def error(xs: list[np.ndarray]) -> float:
        return float(np.median(np.sqrt(np.mean((xs - exact) ** 2, axis=1))))

    own_error = error([ours(system, None) for system in systems])
    errors = [error([rk4(libraries[0], s, theta, SPAN, dt) for s in systems]) for dt in RK4_STEPS]
    digits = -np.log(np.minimum.accumulate(errors))  # A lucky step counts in the peer's favour.
    equal = float(np.exp(np.interp(-np.log(own_error), digits, np.log(RK4_STEPS))))
    finest = error([ours(system, 0.001) for system in systems])
    print(f"error in x: hybridsim {own_error:.1e}, at dt = 0.001 {finest:.1e}")
    print("RK4:", ", ".join(f"{e:.1e} at {dt:g}" for dt, e in zip(RK4_STEPS, errors, strict=True)))
    print(f"RK4 is as accurate at dt = {equal:.3f}")

    costs: dict[str, list[float]] = {}
    for _ in range(3):
        for name, layer in {"shared graph": GRAPH | {"draw": 0}, "own graphs": GRAPH}.items():
            config = {"replicas": 3, "model": model | {"network": {"oscillators": layer}}}
            costs.setdefault(name, []).append(
                seconds(lambda c=config: run(folder, **c), 1) / 3 / 2200
            )
        for library in libraries:
            step = seconds(lambda own=library: rk4(own, systems[0], theta, 400, 0.04), 1) / 10_000
            costs.setdefault("C", []).append(step / equal)
    edges = systems[0].network.oscillators.tocoo()
    np.savez(
        folder / "system", source=edges.col, target=edges.row, omega=systems[0].omega, theta=theta
    )
    words = ["/usr/bin/python3", PEERS / "graph_tool_rk4.py", folder / "system.npz", "0.025", "500"]
    if (done := subprocess.run(words, capture_output=True, text=True)).returncode:
        print("graph-tool is left out:", done.stderr.splitlines()[-1])
    else:
        costs["graph-tool"] = [float(done.stdout) / equal]
    for name, times in costs.items():
        ratio = min(costs["C"]) / min(times)
        print(f"{name:14}{min(times) / N * 1e9:8.0f} ns a node and time unit, {ratio:.3g} times C")


def noise(folder: Path) -> None:
    cases = [{"N": 100}, {"N": 1000}, {"N": 10_000}, {"N": 1000, "phase_lags": "uniform"}]
    for model in cases:
        config = {
            "replicas": max(4, 16_000 // model["N"]),
            "numerics": "plain",
            "initial": "S-P" if "phase_lags" in model else "S-On",
        }
        times = [
            [
                seconds(lambda D=D, c=config, m=model: run(folder, **c, model=m | {"noise": D}), 1)
                for D in (0, 0.1)
            ]
            for _ in range(3)
        ]
        plain, noisy = np.min(times, axis=0)
        print(f"{model}: plain {plain:.2f} s, with noise {noisy:.2f} s, ratio {noisy / plain:.2f}")


_LARGE = """
import sys, time, numpy as np, scipy.sparse, hybridsim
N, random = int(sys.argv[1]), np.random.default_rng(1)
near = (np.arange(N)[:, None] + np.r_[-10:0, 1:11]) % N
sources = (near if sys.argv[2] == "ring" else random.integers(N, size=(N, 20))).astype("i4")
del near
A = scipy.sparse.csr_array((np.ones(20 * N), sources.ravel(), np.arange(0, 20 * N + 1, 20, "i4")))
system = hybridsim.System(5 + random.standard_cauchy(N), 0, network=hybridsim.Network(A))
del A, sources
def seconds(steps):
    start = time.process_time()
    hybridsim.simulate(system, hybridsim.State(random.random(N), 3, 6), 0.04 * steps, 0.04)
    return time.process_time() - start
seconds(1)
steps, setup = 10**8 // N, seconds(1)
print(setup, (seconds(steps + 1) - setup) / steps)
"""


def size(folder: Path) -> None:
    """Memory is the peak of the whole process, less that for a tiny graph."""
    base = measure([sys.executable, "-c", _LARGE.replace("10**8", "10**4"), 100, "ring"]).megabytes
    for graph in ("ring", "random"):
        for edges in (10**6, 10**7):
            usage = measure([sys.executable, "-c", _LARGE, edges // 20, graph])
            setup, step = (float(word) / edges * 1e9 for word in usage.stdout.split())
            memory = (usage.megabytes - base) * 1e6 / edges
            print(
                f"{graph} of {edges:.0e} edges, each: {step:.2f} ns a step, "
                f"{setup:.0f} ns to set up, {memory:.0f} bytes"
            )


def step(folder: Path) -> None:
    """Rates at the default step, beside those at a quarter of it."""
    cross = {"graph": "random-bipartite", "degree": 25}
    cases = {
        "regular, degree 6": {"network": {"oscillators": {"graph": "random-regular", "degree": 6}}},
        "drive and feedback on graphs": {"network": {"drive": cross, "feedback": cross}},
        "noise 0.3": {"noise": 0.3, "K_x": 3.15},
        "pulses": {"drive": "pulse", "K_theta": 16, "eta": 9.5},
    }
    for name, model in cases.items():
        model = {"N": 50, "frequencies": {"sampling": "quantile"}} | model
        results = run(
            folder,
            replicas=900 if "noise" in model else 150,
            model=model,
            time={"duration": 2200, "burn_in": 200},
            sweep={"time.dt": [None, 0.0125]},
        )
        shifts = []
        for pair in (("S-On", "S-P"), ("S-P", "S-On")):
            rows = [row for row in results.rates() if (row["from"], row["to"]) == pair]
            errors = [(row["ci_high"] - row["ci_low"]) / 3.92 / row["rate"] for row in rows]
            shift = rows[0]["rate"] / rows[1]["rate"] - 1
            shifts.append(
                f"{rows[1]['rate']:.4f}, {100 * shift:+.1f} ± {100 * np.hypot(*errors):.1f} %"
            )
        print(f"{name}: {'; '.join(shifts)}", flush=True)


if __name__ == "__main__":
    print(machine())
    warnings.simplefilter("ignore", hybridsim.HybridsimWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for model in ({}, {"noise": 1}):  # Load both kernels.
            run(Path(scratch), replicas=1, numerics="plain", model=model, time={"duration": 10})
        {"peers": peers, "noise": noise, "size": size, "step": step}[sys.argv[1]](Path(scratch))
