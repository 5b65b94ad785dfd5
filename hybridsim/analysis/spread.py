"""How widely the lifetimes of a point's draws differ, without the scatter of the measurement."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from hybridsim.analysis.intervals import TAIL, Z, student
from hybridsim.analysis.lifetimes import LN_2, Lifetime
from hybridsim.analysis.searches import Searches
from hybridsim.model.records import Floats

# Widths are standard deviations of the logarithm of a draw's lifetime.
_WIDTHS, _SMALL_WIDTH = np.sinh(np.linspace(0, 3, 91)), 0.4
_DECILES = np.array([-1.2815515655446004, 1.2815515655446004])
_LOG_AGES = np.linspace(-25, 25, 1001)
_BINS, _FEWEST_EXITS, _FEWEST_DRAWS = 16, 48, 10
# The law is rejected at this p-value, if its deviance for each replica is large enough to matter.
_REJECTED_BELOW, _MISFIT = 1e-3, 0.02
_FURTHEST = 10  # The fitted law is believed up to so many times the length of the runs.


class Spread(NamedTuple):
    """The lifetimes that 10 % and 90 % of the draws stay below. NaN is unknown."""

    lifetime_10: float = math.nan
    lifetime_90: float = math.nan
    is_small: bool = False  # whether the mean rate is sure to be within 6 % of 1/lifetime


def waited_spread(stays: Floats, found: Lifetime, young: float, watch: float) -> Spread:
    """Fit a log-normal law of the draws' lifetimes to the `stays` between two ages.

    A stay is the age at which a direct run left its start. The fast draws leave first, so the rate
    of those that remain falls with age, and the more so the wider the law is. Until the age
    `young`, a draw's own rate may change too, and after the age `watch` no exit is seen.
    """
    stays = stays[stays > young]
    if len(exits := stays[stays <= watch]) < _FEWEST_EXITS or math.isinf(found.error):
        return Spread()
    if found.value * LN_2 < 2 * young:
        return Spread()
    inner = np.quantile(exits, np.arange(1, _BINS) / _BINS)
    edges = np.unique([young, *inner, watch])
    counts = np.bincount(np.searchsorted(edges, stays) - 1, minlength=len(edges))
    # The likelihood is taken on a grid of the width, and of the logarithm of the half-life.
    span = max(3 * math.log1p(found.error), 0.3) * np.linspace(-1, 1, 121)
    half_lives, (curves, medians) = math.log(found.value * LN_2) + span, _curves()
    ages = np.log(edges) - half_lives[:, None]
    remaining = np.array([np.interp(ages, _LOG_AGES, curve) for curve in curves]) + 1e-300
    shares = np.maximum(-np.diff(remaining / remaining[..., :1], append=0), 1e-300)
    deviance = 2 * scipy.special.rel_entr(counts, shares * counts.sum()).sum(-1)
    surely = scipy.special.chdtrc(max(len(counts) - 3, 1), deviance.min()) < _REJECTED_BELOW
    if surely and deviance.min() > _MISFIT * len(stays):
        return Spread()
    # The deciles are given about the measured half-life, which is in the middle of the grid.
    deciles = (half_lives + medians[:, None])[..., None] + _WIDTHS[:, None, None] * _DECILES
    best, possible = deviance.min(1).argmin(), deviance <= deviance.min() + Z**2
    ends = _if_precise(deciles[best, len(span) // 2], np.ptp(deciles[possible], axis=0) / 2, found)
    ends[(ends < young) | (ends > _FURTHEST * watch)] = math.nan
    return _spread(ends, best > 0, _WIDTHS[possible.any(1)].max() <= _SMALL_WIDTH)


def searched_spread(draws: Searches, found: Lifetime, young: float) -> Spread:
    """Take the deciles of the draws' own lifetimes, once their noise is taken out.

    A search cannot tell the lifetime of a draw that leaves before the age `young`.
    """
    began = (draws.stays > 0).mean(1) >= 0.5
    count = len(logs := _log_rates(draws))
    measured = np.isfinite(draws.disagreement).any() and found.value > 0
    if min(count, began.sum()) < _FEWEST_DRAWS or not measured:
        return Spread()
    noise = float(scipy.special.polygamma(1, draws.shape()))
    variances = logs.var(ddof=1) * (count - 1) / scipy.special.chdtri(count - 1, [TAIL, 1 - TAIL])
    least, most = np.sqrt(np.maximum(variances - noise, 0))
    rates = np.quantile(denoised(draws)[began], [0.9, 0.1], method="nearest")
    error = math.hypot(_DECILES[1] * (most - least) / 2, Z * logs.std() / math.sqrt(count))
    with np.errstate(divide="ignore"):
        ends = _if_precise(-np.log(rates), np.full(2, error), found)
    ends[(ends < young) | np.isinf(ends)] = math.nan
    return _spread(ends, logs.var(ddof=1) > noise, most <= _SMALL_WIDTH and count == len(began))


def denoised(draws: Searches) -> Floats:
    """Shrink the draws' log rates towards their mean, until only their true variance is left."""
    if len(logs := _log_rates(draws)) < 2 or not logs.var():
        return draws.rate
    shape, centre = max(draws.shape(), 1), logs.mean()
    kept = math.sqrt(max(0, 1 - scipy.special.polygamma(1, shape) / logs.var(ddof=1)))
    bias = scipy.special.digamma(shape) - math.log(shape)
    rates = draws.rate.copy()
    rates[(rates > 0) & np.isfinite(rates)] = np.exp(centre + kept * (logs - centre) - bias)
    return rates


