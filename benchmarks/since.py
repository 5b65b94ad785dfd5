"""How long do whole commands take beside release 0.4.0? They take turns, on one thread."""

from pathlib import Path
from typing import Any

import numpy as np
from harness import BRIEF, RANDOM_GRAPH, RELEASE, ROOT, Bench, Keys, Usage, law, main, release

NO_SLOWER = 0.95
"""The least ratio of speeds that counts as equal, since turns scatter."""


def paper_100(bench: Bench) -> None:
    """The paper's model at N = 100: 12,000 replicas of 2200 time units."""
    _race(bench, _long_runs(12_000, N=100), target=2, turns=5)


def paper(bench: Bench) -> None:
    """The paper's model at N = 1000: 4000 replicas of 2200 time units."""
    _race(bench, _long_runs(4000), target=1.6)


def paper_10000(bench: Bench) -> None:
    """The paper's model at N = 10,000: 600 replicas of 2200 time units."""
    _race(bench, _long_runs(600, N=10_000), target=1.6)


def lags(bench: Bench) -> None:
    """S-P at N = 1000, with uniform lags and normal ones: 1000 replicas of 2200 time units."""
    for spread in ("uniform", law("normal", 0.3)):
        _race(bench, _long_runs(1000, K_x=3.1, phase_lags=spread) | {"initial": "S-P"}, target=1.5)


def offsets(bench: Bench) -> None:
    """S-P at N = 1000, with narrow offsets and wide ones: 1000 replicas of 2200 time units."""
    for width in (0.02, 0.3):
        config = _long_runs(1000, K_x=3.1, eta_offsets=law("normal", width))
        _race(bench, config | {"initial": "S-P"}, target=1.5)


def noise(bench: Bench) -> None:
    """Noise at N = 1000: 280 replicas of 2200 time units."""
    _race(bench, _long_runs(280, noise=0.1), target=1.3)


def shared_graph(bench: Bench) -> None:
    """One graph of degree 20 at N = 1000: 56 replicas of 2200 time units."""
    _race(bench, _long_runs(56, network={"oscillators": RANDOM_GRAPH | {"draw": 0}}))


def own_graphs(bench: Bench) -> None:
    """A graph of degree 20 for each replica at N = 1000: 36 replicas of 2200 time units."""
    _race(bench, _long_runs(36, network={"oscillators": RANDOM_GRAPH}))


def settled(bench: Bench) -> None:
    """Settled starts at N = 1000: 36,000 replicas of 50 time units."""
    short = {"initial": {"state": "S-On", "settled": True}, "time": {"duration": 50}}
    _race(bench, _long_runs(36_000) | short)


def points(bench: Bench) -> None:
    """100,000 points of one tiny replica, which may take 1.5 times as long as they did."""
    _race(bench, bench.many_points(), target=1 / 1.5, turns=1)


def first_run(bench: Bench) -> None:
    """The first run on a machine, which compiles. It may take 15 s where it took 6.5."""
    _race(bench, BRIEF, target=6.5 / 15, compiling=True)


def first_noisy_run(bench: Bench) -> None:
    """The first run with noise, which compiles the other kernel. It may take 15 s for 9."""
    _race(bench, BRIEF | {"model": {"noise": 0.1}}, target=9 / 15, compiling=True)


def solved_starts(bench: Bench) -> None:
    """Brief runs that ask the theory: for the levels of spread lags, and for a settled S-P."""
    for config in (
        {"model": {"phase_lags": "normal"}},
        {"initial": {"state": "S-P", "settled": True}},
    ):
        _race(bench, BRIEF | config, target=1 / 1.5, turns=5)


def start(bench: Bench) -> None:
    """A brief run of the default model, which asks the theory nothing."""
    _race(bench, BRIEF, target=1 / 1.5, turns=5)


def _long_runs(replicas: int, N: int = 1000, **model: Any) -> Keys:
    return {"replicas": replicas, "model": {"N": N} | model, "time": {"duration": 2200}}


def _race(
    bench: Bench, config: Keys, target: float = NO_SLOWER, turns: int = 3, compiling: bool = False
) -> None:
    """Time a config with both versions. This one should be `target` times as fast, or faster."""

    def run(config: Keys, package: Path) -> Usage:
        cache = bench.empty_cache() if compiling else {}
        return bench.run_command(config, 1, PYTHONPATH=str(package), PYTHONSAFEPATH="1", **cache)

    earlier = release(bench.folder)
    if not (compiling or bench.quick):
        brief = {"replicas": min(config["replicas"], 2000), "time": BRIEF["time"], "sweep": {}}
        for package in (earlier, ROOT):  # Each compiles whatever this config needs.
            run(config | brief, package)
    # The release comes without a cache, so the quick mode has it compile only one kernel.
    theirs = bench.size(config, BRIEF)
    runs = [(run(theirs, earlier), run(config, ROOT)) for _ in range(bench.size(turns, 1))]
    seconds = np.median([[usage.seconds for usage in turn] for turn in runs], axis=0)
    megabytes = (round(usage.megabytes) for usage in runs[0])
    ratios = [before.seconds / now.seconds for before, now in runs]
    ratio, span = np.median(ratios), f"{min(ratios):.2f} to {max(ratios):.2f}"
    heads = f"{RELEASE}, s", "now, s", f"{RELEASE}, MB", "now, MB"
    bench.table(*heads, "times faster", "range of the turns", "target")
    bench.row(*seconds, *megabytes, ratio, span, target, met=ratio >= target)


if __name__ == "__main__":
    work = paper_100, paper, paper_10000, lags, offsets, noise, shared_graph, own_graphs
    main(*work, settled, points, start, solved_starts, first_run, first_noisy_run)
