"""How much work one estimate is likely to take."""

import math
from functools import lru_cache

from hybridsim.config.schema import Model
from hybridsim.engines import direct
from hybridsim.engines.rare.subsets import CHAINS, FIRST_SHARE, SHARE
from hybridsim.plan.points import Point

# Without a theory, a rate is guessed to fall with N as those of the default model do.
_RATE_AT_NO_SIZE, _EXPONENT = 0.05, 0.008
_COST_AT_ONCE = 3e8


def expected_trials(point: Point) -> int:
    rare, N = point.rare, point.model.sizes[0]
    rate = _predicted(point.model.model_dump_json()) if point.initial.state == "S-On" else None
    if rate is None:
        rate = _RATE_AT_NO_SIZE * math.exp(-_EXPONENT * N)
    chance = max(rate, rare.least_rate) * rare.window
    return rare.trials * (1 + max(0, round(math.log(chance / FIRST_SHARE, SHARE))))


def trial_cost(point: Point) -> float:
    return direct.Direct().cost(point)


def trials_at_once(point: Point) -> int:
    """As many as take a fraction of a second."""
    return max(1, min(CHAINS, int(_COST_AT_ONCE / trial_cost(point))))


@lru_cache(4096)
def _predicted(model_as_json: str) -> float | None:
    from hybridsim.theory.escape import Escape  # It needs SciPy.

    rate = Escape(Model.model_validate_json(model_as_json)).rate()
    return None if rate is None else float(rate)
