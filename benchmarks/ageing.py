"""How trials from a pool age, with noise and on graphs: python benchmarks/ageing.py [NAME ...].

Each row gives the variance of the score at several ages, as a share of that at the oldest, with
one standard error. A shift of the mean score counts as the change of variance that would do the
same to a rate of 1e-9.
"""

import itertools
import sys

import numpy as np
from harness import machine

from hybridsim.methods.rare.settings import routes_of
from hybridsim.methods.rare.subsets import random_angles
from hybridsim.methods.rare.trials import Trials, starts_of
from hybridsim.sweeps.sweep import plan_sweep

STRATIFIED = {"frequencies": {"sampling": "stratified"}}


def graph(family: str, degree: int, N: int = 500) -> dict:
    return {"N": N, "K_x": 3.6, "network": {"oscillators": {"graph": family, "degree": degree}}}


MODELS = {
    "noise 0.1": ({"N": 2000, "K_x": 3.3, "noise": 0.1}, "S-On"),
    "noise 0.01": ({"N": 2000, "K_x": 3.3, "noise": 0.01}, "S-On"),
    "regular 20": (graph("random-regular", 20), "S-On"),
    "small world 20": (graph("watts-strogatz", 20), "S-On"),
    "noise 0.1, S-P": ({"N": 1000, "K_x": 3.05, "noise": 0.1}, "S-P"),
    "regular 20, S-P": (graph("random-regular", 20) | {"K_x": 3.05}, "S-P"),
}
WINDOW, HEIGHT, REPLICAS = 2.5, 5.9, 12
AGES = (7, 12, 20, 40, 80, 160, 480)
# Young ages are short, and need more trials: so many for each replica, until this age.
TRIALS = {20: 240, 80: 60, 480: 16}


def excesses(point, replica: int) -> np.ndarray:
    starts = starts_of(point, replica)
    trials, by_age = Trials(point, replica, starts, routes_of(point)[0]), [[] for _ in AGES[1:]]
    for until, count in TRIALS.items():
        windows = int((until - AGES[0]) / WINDOW)
        scores = trials.scan(random_angles((replica, until), range(count), starts.size), 0, windows)
        ages = AGES[0] + WINDOW * (np.arange(windows) + 0.5)
        for own, (young, old) in zip(by_age, itertools.pairwise(AGES), strict=True):
            own.extend(scores[:, (young <= ages) & (ages < old)].ravel())
    means, spreads = (np.array([f(own) for own in by_age]) for f in (np.nanmean, np.nanstd))
    return (spreads / spreads[-1] + (means - means[-1]) / (HEIGHT * spreads[-1])) ** 2


if __name__ == "__main__":
    print(machine())
    print("| model |", *(f"{young}–{old} |" for young, old in itertools.pairwise(AGES[:-1])))
    for name in sys.argv[1:] or MODELS:
        model, state = MODELS[name]
        rare = {"settling": AGES[0], "window": WINDOW, "hold": 0}
        config = {"method": "rare", "rare": rare, "initial": state, "model": STRATIFIED | model}
        (point,) = plan_sweep(config).points
        found = np.array([excesses(point, replica) for replica in range(REPLICAS)])[:, :-1]
        cells = zip(found.mean(0), found.std(0, ddof=1) / REPLICAS**0.5, strict=True)
        print(f"| {name} |", *(f"{mean:.3f} ± {error:.3f} |" for mean, error in cells), flush=True)
