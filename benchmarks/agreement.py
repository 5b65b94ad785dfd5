"""The fast path against the plain one, on the same draws. It takes about twelve core-minutes."""

import argparse
import math
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import hybridsim
from hybridsim.model.records import I_OFF, S_ON, S_P, STATES

TOLERANCE = 0.01
LONG = {"duration": 2200, "burn_in": 200}
QUANTILE = {"sampling": "quantile"}

Ratios = Iterator[tuple[str, np.ndarray, np.ndarray]]
"""Quantities by name. Each is the ratio of two sums over the replicas, whose terms follow."""


def rates(results: hybridsim.Results) -> Ratios:
    rows = results.replicas()
    for source, target in ((S_ON, S_P), (S_P, S_ON)):
        name = f"{STATES[source]} to {STATES[target]}"
        yield name, rows["count"][:, source, target], rows["exposure"][:, source]
    yield "std_r_theta", rows["std_r_theta"], np.ones(len(rows))


def off_rates(results: hybridsim.Results) -> Ratios:
    yield from rates(results)
    count, exposure = (results.replicas()[name] for name in ("count", "exposure"))
    yield "to I-Off", count[:, :, I_OFF].sum(axis=1), exposure[:, [S_ON, S_P]].sum(axis=1)


def exits_from_off(results: hybridsim.Results) -> Ratios:
    rows = results.replicas()
    yield "from I-Off", rows["count"][:, I_OFF].sum(axis=1), rows["exposure"][:, I_OFF]


def rare(results: hybridsim.Results) -> Ratios:
    rows = results.estimates()
    yield "chance of an exit", rows["probability"], np.ones(len(rows))


def basins(results: hybridsim.Results) -> Ratios:
    final = results.replicas()["final_state"]
    for state, name in enumerate(STATES):
        yield f"share of {name}", final == state, np.ones(len(final))


def jumps(results: hybridsim.Results) -> Ratios:
    """The mean time of the first entry into each state. The ramp's value follows from it."""
    visits, replicas = results.visits(), len(results.replicas())
    for state in (S_P, I_OFF):
        first = np.full(replicas, np.inf)
        own = visits[visits["state"] == state]
        np.minimum.at(first, own["replica"], own["start"])
        yield f"time of entering {STATES[state]}", np.nan_to_num(first, posinf=0), first < np.inf


def _case(replicas: int, time: dict[str, float] = LONG, **model: Any) -> dict[str, Any]:
    return {"replicas": replicas, "time": time, "model": model}


OFF, BRIEF = {"initial": "I-Off"}, {"duration": 400, "burn_in": 20}
RAMP = {"schedule": {"K_x": {"values": [3.4, 2.7], "rate": 0.001}}}
CASES: dict[str, tuple[dict[str, Any], Callable[[hybridsim.Results], Ratios]]] = {
    "N = 100, quantile": (_case(4000, N=100, frequencies=QUANTILE), rates),
    "N = 200, quantile": (_case(2400, N=200, frequencies=QUANTILE), rates),
    "N = 30": (_case(10_000, N=30), off_rates),
    "N = 50": (_case(10_000, N=50), off_rates),
    "N = 100": (_case(8000, N=100), off_rates),
    "N = 30, eta = 0.9": (_case(20_000, BRIEF, N=30, eta=0.9) | OFF, exits_from_off),
    "N = 100, eta = 0.5": (_case(15_000, BRIEF, N=100, eta=0.5) | OFF, exits_from_off),
    "N = 1000, rare": (_case(40, {}, N=1000, frequencies=QUANTILE) | {"method": "rare"}, rare),
    "N = 400": (_case(2000, N=400), rates),
    "N = 1000, K_x = 3.14": (_case(1000, N=1000, K_x=3.14), rates),
    "N = 100, quantile, tau = 1": (
        _case(1200, N=100, tau=1, K_x=3.22, frequencies=QUANTILE),
        rates,
    ),
    "N = 100, normal lags": (_case(1500, N=100, phase_lags="normal"), rates),
    "N = 1000, basins": (_case(3000, {"duration": 200}, N=1000) | {"initial": "random"}, basins),
    "N = 1000, falling K_x": (_case(400, {}, N=1000) | RAMP, jumps),
    "N = 100, the end of 1e6": (
        _case(16, {"duration": 1e6, "burn_in": 5e5}, N=100, frequencies=QUANTILE),
        rates,
    ),
}


def estimate(above: np.ndarray, below: np.ndarray) -> tuple[float, np.ndarray]:
    """A ratio of sums, and each replica's part in its error."""
    value = above.sum() / below.sum()
    return value, (above - value * below) / below.sum()


def compare(name: str, folder: Path, threads: int | None, scale: float) -> bool:
    config, quantities = CASES[name]
    config = config | {"replicas": math.ceil(scale * config["replicas"])}
    fast, plain = (
        hybridsim.run(config | {"numerics": path}, folder / path, threads=threads, overwrite=True)
        for path in ("fast", "plain")
    )
    passed = True
    for (quantity, *ours), (_, *theirs) in zip(quantities(fast), quantities(plain), strict=True):
        (value, errors), (expected, others) = estimate(*ours), estimate(*theirs)
        shift = value / expected - 1
        error = math.hypot(*(errors - others * value / expected)) / expected
        passed &= (good := bool(abs(shift) <= TOLERANCE + 2 * error))
        print(
            f"{name:28}{quantity:24}{expected:12.5g}{shift:+9.3%} ± {error:.3%}",
            "" if good else "MISSED",
            flush=True,
        )
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help="by default, all")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--scale", type=float, default=1, help="a factor on the replicas")
    options = parser.parse_args()
    print(f"{'':52}{'plain':>12}  shift of the fast path")
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = [
            compare(case, Path(scratch), options.threads, options.scale) for case in options.cases
        ]
    raise SystemExit(not all(verdicts))
