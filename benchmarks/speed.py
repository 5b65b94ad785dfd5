"""hybridsim at its default settings against the C peer, as whole processes, by turns."""

import argparse
import os
import statistics
import tempfile
from pathlib import Path

import c_peer
from harness import machine, run_sweep, warm_cache

PEER_STEP = 0.025
# N, our replicas, and the target. The peer is timed on less, and its time is scaled up.
CASES = [(100, 2000, 40), (100, 10_000, 40), (1000, 2000, 100), (10_000, 200, 100)]
PEER_WORK = 6e6
"""Oscillators times duration, for each of its threads: about two seconds."""
DURATION = 2200


def race(program: Path, N: int, sampling: str, replicas: int, threads: int) -> tuple[float, float]:
    """Our seconds and the peer's, for the same ensemble."""
    model = {"N": N, "frequencies": {"sampling": sampling}}
    config = {"replicas": replicas, "model": model, "time": {"duration": DURATION, "burn_in": 200}}
    ours = run_sweep(config, program.with_name("out.h5"), threads).seconds
    count = threads * max(1, round(PEER_WORK / N / DURATION))
    duration = min(DURATION, PEER_WORK / N)
    shorter = config | {"time": {"duration": duration}}
    theirs = c_peer.run(program, shorter, range(count), PEER_STEP, threads).seconds
    return ours, theirs * replicas / count * DURATION / duration


def main(folder: Path, cases: list[int], samplings: list[str], threads: int, rounds: int) -> None:
    program, passed = c_peer.build(folder), True
    warm_cache(folder / "out.h5")
    print(f"{machine()}; {threads} threads; {program.name}; the medians of {rounds} rounds")
    print("     N  sampling  replicas   ours, s   peer, s   ratio, and its range")
    for N, replicas, target in (CASES[i] for i in cases):
        for sampling in samplings:
            times = [race(program, N, sampling, replicas, threads) for _ in range(rounds)]
            ours, theirs = map(statistics.median, zip(*times, strict=True))
            ratios = [peer / own for own, peer in times]
            passed &= (met := statistics.median(ratios) >= target)
            print(
                f"{N:6}  {sampling:8}{replicas:10}{ours:10.2f}{theirs:10.0f}"
                f"{statistics.median(ratios):8.0f}, {min(ratios):.0f} to {max(ratios):.0f}",
                "" if met else f"MISSED {target}",
                flush=True,
            )
    raise SystemExit(not passed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, nargs="+", default=range(len(CASES)), help="from 0")
    parser.add_argument("--samplings", nargs="+", default=["quantile", "random"])
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--rounds", type=int, default=7)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), **vars(parser.parse_args()))
