"""The largest step at which rates can be trusted. docs/method.md has the measurements."""

import math
import warnings
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hybridsim.errors import HybridsimWarning, InputError

BULK = 0.95
"""The share of the oscillators whose rotation a step must resolve."""
CUTOFF, LONG_CUTOFF = 1.5, 2.5
"""Z is sampled once a step, so rotation faster than so many radians a step is filtered out of it.

A long step needs the second value, or x would lose variance, to which a rare rate is very
sensitive. The price is an error of up to about k/N in the speed of an oscillator near that limit.
"""

_MAX_STEPS = 10**15
_FINEST_FOR_JUMPS = 5  # times as many steps
# From this N on, one field for all allows steps that are so many times as long. In a smaller
# system, the ripple of one oscillator that is too fast for them can matter.
MANY, _STRETCH = 100, 1.28


class Limit(NamedTuple):
    """The largest safe step, with its `cause` in words."""

    dt: float
    cause: str


def bulk_spread(omega: ArrayLike, center: float) -> float:
    """Find the distance from `center` that holds the `BULK` of the given frequencies."""
    return float(np.quantile(np.abs(np.subtract(omega, center)), BULK, method="inverted_cdf"))


@lru_cache(256)
def _tightest(k_max: float, center: float, spread: float, tau: float, stretch: float = 1) -> Limit:
    """Find the tightest limit, for a `BULK` of the frequencies within `spread` of `center`."""
    rates = {
        f"the coupling {k_max:g}": k_max / 0.375,
        f"the centre frequency {center:g}": abs(center) / 0.3125,
        "the spread of the frequencies": spread / 0.8,
        f"tau = {tau:g}": stretch * math.sqrt(k_max / tau) / 0.075,
        "the switches' relaxation": 16.0,
    }
    cause = max(rates, key=rates.__getitem__)
    return Limit(stretch / rates[cause], cause)


def takes_long_steps(system: Any, N: int, layered: bool) -> bool:
    """Whether a model is the paper's, with or without noise, and has enough oscillators."""
    return N >= MANY and not layered and (system.drive, system.feedback) == ("sine", "coupling")


def safe_step(
    system: Any,
    gains: Mapping[str, float],
    K: float,
    start: float,
    center: float,
    spread: float,
    N: int = 1,
) -> Limit:
    """Find the limit for a `System` or a config's model, with all its extensions.

    `K` is the largest that it takes, and `start` the largest start of k or s. A layer's gain is the
    largest sum of absolute weights that acts on one node. Given a finite `N`, the limit is that for
    rates, which can be longer than that for one trajectory.
    """
    pull, feedback, tau = gains.get("oscillators", 1.0), gains.get("feedback", 1.0), system.tau
    if system.feedback == "coupling":
        stretch = _STRETCH if takes_long_steps(system, N, layered=bool(gains)) else 1
        limits = [_tightest(pull * max(K * feedback, start), center, spread, tau, stretch)]
    else:
        s = max(1.0, feedback, start)
        limits = [_tightest(pull * K, s * center, s * spread, tau)]
        if speed := s * (abs(center) + spread):
            limits.append(Limit(0.075 * math.sqrt(tau / speed), f"tau = {tau:g}"))
    if system.noise:
        limits.append(Limit(0.025 / system.noise, f"the noise {system.noise:g}"))
    return min(limits)


@lru_cache(256)
def default_step(limit: Limit) -> float:
    """Choose the largest round step within the limit."""
    decade = 10.0 ** math.floor(math.log10(limit.dt))
    return max(m * decade for m in (1, 1.25, 1.6, 2, 2.5, 3.125, 4, 5, 8) if m <= limit.dt / decade)


def count_steps(
    duration: float, dt: float, jumps: Iterable[float] = (), usual: bool = False
) -> int:
    """Count the fewest equal steps, of at most `dt`, that make up `duration`.

    They also end at the times of the `jumps`, unless that takes far more. If `dt` is the `usual`
    one, and not the user's, they end on any hundredth.
    """
    if duration > _MAX_STEPS * dt:
        raise InputError(
            f"A duration of {duration:g} at dt = {dt:g} takes more than {_MAX_STEPS:.0e} steps. "
            "Shorten the duration, or check dt and the parameters that limit it."
        )
    steps, unit = max(1, math.ceil(duration / dt * (1 - 1e-15))), 1
    most = max(_FINEST_FOR_JUMPS * steps, usual * round(100 * duration))
    for share in (t / duration for t in jumps if t < duration):
        fraction = Fraction(share).limit_denominator(most)
        unit = math.lcm(unit, fraction.denominator)
        if abs(fraction - share) > 1e-14 or unit > most:
            return steps
    return -(-steps // unit) * unit


def warn_if_unsafe(dt: float, limit: Limit) -> None:
    """Warn if a step is above the limit."""
    if dt > limit.dt * (1 + 1e-9):
        warnings.warn(
            f"dt = {dt:g} is too large for {limit.cause}, and may bias the results. "
            f"Leave dt out, or give {default_step(limit):g} or less.",
            HybridsimWarning,
            stacklevel=3,
        )
