"""Rates at the default step: against the reference values, and against a quarter of the step."""

import math
import tempfile
from pathlib import Path
from typing import Any

from harness import REFERENCE, reference_config

import hybridsim

TOLERANCE = 0.02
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
}


def flickering(config: dict[str, Any], output: Path) -> list[tuple[float, float]]:
    """S-On to S-P and back, each with its standard error."""
    rows = hybridsim.run(config, output, overwrite=True).rates()
    pair = [row for row in rows if {row["from"], row["to"]} == {"S-On", "S-P"}]
    return [(row["rate"], (row["ci_high"] - row["ci_low"]) / 3.92) for row in pair]


def compare(name: str, ours: list[tuple[float, float]], truth: list[tuple[float, float]]) -> bool:
    cells, passed = [], True
    for (rate, error), (expected, expected_error) in zip(ours, truth, strict=True):
        shift, noise = rate / expected - 1, math.hypot(error, expected_error) / expected
        cells.append(f"{rate:.5f} ({shift * 100:+.1f} ± {noise * 100:.1f} %)")
        passed &= abs(shift) <= TOLERANCE + 2 * noise
    print(f"{name:38} {cells[0]:26} {cells[1]:26} {'' if passed else 'MISSED'}", flush=True)
    return passed


def main(output: Path) -> None:
    print(f"{'Against the reference':38} {'S-On to S-P':26} S-P to S-On")
    passed = True
    for row in REFERENCE:
        ours = flickering(reference_config(row, 3 * row["replicas"]), output)
        count = hybridsim.load(output).replicas()["count"]
        frozen = (count[:, 1, 2] + count[:, 2, 1] == 0).mean()
        name = f"N = {row['N']} {row['sampling']}, frozen {frozen:.3f}/{row['never_flickered']:.3f}"
        truth = [(row[key], row[f"{key}_se"]) for key in ("on_to_p", "p_to_on")]
        passed &= compare(name, ours, truth)

    print("Against a quarter of the step (N = 50 and quantiles, unless stated)")
    for name, model in REGIMES.items():
        time = {"duration": 2200, "burn_in": 200}
        config = {"replicas": 2000, "model": {"N": 50, "frequencies": QUANTILE} | model}
        ours = flickering(config | {"time": time}, output)
        dt = hybridsim.load(output).points()[0]["time.dt"]
        fine = flickering(config | {"time": time | {"dt": dt / 4}}, output)
        passed &= compare(f"{name}, dt = {dt:g}", ours, fine)
    raise SystemExit(not passed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch) / "out.h5")
