"""The theory of the exit from S-On against simulation: the tables of docs/theory.md.

Name any of `variances`, `typical`, `pooled` and `limits` to run only those parts.
"""

import math
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import hybridsim
from hybridsim.theory import Escape, InfiniteSystem

Keys = dict[str, Any]

FACTOR = 2  # A rate that is given must be this near.
EVENTS = 80
BURN_IN = 40


def law(distribution: str, width: float) -> Keys:
    return {"distribution": distribution, "width": width}


def center(value: float, K_theta: float) -> Keys:
    return {"K_theta": K_theta, "frequencies": {"center": value}}


NARROW = {"phase_lags": law("normal", 0.27)}
FREQUENCIES = {
    "defaults": {},
    "Lorentzian, width 2": {"frequencies": {"width": 2}},
    "normal, width 3": {"frequencies": law("normal", 3)},
    "centre 2": center(2, 4.4),
}
# A name, the model, its margin, and predicted rates. N is chosen to give each of those.
TYPICAL = [
    ("defaults", {}, 0.0987, [5e-3, 4e-4, 1e-4]),
    ("narrow margin", {}, 0.05, [2e-3]),
    ("wide margin", {}, 0.2, [2e-3, 6e-5]),
    ("Lorentzian, width 2", FREQUENCIES["Lorentzian, width 2"], 0.2, [2e-3]),
    ("normal, width 3", FREQUENCIES["normal, width 3"], 0.15, [2e-3, 2e-4]),
    ("centre 2", center(2, 4.4), 0.04, [1e-3]),
    ("centre 10", center(10, 20), 0.1, [2e-3]),
    ("normal lags", NARROW, 0.0987, [5e-3, 1e-4]),
    ("normal lags, wide margin", NARROW, 0.18, [3e-4]),
    ("normal lags, centre 2", NARROW | center(2, 4.4), 0.04, [1e-3]),
    ("normal lags, centre 10", NARROW | center(10, 20), 0.1, [2e-3]),
    ("uniform lags, width 0.43", {"phase_lags": law("uniform", 0.43)}, 0.0987, [1e-3]),
    ("Lorentzian lags, width 0.11", {"phase_lags": law("lorentzian", 0.11)}, 0.0987, [1e-3]),
]
POOLED = {
    "N = 400": {"N": 400},
    "N = 1600": {"N": 1600},
    "N = 400, normal lags": {"N": 400} | NARROW,
    "N = 600, normal, width 3": {"N": 600, "K_x": 3.053} | FREQUENCIES["normal, width 3"],
}
# The law of the frequencies, its width and sampling, N and K_x, near the limits of the theory.
LIMITS = [
    ("normal", 2, "stratified", 200, 3.36),
    ("lorentzian", 1, "stratified", 20, 3.353),
    ("lorentzian", 0.1, "random", 100, 3.538),
    ("lorentzian", 0.1, "stratified", 950, 3.455),
    ("uniform", 4.6, "random", 50, 3.3),
    ("lorentzian", 0.1, "stratified", 950, 3.45),
    ("normal", 2, "stratified", 1850, 3.332),
]


def run(output: Path, model: Keys, replicas: int, duration: float, **keys: Any) -> Any:
    config = {"model": model, "replicas": replicas, "time": {"duration": duration}, **keys}
    config["initial"] = {"state": "S-On", "settled": True}
    return hybridsim.run(config, output, overwrite=True, threads=1, progress=False)


def stratified(model: Keys) -> Keys:
    return model | {"frequencies": model.get("frequencies", {}) | {"sampling": "stratified"}}


def troughs(output: Path, model: Keys, replicas: int, start: float, end: float) -> list[Any]:
    """For each replica, the lowest x of each period, from a parabola through three samples."""
    results = run(output, model, replicas, end, series={"replicas": list(range(replicas))})
    found = []
    for series in (results.series(0, replica) for replica in range(replicas)):
        x = series["mean_x"][series["t"] > start]
        i = 1 + np.flatnonzero((x[1:-1] < x[:-2]) & (x[1:-1] <= x[2:]))
        found.append(x[i] - (x[i + 1] - x[i - 1]) ** 2 / (8 * (x[i + 1] - 2 * x[i] + x[i - 1])))
    return found


