"""Time and peak memory of each analysis command, on one and on ten million synthetic visits."""

import multiprocessing
import sys
import tempfile
from pathlib import Path

from harness import HYBRIDSIM, ROOT, machine, measure

sys.path.append(str(ROOT / "tests"))

VISITS_PER_REPLICA = 21
COMMANDS = ("rates", "occupancy", "disorder", "warnings", "survival")


def write(path: Path, visits: int) -> None:
    import synthetic

    synthetic.result(path, "Poisson", visits // VISITS_PER_REPLICA)


def main(folder: Path) -> None:
    paths = {visits: folder / f"{visits}.h5" for visits in (10**6, 10**7)}
    # In another process: a child's peak memory includes its parent's.
    with multiprocessing.Pool(1) as pool:
        pool.starmap(write, [(path, visits) for visits, path in paths.items()])
    print(f"{machine()}\n{'':10} {'a million visits':>18} {'ten million':>18} {'ratios':>12}")
    for command in COMMANDS:
        small, large = (measure([*HYBRIDSIM, command, path]) for path in paths.values())
        cells = (f"{run.seconds:7.1f} s {run.megabytes:5.0f} MB" for run in (small, large))
        ratios = f"{large.seconds / small.seconds:6.1f} {large.megabytes / small.megabytes:5.1f}"
        print(f"{command:10}", *cells, ratios)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
