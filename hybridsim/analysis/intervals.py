"""95 % intervals, with the replica as the independent unit.

Both rates and fractions get the exact interval of a smaller sample: the one that would have
the variance seen between replicas. It is skewed where few replicas contribute, and becomes
value ± t·error where many do. docs/statistics.md has the reasons and the measured coverage.
"""

from typing import Literal

import numpy as np
import scipy  # Its parts load on first use, which spares `run` their import.
from numpy.typing import ArrayLike

from hybridsim.analysis.rows import Row, as_reals
from hybridsim.model.records import Floats

TAIL, Z = 0.025, 1.9599639845400545
"""The share that an interval leaves out on each side, and the normal deviate of that share."""
COUNTLESS = 1e12
"""A count of replicas is cut off here, which is as many as a config may ask for."""


def student(freedom: Floats | float) -> Floats:
    """The half-width of an interval, in standard errors that were themselves estimated."""
    return np.asarray(-scipy.special.stdtrit(freedom, TAIL))


def dispersion_of(count: Floats, exposure: Floats, variance: Floats, replicas: Floats) -> Floats:
    """How many events count as one independent event; 1 for a Poisson process.

    `variance` is that of the pooled rate, and `replicas` counts those with any exposure.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        # A count is never known to better than one event, even if all replicas agree.
        dispersion = np.maximum(variance * exposure**2, 1.0) / count
        return np.where(count > 0, dispersion * (student(replicas - 1) / Z) ** 2, 1.0)


def rate_interval(count: Floats, exposure: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    """The exact Poisson (gamma) interval for count/dispersion, as a rate. NaN is unknown."""
    with np.errstate(divide="ignore", invalid="ignore"):
        low = (
            np.where(count > 0, scipy.special.gammaincinv(count / dispersion, TAIL), 0.0)
            * dispersion
            / exposure
        )
        high = scipy.special.gammaincinv(count / dispersion + 1, 1 - TAIL) * dispersion / exposure
    return np.where(exposure > 0, low, np.nan), np.where(exposure > 0, high, np.nan)


def share_interval(count: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The exact binomial (Clopper–Pearson) interval of a share of the replicas."""
    low = np.where(count > 0, scipy.special.betaincinv(count, total - count + 1, TAIL), 0.0)
    high = np.where(
        count < total, scipy.special.betaincinv(count + 1, total - count, 1 - TAIL), 1.0
    )
    return low, high


def fraction_interval(
    fraction: Floats, variance: Floats, replicas: Floats, freedom: Floats | float
) -> tuple[Floats, Floats]:
    """The interval of a pooled fraction, whose `variance` has `freedom` degrees of freedom.

    Where the replicas all agree, as at 0 and 1, each counts as one trial.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        trials = fraction * (1 - fraction) / variance * (Z / student(freedom)) ** 2
    trials = np.where(variance > 1e-24, trials, replicas)
    low, high = share_interval(fraction * trials, trials)
    unknown = np.isnan(fraction) | (replicas < 2)
    return np.where(unknown, np.nan, low), np.where(unknown, np.nan, high)


_PERCENTILES = {"rate_10": 10, "rate_50": 50, "rate_90": 90}


def spread_of(rates: Floats, method: Literal["linear", "nearest"]) -> Row:
    """Give percentiles of the replicas' own rates, and the median's interval by their ranks."""
    found = np.percentile(rates if len(rates) else np.nan, [*_PERCENTILES.values()], method=method)
    low, high = np.sort(rates)[ranks] if (ranks := median_ranks(len(rates))) else (np.nan, np.nan)
    values = dict(zip(_PERCENTILES, found, strict=True)) | {
        "rate_50_low": low,
        "rate_50_high": high,
    }
    return {"exposed": int(np.isfinite(rates).sum())} | as_reals(values)


def median_ranks(count: int) -> list[int]:
    """The two places among so many rising values that bound their median, if they are enough."""
    outside = np.count_nonzero(scipy.special.bdtr(np.arange(count), count, 0.5) <= TAIL)
    return [int(outside) - 1, -int(outside)] if outside else []


def replicas_for(replicas: ArrayLike, error: ArrayLike, precision: float) -> Floats:
    """Count the replicas for a `precision`, if so many `replicas` have this relative `error`."""
    with np.errstate(over="ignore"):
        return np.asarray(np.minimum(replicas * np.square(np.divide(error, precision)), COUNTLESS))
