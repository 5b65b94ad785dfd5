"""How long do whole commands take beside release 0.4.0? They take turns, on one thread."""

from pathlib import Path
from typing import Any

import numpy as np
from harness import BRIEF, RANDOM_GRAPH, RELEASE, ROOT, Bench, Keys, Usage, main, release

NO_SLOWER = 0.95
"""The least ratio of speeds that counts as equal, since turns scatter."""


def paper(bench: Bench) -> None:
    """The paper's model at N = 1000: 4000 replicas of 2200 time units."""
    _race(bench, _at_1000(4000), turns=5)


def noise(bench: Bench) -> None:
    """Noise at N = 1000: 280 replicas of 2200 time units."""
    _race(bench, _at_1000(280, noise=0.1))


def shared_graph(bench: Bench) -> None:
    """One graph of degree 20 at N = 1000: 56 replicas of 2200 time units."""
    _race(bench, _at_1000(56, network={"oscillators": RANDOM_GRAPH | {"draw": 0}}))


def own_graphs(bench: Bench) -> None:
    """A graph of degree 20 for each replica at N = 1000: 36 replicas of 2200 time units."""
    _race(bench, _at_1000(36, network={"oscillators": RANDOM_GRAPH}))


def settled(bench: Bench) -> None:
    """Settled starts at N = 1000: 36,000 replicas of 50 time units."""
    short = {"initial": {"state": "S-On", "settled": True}, "time": {"duration": 50}}
    _race(bench, _at_1000(36_000) | short)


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


def _at_1000(replicas: int, **model: Any) -> Keys:
    return {"replicas": replicas, "model": {"N": 1000} | model, "time": {"duration": 2200}}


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
    work = paper, noise, shared_graph, own_graphs, settled, points
    main(*work, start, solved_starts, first_run, first_noisy_run)
