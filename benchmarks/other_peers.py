"""The time that general-purpose integrators take to a rate within 2 %, against the C peer's.

JAX and heyoka (the `peers` extra) are left out if they are not installed.
"""

import argparse
import importlib.util
import math
import os
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import c_peer
from harness import REFERENCE, machine, measure, reference_config

HERE = Path(__file__).parent
ROW = next(row for row in REFERENCE if (row["N"], row["sampling"]) == (100, "quantile"))
ENSEMBLE, TOLERANCE = ROW["replicas"], 0.02
C, C_STEPS = "RK4 in C", [0.05, 0.04, 0.03125, 0.025, 0.022, 0.02, 0.016]
# The script, the module it needs, replicas for each thread, and its tolerances from the loosest.
# The RK4 peers have none: they are the C peer's method, and take its step.
PYTHON_PEERS = {
    "RK4 in Numba": ("numba_rk4.py", "numba", 24, []),
    "RK4 in JAX": ("jax_rk4.py", "jax", 64, []),
    "heyoka, batched": ("heyoka_taylor.py", "heyoka", 32, [1e-2, 1e-3, 1e-4, 1e-6]),
    "SciPy solve_ivp": ("scipy_ivp.py", "scipy", 3, [1e-3, 1e-4, 1e-5, 1e-6]),
}


class Trial(NamedTuple):
    step: float
    replicas: int
    rate: float
    seconds: float

    @property
    def bias(self) -> float:
        return self.rate / ROW["on_to_p"] - 1

    @property
    def error(self) -> float:
        """Of the bias, from the reference's spread between replicas."""
        return ROW["on_to_p_se"] / ROW["on_to_p"] * math.sqrt(1 + ENSEMBLE / self.replicas)

    @property
    def passes(self) -> bool:
        """A peer too slow to resolve 2 % gets the benefit of the doubt."""
        return abs(self.bias) <= max(TOLERANCE, 2 * self.error)

    @property
    def ensemble_seconds(self) -> float:
        return self.seconds * ENSEMBLE / self.replicas


def run_c(program: Path, threads: int, replicas: int, step: float) -> Trial:
    done = c_peer.run(program, reference_config(ROW, replicas), range(replicas), step, threads)
    return Trial(step, replicas, done.count[:, 0].sum() / done.exposure[:, 0].sum(), done.seconds)


def run_script(script: str, threads: int, replicas: int, step: float) -> Trial:
    usage = measure([sys.executable, HERE / "peers" / script, replicas, step, threads])
    return Trial(step, replicas, *map(float, usage.stdout.split()))


def descend(name: str, run: Callable[[float], Trial], steps: list[float]) -> Trial:
    """Try the steps from the largest, until one passes."""
    for step in steps:
        trial = run(step)
        print(f"  {name}, {step:g}: {trial.bias:+.1%} ± {trial.error:.1%}", file=sys.stderr)
        if trial.passes:
            break
    return trial


def main(folder: Path, threads: int) -> None:
    program = c_peer.build(folder)
    print(f"{machine()}; {threads} threads; {program.name}")
    best = {C: descend(C, partial(run_c, program, threads, 800), C_STEPS)}
    for name, (script, module, each, steps) in PYTHON_PEERS.items():
        if importlib.util.find_spec(module):
            run = partial(run_script, script, threads, each * threads)
            best[name] = descend(name, run, steps or [best[C].step])
        else:
            print(f"{name} is left out: {module} is not installed.")
    print(f"{'':18}    step replicas            bias  times C")
    for name, trial in best.items():
        print(
            f"{name:18} {trial.step:7g} {trial.replicas:8} {trial.bias:+8.1%} ± {trial.error:4.1%} "
            f"{trial.ensemble_seconds / best[C].ensemble_seconds:8.1f}"
            f"{'' if trial.passes else '  NOT WITHIN 2 %'}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), **vars(parser.parse_args()))
