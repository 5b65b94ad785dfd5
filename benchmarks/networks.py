"""Networks and noise: speed beside the peers, growth with size, and the step for pulses.

    python benchmarks/networks.py peers|size|step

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
from agreement import estimate
from c_peer import FLAGS
from harness import machine, measure

import hybridsim
from hybridsim.model.records import S_ON
from hybridsim.sweeps.sweep import plan_sweep

PEERS = Path(__file__).parent / "peers"
GRAPH = {"graph": "erdos-renyi", "degree": 20}
N, RK4_STEPS = 1000, (0.05, 0.025, 0.0125)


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


def rk4(library: Any, A: Any, omega: Any, theta: Any, duration: float, dt: float) -> np.ndarray:
    """x after every step, by the C peer."""
    xs = np.empty(round(duration / dt))
    arrays = A.indptr.astype("i4"), A.indices.astype("i4"), omega.copy(), theta.copy()
    counts = map(ctypes.c_long, (len(xs), 1))
    size, step = len(omega), ctypes.c_double(dt)
    library.integrate(size, *(a.ctypes for a in arrays), step, *counts, xs.ctypes)
    return xs


def in_s_on(x: np.ndarray, dt: float, settings: Any) -> tuple[int, float]:
    """The exits from S-On after the burn-in, and the time in it."""
    starts, ends = np.flatnonzero(np.diff(x > 0, prepend=False, append=False)).reshape(-1, 2).T * dt
    lasting = ends - starts >= settings.min_dwell
    starts, ends = starts[lasting], ends[lasting]
    # A brief gap belongs to the visit before it.
    following = np.append(starts[1:], len(x) * dt)[: len(starts)]
    left = following - ends >= settings.min_dwell
    spans = np.maximum([starts, np.where(left, ends, following)], settings.burn_in)
    return int(np.sum(left & (ends > settings.burn_in))), float(np.sum(spans[1] - spans[0]))


def step_of_equal_rates(library: Any, folder: Path) -> float:
    """The longest step at which RK4's rate may be within 2 % of ours, in a system that flickers."""
    graph = {"graph": "random-regular", "degree": 20, "draw": 0}
    model = {"N": 48, "frequencies": {"sampling": "stratified"}, "network": {"oscillators": graph}}
    config = {"replicas": 200, "model": model, "time": {"duration": 2200, "burn_in": 200}}
    results, (point,) = run(folder, **config), plan_sweep(config).points
    rows, A = results.replicas(), results.network(0, 0).oscillators
    ours, own_errors = estimate(rows["count"][:, S_ON].sum(1), rows["exposure"][:, S_ON])
    draws = point.start.draws(range(len(rows)))
    for dt in RK4_STEPS:
        runs = (rk4(library, A, *own, 2200, dt) for own in zip(*draws[:2], strict=True))
        rate, errors = estimate(*np.transpose([in_s_on(x, dt, point.settings) for x in runs]))
        bias, error = rate / ours - 1, np.linalg.norm(errors - own_errors) / ours
        print(f"RK4 at dt = {dt}: the rate of leaving S-On is {bias:+.1%} ± {error:.1%} off")
        if abs(bias) <= 0.02 + error:
            break
    return dt


def peers(folder: Path) -> None:
    libraries = []
    for bits in (256, 512):
        options = [f"-mprefer-vector-width={bits}", "-fPIC", "-c", PEERS / "sparse_rk4.c"]
        subprocess.run(["gcc", *FLAGS, *options, "-o", folder / "o"], check=True)
        # Linked apart, or the library would turn on flushing to zero for the whole process.
        subprocess.run(
            ["gcc", "-shared", folder / "o", "-o", folder / f"{bits}.so", "-lm"], check=True
        )
        libraries.append(ctypes.CDLL(folder / f"{bits}.so"))
    equal = step_of_equal_rates(libraries[0], folder)

    model = {"N": N, "network": {"oscillators": GRAPH}}
    drawn = run(folder, replicas=1, model=model, time={"duration": 10})
    A, omega = drawn.network(0, 0).oscillators, hybridsim.replay(drawn, 0, 0).omega
    theta = np.random.default_rng(1).random(N)
    costs: dict[str, list[float]] = {}
    for _ in range(3):
        for name, layer in {"shared graph": GRAPH | {"draw": 0}, "own graphs": GRAPH}.items():
            config = {"replicas": 8, "model": model | {"network": {"oscillators": layer}}}
            costs.setdefault(name, []).append(
                seconds(lambda c=config: run(folder, **c), 1) / 8 / 2200
            )
        for library in libraries:
            step = seconds(lambda own=library: rk4(own, A, omega, theta, 400, 0.04), 1) / 10_000
            costs.setdefault("C", []).append(step / equal)
    edges = A.tocoo()
    np.savez(folder / "system", source=edges.col, target=edges.row, omega=omega, theta=theta)
    words = ["/usr/bin/python3", PEERS / "graph_tool_rk4.py", folder / "system.npz", "0.025", "500"]
    if (done := subprocess.run(words, capture_output=True, text=True)).returncode:
        print("graph-tool is left out:", done.stderr.splitlines()[-1])
    else:
        costs["graph-tool"] = [float(done.stdout) / equal]
    for name, times in costs.items():
        ratio = min(costs["C"]) / min(times)
        print(f"{name:14}{min(times) / N * 1e9:8.0f} ns a node and time unit, {ratio:.3g} times C")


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
    tiny = [sys.executable, "-c", _LARGE.replace("10**8", "10**4"), 100, "ring"]
    measure(tiny)  # Compiling the kernel would raise the base, and hide the graph's memory.
    base = measure(tiny).megabytes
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
    """Rates with pulses at the default step, beside those at a quarter of it."""
    model = {"N": 50, "frequencies": {"sampling": "quantile"}}
    results = run(
        folder,
        replicas=150,
        model=model | {"drive": "pulse", "K_theta": 16, "eta": 9.5},
        time={"duration": 2200, "burn_in": 200},
        sweep={"time.dt": [None, 0.0125]},
    )
    for pair in (("S-On", "S-P"), ("S-P", "S-On")):
        rows = [row for row in results.rates() if (row["from"], row["to"]) == pair]
        errors = [(row["ci_high"] - row["ci_low"]) / 3.92 / row["rate"] for row in rows]
        shift = rows[0]["rate"] / rows[1]["rate"] - 1
        print(*pair, f"{rows[1]['rate']:.4f}, {shift:+.1%} ± {np.hypot(*errors):.1%}")


if __name__ == "__main__":
    print(machine())
    warnings.simplefilter("ignore", hybridsim.HybridsimWarning)
    with tempfile.TemporaryDirectory() as scratch:
        run(Path(scratch), replicas=1, model={"noise": 1}, time={"duration": 10})  # It compiles.
        {"peers": peers, "size": size, "step": step}[sys.argv[1]](Path(scratch))
