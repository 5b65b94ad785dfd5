"""Does the theory of the exit from S-On agree with settled runs, and is that of stability fast?"""

import math
from typing import Any

import numpy as np
from harness import Bench, Keys, law, main, timed

import hybridsim
from hybridsim.model.records import S_ON
from hybridsim.theory import Escape, InfiniteSystem, bifurcations

FACTOR = 2
"""A rate that the theory gives must be within this factor of the measured one."""
EVENTS, BURN_IN = 80, 40
HEADS = "model", "exits", "measured rate", "predicted rate", "ratio", "note"


def _center(value: float, K_theta: float) -> Keys:
    return {"K_theta": K_theta, "frequencies": {"center": value}}


NARROW = {"phase_lags": law("normal", 0.27)}
FREQUENCIES = {
    "defaults": {},
    "Lorentzian, width 2": {"frequencies": {"width": 2}},
    "normal, width 3": {"frequencies": law("normal", 3)},
    "centre 2": _center(2, 4.4),
}
# A name, the model, its margin, and predicted rates. N is chosen to give each of those.
TYPICAL = [
    ("defaults", {}, 0.0987, [5e-3, 4e-4, 1e-4]),
    ("narrow margin", {}, 0.05, [2e-3]),
    ("wide margin", {}, 0.2, [2e-3, 6e-5]),
    ("Lorentzian, width 2", FREQUENCIES["Lorentzian, width 2"], 0.2, [2e-3]),
    ("normal, width 3", FREQUENCIES["normal, width 3"], 0.15, [2e-3, 2e-4]),
    ("centre 2", _center(2, 4.4), 0.04, [1e-3]),
    ("centre 10", _center(10, 20), 0.1, [2e-3]),
    ("normal lags", NARROW, 0.0987, [5e-3, 1e-4]),
    ("normal lags, wide margin", NARROW, 0.18, [3e-4]),
    ("normal lags, centre 2", NARROW | _center(2, 4.4), 0.04, [1e-3]),
    ("normal lags, centre 10", NARROW | _center(10, 20), 0.1, [2e-3]),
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


def variances(bench: Bench) -> None:
    """The theory's three variances, each beside that of the troughs of x."""
    heads = "σ²", "random draws", "aged σ²", "stratified draws", "σ_f²", "random draws"
    bench.table("frequencies", *heads)
    for name, keys in FREQUENCIES.items():
        model = keys | {"K_x": 10, "M": 1}  # So wide a margin keeps S-On.
        draws = _troughs(bench, model | {"N": 8000}, 800, 8, 38)
        between = 8000 * np.var([draw.mean() for draw in draws])
        between -= 8000 * np.mean([draw.var(ddof=1) for draw in draws]) / len(draws[0])
        random, aged = (
            1000 * np.mean([draw.var() for draw in _troughs(bench, own, 160, 300, 800)])
            for own in (model | {"N": 1000}, _stratified(model) | {"N": 1000})
        )
        escape = Escape(model)
        in_time = (escape.variance, random), (Escape(_stratified(model)).variance, aged)
        met = all(abs(measured / predicted - 1) < 0.1 for predicted, measured in in_time)
        met &= abs(between / escape.draw_variance - 1) < 0.15
        values = *in_time[0], *in_time[1], escape.draw_variance, between
        bench.row(name, *map("{:.3f}".format, values), met=met)


def typical(bench: Bench) -> None:
    """The rate of first exits between the ages 40 and 1040, with stratified frequencies."""
    bench.table(*HEADS)
    sizes, end = np.arange(20, 5000, 10), BURN_IN + 1000
    for name, keys, margin, rates in bench.few(TYPICAL):
        model = _stratified(keys) | {"K_x": round(InfiniteSystem(**keys).K_x_1 + margin, 3)}
        for rate in rates:
            model["N"] = int(sizes[np.argmax(Escape(model | {"N": 1000}).rate(sizes) < rate)])
            exits = _first_exits(bench, model, round(EVENTS / -math.expm1(-rate * 1000)), end)
            label = f"{name}, K_x = {model['K_x']}, N = {model['N']}"
            _compare(bench, label, model, exits, BURN_IN, end)


def pooled(bench: Bench) -> None:
    """The pooled rate of first exits of 400 random draws, at two spans of age."""
    bench.table(*HEADS)
    for name, model in POOLED.items():
        exits = _first_exits(bench, model, 400, 2200)
        for start, end in ((BURN_IN, 200), (200, 2200)):
            _compare(bench, f"{name}, ages {start} to {end}", model, exits, start, end)


def limits(bench: Bench) -> None:
    """Models near the limits of the theory, which must give a sound rate there or none."""
    bench.table(*HEADS)
    for name, width, sampling, N, K_x in LIMITS:
        model = {"N": N, "M": 1, "K_x": K_x, "frequencies": law(name, width, sampling=sampling)}
        label = f"{name}, width {width}, {sampling}, K_x = {K_x}, N = {N}"
        _compare(bench, label, model, _first_exits(bench, model, 1000, 640), BURN_IN, 640)


BRANCH_SECONDS, DIAGRAM_SECONDS = 1, 10
SOLVED = {
    "the paper's": {},
    "uniform lags": {"phase_lags": "uniform"},
    "normal lags": {"phase_lags": law("normal", 0.5)},
    "normal frequencies": {"frequencies": law("normal", 1.5)},
    "normal offsets": {"eta_offsets": law("normal", 0.1)},
    "all three normal": {
        "phase_lags": law("normal", 1),
        "frequencies": law("normal", 1.5),
        "eta_offsets": law("normal", 0.1),
    },
}
FOLLOWED, PLANES = ("K_x", "eta", "tau", "K"), (("eta", "K_x"), ("tau", "K_x"), ("tau", "K"))


def branches(bench: Bench) -> None:
    """The seconds to find all the branches along one key, with their named bifurcations."""
    bifurcations({"model": {"eta": 1.4}})
    bench.table("model", *FOLLOWED)
    for name, model in bench.few(SOLVED.items()):
        seconds = [timed(bifurcations, {"model": model}, key).seconds for key in FOLLOWED]
        bench.row(name, *seconds, met=max(seconds) < BRANCH_SECONDS)


def phase_diagrams(bench: Bench) -> None:
    """The seconds to draw and save the regions of a sweep of 50 by 50 points."""
    axes = {"K_x": (2.5, 4.5, "linear"), "eta": (1, 2.2, "linear"), "K": (3, 12, "linear")}
    axes["tau"] = 0.03, 100, "log"
    hybridsim.plot({"model": {"eta": 1.4}})
    bench.table("model", *map(", ".join, bench.few(PLANES)))
    for name, model in bench.few(SOLVED.items()):
        seconds = []
        for keys in bench.few(PLANES):
            ranges = (dict(zip(("start", "stop", "scale"), axes[key], strict=True)) for key in keys)
            sweep = {key: own | {"num": 50} for key, own in zip(keys, ranges, strict=True)}
            config, path = {"model": model, "sweep": sweep}, bench.folder / "regions.png"
            seconds.append(timed(hybridsim.plot, config, path).seconds)
        bench.row(name, *seconds, met=max(seconds) < DIAGRAM_SECONDS)


def _stratified(model: Keys) -> Keys:
    return model | {"frequencies": model.get("frequencies", {}) | {"sampling": "stratified"}}


def _run(
    bench: Bench, model: Keys, replicas: int, duration: float, **keys: Any
) -> hybridsim.Results:
    config = {"model": model, "replicas": replicas, "time": {"duration": duration}}
    return bench.run(config | {"initial": {"state": "S-On", "settled": True}} | keys)


def _troughs(
    bench: Bench, model: Keys, replicas: int, start: float, end: float
) -> list[np.ndarray]:
    """For each replica, give the lowest x of each period, from a parabola through three samples."""
    numbers = list(range(bench.size(replicas, 2)))
    results = _run(bench, model, len(numbers), end, series={"replicas": numbers})
    found = []
    for series in (results.series(0, replica) for replica in numbers):
        x = series["mean_x"][series["t"] > start]
        i = 1 + np.flatnonzero((x[1:-1] < x[:-2]) & (x[1:-1] <= x[2:]))
        found.append(x[i] - (x[i + 1] - x[i - 1]) ** 2 / (8 * (x[i + 1] - 2 * x[i] + x[i - 1])))
    return found


def _first_exits(bench: Bench, model: Keys, replicas: int, duration: float) -> np.ndarray:
    """Find when each replica first leaves S-On. The run goes on until a late exit is recognised."""
    period = 2 * math.pi / model.get("frequencies", {}).get("center", 5)
    visits = _run(bench, model, replicas, duration + 12 * period).visits()
    return visits["end"][(visits["start"] == 0) & (visits["state"] == S_ON)]


def _compare(
    bench: Bench, name: str, model: Keys, exits: np.ndarray, start: float, end: float
) -> None:
    """Print the measured and the predicted rate of first exits between two ages."""
    count, escape = ((exits > start) & (exits < end)).sum(), Escape(model)
    measured = count / (np.clip(exits, start, end) - start).sum()
    rate = escape.pooled_rate(start, end)
    predicted = math.nan if rate is None else float(rate)
    ratio = predicted / measured if count else math.inf
    met = rate is None or 1 / FACTOR < ratio < FACTOR
    bench.row(name, count, measured, predicted, ratio, escape.note or "", met=met)


if __name__ == "__main__":
    main(variances, typical, pooled, limits, branches, phase_diagrams)
