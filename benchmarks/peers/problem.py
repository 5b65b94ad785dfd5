"""The ensemble that every peer runs: 100 quantile frequencies, one switch, from S-On.

A peer takes REPLICAS STEP THREADS DURATION BURN_IN, and prints its S-On to S-P rate and the seconds
that the integration took. Imports, compilation and this tally are left out, in its favour.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[2] / "tests"))

N, K, K_X, K_THETA, ETA, TAU = 100, 6.0, 3.2, 10.0, 1.5, 25.0
X_START = 3.0
OMEGA = 5 + np.tan(np.pi * ((np.arange(N) + 0.5) / N - 0.5))
REPLICAS, STEP, THREADS = int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
DURATION, BURN_IN = float(sys.argv[4]), float(sys.argv[5])
STEPS = round(DURATION / STEP)
THETA = np.random.default_rng(1).random((REPLICAS, N))


def flips(on: np.ndarray) -> list[np.ndarray]:
    """Each replica's crossing times, from whether its switch was on after each step."""
    return [(np.flatnonzero(np.diff(row, prepend=True)) + 1) * STEP for row in np.asarray(on)]


def report(integrate: Callable[[], list]) -> None:
    import twins

    start = time.perf_counter()
    crossings = integrate()
    seconds, count, exposure = time.perf_counter() - start, 0, 0.0
    for times in crossings:
        r_x = [(t, 1 - i % 2) for i, t in enumerate([0.0, *times])]
        counts, exposures = twins.tally(twins.visits(r_x, DURATION, 2 * np.pi), BURN_IN)
        count, exposure = count + counts[1, 2], exposure + exposures[1]
    print(count / exposure, seconds)
