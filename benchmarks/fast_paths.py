"""The bias of rates on each fast path, against double precision at a small step.

    python benchmarks/fast_paths.py [WORD]

It takes about a core-hour. With a WORD, only the cases that have it in their names are run.
"""

import math
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

from accuracy import paired, pooled
from harness import machine

import hybridsim
from hybridsim.model.records import I_OFF, S_ON, S_P, STATES

FLICKERING = [(S_ON, S_P), (S_P, S_ON)]
LONG, STRATA = {"duration": 2200, "burn_in": 200}, {"frequencies": {"sampling": "stratified"}}
REGULAR, CROSS = ({"graph": name, "degree": 20} for name in ("random-regular", "random-bipartite"))
SHARED = REGULAR | {"draw": 0}


def case(replicas: int, model: dict[str, Any], pairs: Any = FLICKERING, **more: Any) -> Any:
    return {"replicas": replicas, "model": STRATA | model, "time": LONG} | more, pairs


CASES = {
    "noise 0.3, N = 50": case(1500, {"N": 50, "noise": 0.3, "K_x": 3.15}),
    "noise 0.1, N = 200": case(600, {"N": 200, "noise": 0.1, "K_x": 3.16}),
    "shared graph, N = 50": case(1600, {"N": 50, "network": {"oscillators": SHARED}}),
    "own graphs, N = 50": case(1400, {"N": 50, "network": {"oscillators": REGULAR}}),
    "drive and feedback graphs": case(
        600,
        {"N": 48, "network": dict.fromkeys(("drive", "feedback"), CROSS | {"draw": 0})},
        FLICKERING[:1],
    ),
    "paper's model, to I-Off": case(
        16_000,
        {"N": 100, "K_x": 2.9},
        [(S_P, I_OFF)],
        initial="S-P",
        time={"duration": 200, "burn_in": 20},
    ),
    "paper's model, N = 1000": case(
        24_000,
        {"N": 1000, "K_x": 3.15},
        FLICKERING[:1],
        initial={"state": "S-On", "settled": True},
        time={"duration": 130, "burn_in": 0},
    ),
}
# Both sides settle as briefly, which costs far less and leaves their ratio as it is.
RARE = {"method": "rare", "model": STRATA | {"N": 300, "K_x": 3.372}, "rare": {"settling": 20}}
RARE_REPLICAS, TOLERANCE, RARE_TOLERANCE = (320, 140), 0.02, 0.15


def run(config: dict[str, Any], output: Path) -> hybridsim.Results:
    return hybridsim.run(config, output, overwrite=True, progress=False)


def report(name: str, rate: float, expected: float, error: float, tolerance: float) -> bool:
    shift, noise = rate / expected - 1, error / expected
    passed = abs(shift) <= tolerance + 2 * noise and noise <= tolerance
    print(f"{name:44}{expected:10.3g} {shift:+7.1%} ± {noise:.1%}", "" if passed else "MISSED")
    return passed


def direct(name: str, config: dict[str, Any], pairs: Any, output: Path) -> bool:
    """The two sides have the same draws, so their errors are paired."""

    def rates(results: hybridsim.Results) -> Any:
        rows, (sources, targets) = results.replicas(), map(list, zip(*pairs, strict=True))
        return pooled(rows["count"][:, sources, targets], rows["exposure"][:, sources])

    fast = rates(results := run(config, output))
    time = config["time"] | {"dt": results.points()[0]["time.dt"] / 4}
    plain = rates(run(config | {"numerics": "plain", "time": time}, output))
    names = (f"{name}: {STATES[source]} to {STATES[target]}" for source, target in pairs)
    found = zip(names, paired(fast, plain), strict=True)
    return all([report(own, *numbers, TOLERANCE) for own, numbers in found])  # noqa: C419


def rare(output: Path) -> bool:
    """Searches part at the least difference, so the two sides are independent."""

    def rate(results: hybridsim.Results) -> tuple[float, float]:
        rows = results.estimates()
        mean, errors = pooled(rows["probability"][:, None], rows["waiting"][:, None])[0]
        return mean, math.hypot(*errors)

    fast, error = rate(results := run(RARE | {"replicas": RARE_REPLICAS[0]}, output))
    finer = {"numerics": "plain", "time": {"dt": results.points()[0]["time.dt"] / 2}, "seed": 2}
    plain, other = rate(run(RARE | finer | {"replicas": RARE_REPLICAS[1]}, output))
    return report("a rare rate", fast, plain, math.hypot(error, other), RARE_TOLERANCE)


def main(word: str, output: Path) -> None:
    print(machine(), "\nThe rate in double precision, and the fast path's shift with its error:")
    passed = [direct(name, *own, output) for name, own in CASES.items() if word in name]
    passed += [rare(output)] if word in "a rare rate" else []
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    warnings.simplefilter("ignore", hybridsim.HybridsimWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main("".join(sys.argv[1:]), Path(scratch) / "out.h5")
