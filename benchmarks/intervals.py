"""How often the 95 % intervals hold the truth, on synthetic processes with known values."""

import sys

from harness import ROOT

sys.path.append(str(ROOT / "tests"))
import synthetic

EXPERIMENTS = 4000
KINDS = ("rate", "mean dwell", "occupancy", "survival")

if __name__ == "__main__":
    print(f"| process | replicas | {' | '.join(KINDS)} |")
    for name, process in synthetic.PROCESSES.items():
        for replicas in (200,) if process.events else (30, 200):
            curves = 0 if process.events else EXPERIMENTS
            found = synthetic.coverage(name, replicas, EXPERIMENTS, curves)
            cells = (f"{100 * found[kind]:.1f}" if kind in found else "" for kind in KINDS)
            print(f"| {name} | {replicas} | {' | '.join(cells)} |", flush=True)
