"""hybridsim beside RK4 in C, on the N = 100 quantile ensemble. Needs gcc and glibc."""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

from harness import HYBRIDSIM, REFERENCE, machine, measure, reference_config, run_sweep, warm_cache

TARGET = 8
ROW = next(row for row in REFERENCE if (row["N"], row["sampling"]) == (100, "quantile"))


def build_peer(folder: Path) -> Path:
    """The C program, at whichever vector width is faster here."""
    programs = []
    for width in (256, 512):
        programs.append(folder / f"rk4-{width}")
        flags = f"-O3 -march=native -ffast-math -fopenmp -mprefer-vector-width={width}".split()
        source = Path(__file__).with_name("rk4.c")
        subprocess.run(["gcc", *flags, source, "-o", programs[-1], "-lm"], check=True)
    return min(programs, key=lambda path: measure([path, 100, 40, 2200, 200, 0.025]).seconds)


def main(folder: Path, replicas: int, threads: int, rounds: int) -> None:
    peer, output = build_peer(folder), folder / "out.h5"
    warm_cache(output)
    print(f"{machine()}; {replicas} replicas, {threads} threads, peer {peer.name}")
    ratios = []
    for _ in range(rounds):
        ours = run_sweep(reference_config(ROW, replicas), output, threads)
        theirs = measure([peer, 100, replicas, 2200, 200, 0.025], OMP_NUM_THREADS=str(threads))
        ratios.append(theirs.seconds / ours.seconds)
        print(f"hybridsim {ours.seconds:.2f} s, C {theirs.seconds:.2f} s: {ratios[-1]:.1f} times")
    rows = json.loads(measure([*HYBRIDSIM, "rates", output, "--format", "json"]).stdout)
    for name, rate in (("hybridsim", rows[0]["rate"]), ("C", float(theirs.stdout.split()[0]))):
        print(
            f"S-On to S-P, {name}: {rate:.5f} ({rate / ROW['on_to_p'] - 1:+.1%} on the reference)"
        )
    ratio = statistics.median(ratios)
    print(f"Median {ratio:.1f} times; the target is {TARGET}.")
    raise SystemExit(ratio < TARGET)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicas", type=int, default=ROW["replicas"])
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--rounds", type=int, default=3)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), **vars(parser.parse_args()))
