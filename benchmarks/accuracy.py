"""Rates at the default step: against reference values, the C peer and a quarter of the step."""

import math
import os
import tempfile
from pathlib import Path
from typing import Any

import c_peer
import numpy as np
from agreement import estimate
from harness import REFERENCE, reference_config

import hybridsim

TOLERANCE, PEER_STEP = 0.02, 0.01
QUANTILE = {"sampling": "quantile"}
# Each flickers often, and presses on another of the limits that set the default step.
REGIMES = {
    "N = 100": {"N": 100},
    "N = 30": {"N": 30},
    "N = 20, random": {"N": 20, "frequencies": {}},
    "K = 12, width 2": {"K": 12, "K_x": 3.14, "frequencies": QUANTILE | {"width": 2}},
    "centre 10": {"K_theta": 20, "frequencies": QUANTILE | {"center": 10}},
    "centre 2": {"K_theta": 4.4, "K_x": 3.14, "frequencies": QUANTILE | {"center": 2}},
    "tau = 4": {"tau": 4, "K_x": 3.22},
    "tau = 1": {"tau": 1, "K_x": 3.25},
    "normal lags, width 0.3": {"phase_lags": QUANTILE | {"distribution": "normal", "width": 0.3}},
    "normal lags, width 1, N = 100": {"N": 100, "phase_lags": "normal"},
}


def flickering(config: dict[str, Any], output: Path) -> list[tuple[float, np.ndarray]]:
    """S-On to S-P and back, each with the replicas' contributions to its error."""
    summaries = hybridsim.run(config, output, overwrite=True).replicas()
    return pooled(summaries["count"][:, [1, 2], [2, 1]], summaries["exposure"][:, 1:])


def pooled(count: np.ndarray, exposure: np.ndarray) -> list[tuple[float, np.ndarray]]:
    return [estimate(*columns) for columns in zip(count.T, exposure.T, strict=True)]


def paired(ours: list[Any], theirs: list[Any]) -> list[tuple[float, float, float]]:
    """Runs on the same draws have their errors paired by replica."""
    return [
        (rate, expected, math.hypot(*(errors - others)))
        for (rate, errors), (expected, others) in zip(ours, theirs, strict=True)
    ]


def report(name: str, comparisons: list[tuple[float, float, float]]) -> bool:
    """Print each (rate, expected rate, error of their difference), and say whether all pass."""
    cells, passed = [], True
    for rate, expected, error in comparisons:
        shift, noise = rate / expected - 1, error / expected
        cells.append(f"{rate:.5f} ({shift * 100:+.1f} ± {noise * 100:.1f} %)")
        passed &= abs(shift) <= TOLERANCE + 2 * noise
    print(f"{name:38} {cells[0]:26} {cells[1]:26} {'' if passed else 'MISSED'}", flush=True)
    return passed


def against_reference(row: dict[str, Any], output: Path) -> bool:
    ours = flickering(reference_config(row, 3 * row["replicas"]), output)
    count = hybridsim.load(output).replicas()["count"]
    frozen = (count[:, 1, 2] + count[:, 2, 1] == 0).mean()
    comparisons = [
        (rate, row[key], math.hypot(*errors, row[f"{key}_se"]))
        for (rate, errors), key in zip(ours, ("on_to_p", "p_to_on"), strict=True)
    ]
    name = f"N = {row['N']} {row['sampling']}, frozen {frozen:.3f}/{row['never_flickered']:.3f}"
    return report(name, comparisons)


def against_c_peer(row: dict[str, Any], output: Path) -> bool:
    """This is where the row's values come from."""
    config = reference_config(row, row["replicas"]) | {"seed": row["seed"]}
    program = c_peer.build(output.parent)
    theirs = c_peer.run(program, config, range(row["replicas"]), PEER_STEP, os.cpu_count())
    comparisons = paired(flickering(config, output), pooled(theirs.count, theirs.exposure))
    return report(f"N = {row['N']} {row['sampling']}, C on the same draws", comparisons)


def against_finer_step(name: str, model: dict[str, Any], output: Path) -> bool:
    time = {"duration": 2200, "burn_in": 200}
    config = {"replicas": 2000, "model": {"N": 50, "frequencies": QUANTILE} | model}
    ours = flickering(config | {"time": time}, output)
    dt = hybridsim.load(output).points()[0]["time.dt"]
    finer = flickering(config | {"time": time | {"dt": dt / 4}}, output)
    return report(f"{name}, dt = {dt:g}", paired(ours, finer))


def main(output: Path) -> None:
    print(f"{'Against the reference':38} {'S-On to S-P':26} S-P to S-On")
    passed = [
        (against_c_peer if "seed" in row else against_reference)(row, output) for row in REFERENCE
    ]
    print("Against a quarter of the step (N = 50 and quantiles, unless stated)")
    passed += [against_finer_step(name, model, output) for name, model in REGIMES.items()]
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch) / "out.h5")
