"""What the benchmarks of the rare method share: kept runs, and the ratios of their rates."""

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import core_seconds, machine

import hybridsim
from hybridsim.analysis.rates import rate_rows

STRATIFIED = {"frequencies": {"sampling": "stratified"}}


def folder() -> Path:
    return Path(sys.argv[1])


def run(
    name: str, model: dict, state: str, threads: int | None = 1, **config
) -> tuple[hybridsim.Results, float]:
    """The result, and the core-seconds that all sittings have spent on it."""
    path = folder() / f"{name.replace(', ', '-').replace(' ', '-')}.h5"
    spent, start = path.with_suffix(".seconds"), core_seconds()
    before = json.loads(spent.read_text()) if spent.exists() else 0
    config |= {"model": STRATIFIED | model, "initial": {"state": state, "settled": True}}
    try:
        results = hybridsim.run(config, path, threads=threads, progress=False)
    finally:
        spent.write_text(json.dumps(seconds := before + core_seconds() - start))
    return results, seconds


def rate_of(results: hybridsim.Results) -> dict:
    """The rate of first exits from the start: to any state, unless a search has a target.

    It is taken before any flaw withholds it, and `compare` prints those.
    """
    contents, state = results._contents, results.points()[0]["initial.state"]
    own, totals = (contents.pooled(total, first_exits=True) for total in (False, True))
    rows = rate_rows([{}], own, totals=totals)
    row = next(row for row in rows if row["from"] == state and row["rate"] is not None)
    total = {"rate": row["total_rate"], "ci_low": row["total_low"], "ci_high": row["total_high"]}
    return row if row["total_rate"] is None else row | total


def reach(row: dict) -> float:
    return row["ci_high"] / row["rate"] - 1 if row["rate"] else np.inf


def shown(row: dict) -> str:
    return f"{row['rate']:.2e} ± {reach(row):.0%}"


def compare(name: str, rare: hybridsim.Results, other: hybridsim.Results) -> tuple[float, float]:
    """Print a row, and return the logarithm of the ratio with its standard error."""
    (point,), ours, theirs = rare.points(), rate_of(rare), rate_of(other)
    error = np.hypot(*(np.log(row["ci_high"] / row["ci_low"]) / 3.92 for row in (ours, theirs)))
    ratio, kinds = ours["rate"] / theirs["rate"], [row["kind"] for row in rare.warnings()]
    print(
        f"| {name} | {point['N']} | {point['rare.settling']:g} | {shown(ours)} "
        f"| {ours['replicas']} | {shown(theirs)} | {ratio:.2f} | {np.log(ratio) / error:+.1f} "
        f"| {', '.join(kinds)} |",
        flush=True,
    )
    return np.log(ratio), error


def summarise(pairs: list[tuple[float, float]]) -> None:
    logs, errors = np.transpose(pairs)
    error = 1.96 * np.linalg.norm(errors) / len(logs)
    print(f"The ratios have the geometric mean {np.exp(logs.mean()):.2f} ± {error:.0%}.")


def main(parts: dict[str, Callable], others: dict[str, Callable] | None = None) -> None:
    """Run what the command line names, or else all the `parts`."""
    folder().mkdir(exist_ok=True)
    print(machine())
    for noise in (0, 0.1):  # So that no compilation is timed.
        with tempfile.TemporaryDirectory() as scratch:
            config = {"model": {"noise": noise}, "replicas": 1}
            hybridsim.run(config, Path(scratch) / "warm.h5", progress=False)
    for part in sys.argv[2:] or parts:
        (parts | (others or {}))[part]()
