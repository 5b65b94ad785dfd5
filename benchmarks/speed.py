"""The time to a rate within 2 %: hybridsim beside its peers, and its cost against N.

Needs gcc and glibc. JAX and heyoka (the `peers` extra) are left out if they are not installed.
"""

import argparse
import importlib.util
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import kernel
from harness import REFERENCE, machine, measure, reference_config, run_sweep, warm_cache
from matplotlib.figure import Figure

import hybridsim

HERE = Path(__file__).parent
ROW = next(row for row in REFERENCE if (row["N"], row["sampling"]) == (100, "quantile"))
ENSEMBLE, TOLERANCE, TARGET, FLAT = ROW["replicas"], 0.02, 20, 1.5
OURS, C = "hybridsim", "RK4 in C"
SIZES = [16, 17, 25, 33, 50, 64, 100, 101, 255, 1000, 1001, 10_000, 100_000]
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


def compile_c(source: Path, program: Path, *flags: str) -> Path:
    words = ["gcc", "-O3", "-march=native", "-ffast-math", *flags, source, "-o", program, "-lm"]
    subprocess.run(words, check=True)
    return program


def build_peer(folder: Path) -> Path:
    """The C program, at whichever vector width is faster here."""
    programs = [
        compile_c(
            HERE / "peers/rk4.c",
            folder / f"rk4-{bits}",
            "-fopenmp",
            f"-mprefer-vector-width={bits}",
        )
        for bits in (256, 512)
    ]
    return min(programs, key=lambda path: measure([path, 100, 40, 2200, 200, 0.025]).seconds)


def run_ours(output: Path, threads: int, replicas: int, step: float) -> Trial:
    config = reference_config(ROW, replicas)
    config["time"]["dt"] = step
    seconds = run_sweep(config, output, threads).seconds
    return Trial(step, replicas, hybridsim.load(output).rates()[0]["rate"], seconds)


def run_c(program: Path, threads: int, replicas: int, step: float) -> Trial:
    usage = measure([program, 100, replicas, 2200, 200, step], OMP_NUM_THREADS=str(threads))
    return Trial(step, replicas, float(usage.stdout.split()[0]), usage.seconds)


def run_script(script: str, threads: int, replicas: int, step: float) -> Trial:
    usage = measure([sys.executable, HERE / "peers" / script, replicas, step, threads])
    return Trial(step, replicas, *map(float, usage.stdout.split()))


def descend(name: str, run: Callable[[float], Trial], steps: list[float]) -> list[Trial]:
    """Try the steps from the largest, until one passes."""
    trials: list[Trial] = []
    for step in steps:
        trials.append(trial := run(step))
        print(f"  {name}, {step:g}: {trial.bias:+.1%} ± {trial.error:.1%}", file=sys.stderr)
        if trial.passes:
            break
    return trials


