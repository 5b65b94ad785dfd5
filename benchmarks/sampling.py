"""Which rates are constants of the model: by sampling, start and age of the run.

    python benchmarks/sampling.py FOLDER

The results stay in FOLDER, so an interrupted benchmark goes on where it stopped.
"""

import sys
import warnings
from pathlib import Path

import hybridsim

STARTS = [("stratified", False), ("stratified", True), ("quantile", False), ("quantile", True)]
HALVES = [200, 1200, 2200]
REPLICAS = {100: 150, 200: 200, 240: 250, 280: 250, 400: 400, 560: 500, 800: 1000}
# First exits with stratified frequencies: state, N, replicas, and the expected rate and its error.
FIRST_EXITS = [
    ("S-On", 800, 1000, 2.55e-4, 0.12e-4),
    ("S-On", 1130, 1500, 2.09e-5, 0.15e-5),
    ("S-P", 800, 1200, 6.3e-5, 0.45e-5),
]


def exits(state, N, replicas, sampling, settled, **request):
    """The rows of the rate from `state` to the other synchronised state."""
    config = {
        "seed": 12,
        "replicas": replicas,
        "model": {"N": N, "frequencies": {"sampling": sampling}},
        "initial": {"state": state, "settled": settled},
        "time": {"duration": 2200, "burn_in": 200},
    }
    output = Path(sys.argv[1]) / f"{state}-{N}-{sampling}-{settled}.h5"
    rows = hybridsim.run(config, output, threads=1).rates(between=("S-On", "S-P"), **request)
    return [row for row in rows if row["from"] == state]


def cell(row):
    rate, low, high = (1e4 * row[name] for name in ("rate", "ci_low", "ci_high"))
    return f"{rate:.3g} ± {(high - low) / 2:.2g}"


def show(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    warnings.simplefilter("ignore", hybridsim.HybridsimWarning)
    print("Rates per 10,000 time units, with 95 % intervals.\n\nAll exits from S-On:")
    show("N", "sampling", "settled", "first half", "second half", "both")
    for N, replicas in REPLICAS.items():
        for start in STARTS:
            point = ("S-On", N, replicas, *start)
            show(N, *start, *map(cell, exits(*point, by="age", at=HALVES) + exits(*point)))
    print("\nFirst exits, with stratified frequencies:")
    show("from", "N", "settled", "first half", "second half", "both", "expected")
    for state, N, replicas, rate, error in FIRST_EXITS:
        for settled in (False, True):
            point = (state, N, replicas, "stratified", settled)
            halves = exits(*point, first_exits=True, by="age", at=HALVES)
            cells = map(cell, halves + exits(*point, first_exits=True))
            show(state, N, settled, *cells, f"{1e4 * rate:.3g} ± {1.96e4 * error:.2g}")


if __name__ == "__main__":
    main()