def highest_mean(draws: Searches) -> float:
    """Find by what factor the mean rate of all possible draws may exceed that of these `draws`.

    This is Cox's limit for a log-normal law. It is 1 if the draws are alike.
    """
    logs, own = _log_rates(draws), _log_rates(draws._replace(rate=denoised(draws)))
    if len(logs) < 2 or (variance := own.var(ddof=1)) < _SMALL_WIDTH**2:
        return 1.0
    error = math.sqrt(logs.var(ddof=1) / len(logs) + logs.var(ddof=1) ** 2 / (2 * len(logs) - 2))
    highest = own.mean() + variance / 2 + student(len(logs) - 1) * error
    return math.exp(min(highest - math.log(np.exp(logs).mean()), 100))


def _spread(ends: Floats, is_seen: bool, is_small: bool) -> Spread:
    """Give the two deciles if the data show a spread, or show that it is small."""
    if is_seen or is_small:
        return Spread(float(ends[0]), float(ends[1]), bool(is_small))
    return Spread()


def _log_rates(draws: Searches) -> Floats:
    return np.log(draws.rate[(draws.rate > 0) & np.isfinite(draws.rate)])


def _if_precise(logs: Floats, errors: Floats, found: Lifetime) -> Floats:
    """Turn the two deciles' logarithms into lifetimes, or into NaN if their `errors` are too wide.

    A decile must be known to a factor of 2, or to half its way from the lifetime that was `found`.
    """
    precise = errors <= np.maximum(LN_2, np.abs(logs - math.log(found.value)) / 2)
    return np.where(precise, np.exp(logs), math.nan).clip([0, found.value], [found.value, math.inf])


@cache
def _curves() -> tuple[Floats, Floats]:
    """Tabulate the survival curves of draws whose lifetimes are log-normal, for each of `_WIDTHS`.

    This gives the shares that remain at `_LOG_AGES`, as (widths, ages), and the logarithms of the
    median lifetimes. Ages and lifetimes are in units of the half-life.
    """
    normal = np.linspace(-5, 5, 201)
    weights = np.exp(-(normal**2) / 2)
    curves, medians = [], []
    for width in _WIDTHS:
        remaining = np.exp(-np.exp(_LOG_AGES[:, None] - width * normal)) @ weights / weights.sum()
        half_life = np.interp(-0.5, -remaining, _LOG_AGES)
        curves.append(np.interp(_LOG_AGES + half_life, _LOG_AGES, remaining))
        medians.append(-half_life)
    return np.array(curves), np.array(medians)
