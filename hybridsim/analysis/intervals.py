"""95 % intervals, with the replica as the independent unit.

For a rate, the count is treated as a Poisson count of clumps, sized to reproduce the variance
between replicas: its effective value is rate²/variance. It is lowered by (z/t)² for a variance
known from few replicas. The exact Poisson (gamma) interval on it is skewed where few replicas
flicker, and becomes rate ± t·error where many do. docs/rates.md has the reasons and limits.
"""

import numpy as np
from scipy.special import betaincinv, gammaincinv, ndtri, stdtrit

from hybridsim.records import Floats

_TAIL = 0.025


def rate_interval(
    count: Floats, exposure: Floats, variance: Floats, replicas: Floats
) -> tuple[Floats, Floats]:
    """The interval's ends, element by element; NaN where the data say nothing.

    `variance` is that of the pooled rate, and `replicas` counts those with any exposure.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        # A count is never known to better than one event, even if all replicas agree.
        clump = np.maximum(variance * exposure**2, 1.0) / count
        clump *= (stdtrit(replicas - 1, _TAIL) / ndtri(_TAIL)) ** 2
        clump = np.where(count > 0, clump, 1.0)
        effective = count / clump
        low = np.where(count > 0, gammaincinv(effective, _TAIL), 0.0) * clump / exposure
        high = gammaincinv(effective + 1, 1 - _TAIL) * clump / exposure
    return np.where(exposure > 0, low, np.nan), np.where(exposure > 0, high, np.nan)


def share_interval(count: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The exact binomial (Clopper–Pearson) interval of a share of the replicas."""
    low = np.where(count > 0, betaincinv(count, total - count + 1, _TAIL), 0.0)
    high = np.where(count < total, betaincinv(count + 1, total - count, 1 - _TAIL), 1.0)
    return low, high
