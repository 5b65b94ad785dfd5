"""How many trials a replica is likely to take. This only divides work and informs the user."""

import math
from functools import lru_cache

import numpy as np

from hybridsim.config.schema import Model
from hybridsim.methods.rare.settings import TrialSettings, routes_of
from hybridsim.methods.rare.subsets import FIRST_SHARE, SHARE
from hybridsim.model.records import Floats
from hybridsim.points.point import Point

NEGLIGIBLE = 0.01
"""A search is given up once it can add only this share to what another has found."""

# With nothing to go by, a rate is guessed to fall with N as those of the default model do.
_RATE_AT_NO_SIZE, _EXPONENT = 0.05, 0.008


def expected_trials(point: Point, scores: Floats | None = None) -> int:
    """Count them by the theory, or else by the `scores` of some independent trials."""
    rare, N = TrialSettings.of(point), point.model.sizes[0]
    rate = _predicted(point.model) if point.state == "S-On" else None
    if rate is None and scores is not None and len(scores):
        rate = _extrapolated(point, scores) / rare.window
    if rate is None:
        rate = _RATE_AT_NO_SIZE * math.exp(-_EXPONENT * N)
    least = rare.least_rate * rare.window
    chances = [max(least, rate * rare.window * NEGLIGIBLE**i) for i in range(len(routes_of(point)))]
    stages = sum(1 + max(0, round(math.log(chance / FIRST_SHARE, SHARE))) for chance in chances)
    return rare.trials * (stages + 1)  # The probe costs one more.


def _extrapolated(point: Point, scores: Floats) -> float:
    """Guess the chance of an exit, from how many standard deviations away it is."""
    if not (finite := scores[np.isfinite(scores)]).size or finite.size < len(scores):
        return 1.0
    return math.exp(-(max(0.0, -finite.mean() / (finite.std() + 1e-12)) ** 2) / 4)


@lru_cache(4096)
def _predicted(model: Model) -> float | None:
    from hybridsim.theory.escape import Escape  # It needs SciPy.

    rate = Escape(model).rate()
    return None if rate is None else float(rate)