def race(ours: Callable, peer: Callable, threads: int, rounds: int) -> dict[str, list[Trial]]:
    trials = {
        OURS: descend(OURS, partial(ours, ENSEMBLE), [0.16, 0.14, 0.125, 0.11, 0.1, 0.08, 0.05]),
        C: descend(C, partial(peer, 800), [0.05, 0.04, 0.03125, 0.025, 0.022, 0.02, 0.016]),
    }
    step, c_step = (trials[name][-1].step for name in (OURS, C))
    turns = [
        (ours(ENSEMBLE, step), peer(ENSEMBLE, c_step), ours(ENSEMBLE, 0.05)) for _ in range(rounds)
    ]
    print(
        "By turns, times faster than C:", *(f"{c.seconds / own.seconds:.1f}" for own, c, _ in turns)
    )
    *finals, default = (
        sorted(runs, key=lambda t: t.seconds)[rounds // 2] for runs in zip(*turns, strict=True)
    )
    trials[OURS][-1], trials[C][-1] = finals
    trials["hybridsim, default step"] = [default]
    trials["hybridsim, 10 × the replicas"] = [ours(10 * ENSEMBLE, step)]
    for name, (script, module, each, steps) in PYTHON_PEERS.items():
        if importlib.util.find_spec(module):
            trials[name] = descend(
                name, partial(run_script, script, threads, each * threads), steps or [c_step]
            )
        else:
            print(f"{name} is left out: {module} is not installed.")
    return trials


def cost_against_size(
    folder: Path, program: Path, steps: dict[str, float]
) -> dict[str, list[float]]:
    """Nanoseconds on one thread, for one oscillator and unit of time."""
    each = kernel.nanoseconds_per_step([kernel.Case(N) for N in SIZES])
    ours = [cost / N for cost, N in zip(each, SIZES, strict=True)]
    peak_program = compile_c(HERE / "peak.c", folder / "peak")
    peak = max(float(measure([peak_program]).stdout.split()[0]) for _ in range(7))
    print(f"\nOne core's peak: {peak:.1f} multiply-adds a nanosecond.")
    print(f"{'N':>7} {'ns per oscillator-step':>23} {'ratio':>6} {'of peak':>8}")
    for N, cost in zip(SIZES, ours, strict=True):
        missed = "  MISSED" if cost > FLAT * min(ours) else ""
        share = kernel.MULTIPLY_ADDS / cost / peak
        print(f"{N:7} {cost:23.2f} {cost / min(ours):6.2f} {share:8.0%}{missed}")
    theirs = [measure([program, N, 1, 2e6 / N, 0, steps[C]]).seconds * 1e9 / 2e6 for N in SIZES]
    return {OURS: [cost / steps[OURS] for cost in ours], C: theirs}


def draw(trials: dict[str, list[Trial]], costs: dict[str, list[float]], path: Path) -> None:
    figure = Figure((10, 4), layout="constrained")
    bias, size = figure.subplots(1, 2)
    bias.axhspan(-100 * TOLERANCE, 100 * TOLERANCE, color="0.9")
    shown = {name: own for name, own in trials.items() if not name.startswith(f"{OURS},")}
    for (name, own), marker in zip(shown.items(), "os^Dv<", strict=False):
        x, y, error = zip(
            *((t.ensemble_seconds, 100 * t.bias, 100 * t.error) for t in own), strict=True
        )
        bias.errorbar(x, y, error, marker=marker, markersize=4, capsize=2, label=name)
    bias.set(
        xscale="log", xlabel=f"seconds for {ENSEMBLE} replicas", ylabel="bias of S-On → S-P, %"
    )
    bias.set_ylim(-20, 20)
    for (name, own), marker in zip(costs.items(), "os", strict=True):
        size.loglog(SIZES, own, marker=marker, markersize=4, label=name)
    size.set(xlabel="$N$", ylabel="ns per oscillator and unit of time")
    figure.legend(
        *bias.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main(folder: Path, threads: int, rounds: int, figure: Path) -> None:
    program, output = build_peer(folder), folder / "out.h5"
    warm_cache(output)
    print(f"{machine()}; {threads} threads; {program.name}")
    trials = race(
        partial(run_ours, output, threads), partial(run_c, program, threads), threads, rounds
    )
    best = {name: own[-1] for name, own in trials.items()}
    print(f"{'':29}    step replicas            bias  s for {ENSEMBLE}  times ours  C over it")
    for name, trial in best.items():
        seconds = trial.ensemble_seconds
        print(
            f"{name:29} {trial.step:7g} {trial.replicas:8} {trial.bias:+8.1%} ± {trial.error:4.1%} "
            f"{seconds:11.1f} {seconds / best[OURS].seconds:11.1f} "
            f"{best[C].seconds / seconds:10.2f}"
            f"{'' if trial.passes else '  NOT WITHIN 2 %'}"
        )
    draw(
        trials,
        cost_against_size(folder, program, {name: best[name].step for name in (OURS, C)}),
        figure,
    )
    ratio = best[C].seconds / best[OURS].seconds
    print(f"\n{ratio:.1f} times the C peer; the target is {TARGET}. Drew {figure}.")
    raise SystemExit(ratio < TARGET)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--figure", type=Path, default=Path("figures/speed.png"))
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), **vars(parser.parse_args()))