def variances(output: Path) -> bool:
    print("model: σ², measured; the aged σ², measured; σ_f², measured")
    passed = True
    for name, keys in FREQUENCIES.items():
        model = keys | {"K_x": 10, "M": 1}  # So wide a margin keeps S-On.
        draws, escape = troughs(output, model | {"N": 8000}, 800, 8, 38), Escape(model)
        between = 8000 * np.var([draw.mean() for draw in draws])
        between -= 8000 * np.mean([draw.var(ddof=1) for draw in draws]) / len(draws[0])
        random, aged = (
            1000 * np.mean([draw.var() for draw in troughs(output, own, 160, 300, 800)])
            for own in (model | {"N": 1000}, stratified(model) | {"N": 1000})
        )
        pairs = [(escape.variance, random), (Escape(stratified(model)).variance, aged)]
        good = all(abs(measured / ours - 1) < 0.1 for ours, measured in pairs)
        good &= abs(between / escape.draw_variance - 1) < 0.15
        cells = (f"{a:.3f} {b:.3f}" for a, b in [*pairs, (escape.draw_variance, between)])
        print(f"{name:20}", "; ".join(cells), "" if good else "MISSED", flush=True)
        passed &= good
    return passed


def first_exits(output: Path, model: Keys, replicas: int, duration: float) -> Any:
    """When each replica first leaves S-On. The run goes on until a late exit is recognised."""
    period = 2 * math.pi / model.get("frequencies", {}).get("center", 5)
    visits = run(output, model, replicas, duration + 12 * period).visits()
    return visits["end"][(visits["start"] == 0) & (visits["state"] == 1)]


def compare(name: str, escape: Escape, exits: Any, start: float, end: float) -> bool:
    count = ((exits > start) & (exits < end)).sum()
    measured = count / (np.clip(exits, start, end) - start).sum()
    rate = escape.pooled_rate(start, end)
    predicted = math.nan if rate is None else float(rate)
    ratio = predicted / measured if count else math.inf
    good = rate is None or 1 / FACTOR < ratio < FACTOR
    print(f"{name:56} {count:4} {measured:.2e} {predicted:.2e} {ratio:5.2f}", end=" ")
    print(escape.note or "", "" if good else "MISSED", flush=True)
    return good


def typical(output: Path) -> bool:
    print("stratified, ages 40 to 1040: exits, measured rate, predicted rate, their ratio")
    passed, sizes = True, np.arange(20, 5000, 10)
    for name, keys, margin, rates in TYPICAL:
        model = stratified(keys) | {"K_x": round(InfiniteSystem(**keys).K_x_1 + margin, 3)}
        for rate in rates:
            model["N"] = int(sizes[np.argmax(Escape(model | {"N": 1000}).rate(sizes) < rate)])
            replicas = round(EVENTS / -math.expm1(-rate * 1000))
            exits = first_exits(output, model, replicas, BURN_IN + 1000)
            label = f"{name}, K_x = {model['K_x']}, N = {model['N']}"
            passed &= compare(label, Escape(model), exits, BURN_IN, BURN_IN + 1000)
    return passed


def pooled(output: Path) -> bool:
    print("random draws: exits, measured rate, predicted rate, their ratio")
    passed = True
    for name, model in POOLED.items():
        exits = first_exits(output, model, 400, 2200)
        for start, end in ((BURN_IN, 200), (200, 2200)):
            passed &= compare(f"{name}, ages {start} to {end}", Escape(model), exits, start, end)
    return passed


def limits(output: Path) -> bool:
    print("1000 replicas, ages 40 to 640: exits, measured rate, predicted rate, their ratio")
    passed = True
    for name, width, sampling, N, K_x in LIMITS:
        model = {
            "N": N,
            "M": 1,
            "K_x": K_x,
            "frequencies": law(name, width) | {"sampling": sampling},
        }
        label = f"{name}, width {width}, {sampling}, K_x = {K_x}, N = {N}"
        escape, exits = Escape(model), first_exits(output, model, 1000, 640)
        passed &= compare(label, escape, exits, BURN_IN, 640)
    return passed


if __name__ == "__main__":
    parts = {part.__name__: part for part in (variances, typical, pooled, limits)}
    with tempfile.TemporaryDirectory() as folder:
        outcomes = [parts[name](Path(folder) / "out.h5") for name in sys.argv[1:] or parts]
    sys.exit(not all(outcomes))
