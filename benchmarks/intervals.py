"""How often the 95 % intervals hold the truth, on synthetic processes with known values."""

import sys
import tempfile

from harness import ROOT

import hybridsim

sys.path.append(str(ROOT / "tests"))
import synthetic

EXPERIMENTS, STOPPED = 4000, 2000
PRECISIONS = (0.2, 0.05)
KINDS = ("rate", "mean dwell", "occupancy", "survival")


def fixed_sizes() -> None:
    print(f"| process | replicas | {' | '.join(KINDS)} |")
    for name, process in synthetic.PROCESSES.items():
        for replicas in (200,) if process.events else (30, 200):
            curves = 0 if process.events else EXPERIMENTS
            found = synthetic.coverage(name, replicas, EXPERIMENTS, curves)
            cells = (f"{100 * found[kind]:.1f}" if kind in found else "" for kind in KINDS)
            print(f"| {name} | {replicas} | {' | '.join(cells)} |", flush=True)


def stopped() -> None:
    print("\n| process, stopped at a precision | ±20 % | ±5 % |")
    names = ("Poisson", "regular", "a third frozen", "two thirds frozen")
    populations = {name: synthetic.population(name, 20_000) for name in names}
    with tempfile.TemporaryDirectory() as folder:
        model = {"replicas": 2000, "time": {"burn_in": 200}}
        populations["the default model"] = hybridsim.run(model, f"{folder}/a.h5").replicas()
    for name, population in populations.items():
        found = (synthetic.coverage_when_stopped(population, p, STOPPED) for p in PRECISIONS)
        cells = (f"{100 * held:.1f} ({used:.0f})" for held, used in found)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    fixed_sizes()
    stopped()
