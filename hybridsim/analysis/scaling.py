"""Fits of a rate against N: A·exp(−cN), after Kramers, and A·N^(−c).

The likelihood is Poisson in each size's count of independent events, so a size with no event
pulls on the fit as it should. Intervals are where the profile deviance has risen by z².
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, logsumexp, xlogy

from hybridsim.analysis.intervals import Z
from hybridsim.analysis.rates import PAIRS, Rates
from hybridsim.analysis.rows import Row, bounded
from hybridsim.analysis.sizes import size_series
from hybridsim.model.records import Floats

MODELS: dict[str, Callable[[Floats], Floats]] = {"exponential": np.asarray, "power law": np.log}
"""The function of N in which each model's logarithm is linear."""

REJECTED_BELOW = 0.01
# An empty size tests a model only if the model expects this many events there.
_TELLING = 0.5


class Fit(NamedTuple):
    """A fit of rate = amplitude · exp(−c x). NaN is unknown, or unbounded."""

    c: float
    c_low: float
    c_high: float
    amplitude: float
    amplitude_low: float
    amplitude_high: float
    deviance: float
    dof: int
    p_value: float


def scaling_rows(
    labels: Sequence[Row],
    own: Rates,
    min_N: float,
    exits: str = "all",
    first: tuple[Rates, Sequence[bool]] | None = None,
) -> Iterator[Row]:
    """Both fits, for each series of sizes and each pair that has events at two or more.

    `first` has 1 over the lifetimes, and says which points have only first exits. If any of those
    is in a fit, all are taken from there. Otherwise it takes the `own` rates, which count `exits`.
    """
    for shared, series in size_series(labels):
        for pair, states in enumerate(PAIRS):
            rates, counted = own, exits
            present = (p for p in series if labels[p]["N"] >= min_N)
            if first and any(first[1][p] and own.ratios.denominator[p, pair] for p in present):
                rates, counted = first[0], "first"
            count, exposure = rates.ratios.numerator[:, pair], rates.ratios.denominator[:, pair]
            # An empty size with no bound, as from copies of one trajectory, says nothing.
            telling = (count > 0) | np.isfinite(rates.ci_high[:, pair])
            telling &= np.isfinite(rates.ratios.value[:, pair])
            points = [p for p in series if labels[p]["N"] >= min_N and telling[p]]
            if np.count_nonzero(count[points]) < 2:
                continue
            N = np.array([labels[point]["N"] for point in points], float)
            dispersion = _dispersions(N, count[points], rates.dispersion[points, pair])
            fits = {
                model: fit(x(N), count[points] / dispersion, exposure[points] / dispersion)
                for model, x in MODELS.items()
            }
            span = {
                "N_min": int(N[0]),
                "N_max": int(N[-1]),
                "sizes": len(N),
                "exits_counted": counted,
            }
            for model, found in fits.items():
                values = {name: bounded(value) for name, value in found._asdict().items()}
                yield shared | states | span | {"model": model} | values | {"note": _verdict(fits)}


def fit(x: Floats, events: Floats, exposure: Floats) -> Fit:
    """The maximum-likelihood fit to Poisson counts, of which two or more are above zero."""
    total, weighted = events.sum(), events @ x
    offset = np.log(exposure)
    saturated = (xlogy(events, events / exposure) - events).sum()

    def expected(log_amplitude: float, c: float) -> Floats:
        return np.exp(np.minimum(offset + log_amplitude - c * x, 600))

    def deviance(log_amplitude: float, c: float) -> float:
        likelihood = total * log_amplitude - c * weighted - expected(log_amplitude, c).sum()
        return float(2 * (saturated - likelihood))

    def best_amplitude(c: float) -> float:
        return float(math.log(total) - logsumexp(offset - c * x))

    def best_c(amplitude_at: Callable[[float], float]) -> float:
        return _root(lambda c: float(weighted - expected(amplitude_at(c), c) @ x), 0, 1 / np.ptp(x))

    def interval(
        profile: Callable[[float], float], best: float, step: float
    ) -> tuple[float, float]:
        low = _root(lambda value: limit - profile(value), best, step)
        return low, _root(lambda value: profile(value) - limit, best, step)

    c = best_c(best_amplitude)
    log_amplitude = best_amplitude(c)
    least = deviance(log_amplitude, c)
    limit = least + Z**2
    slopes = interval(lambda c: deviance(best_amplitude(c), c), c, 0.1 / np.ptp(x))
    logs = interval(lambda a: deviance(a, best_c(lambda _: a)), log_amplitude, 0.1)
    amplitude, low, high = (math.exp(a) if a < 700 else math.nan for a in (log_amplitude, *logs))
    dof = int(np.count_nonzero((events > 0) | (expected(log_amplitude, c) > _TELLING))) - 2
    p_value = float(chdtrc(dof, max(least, 0))) if dof else math.nan
    return Fit(c, *slopes, amplitude, low, high, max(least, 0), dof, p_value)


def _root(rising: Callable[[float], float], start: float, step: float) -> float:
    """Where a rising function is zero, or NaN if nowhere within reach of `start`."""
    step *= 1 if rising(start) < 0 else -1
    for _ in range(50):
        if rising(start + step) * step > 0:
            return float(brentq(rising, start, start + step, xtol=1e-10 * abs(step)))
        start, step = start + step, 2 * step
    return math.nan


def _dispersions(N: Floats, count: Floats, dispersion: Floats) -> Floats:
    """A size without events takes the dispersion of its neighbours, and at least Poisson's.

    The events of a single replica count as one.
    """
    dispersion = np.where(np.isnan(dispersion), count, dispersion)
    borrowed = np.interp(N, N[count > 0], dispersion[count > 0])
    return np.where(count > 0, dispersion, np.maximum(borrowed, 1))


def _verdict(fits: dict[str, Fit]) -> str:
    if any(not found.dof for found in fits.values()):
        return "too few sizes have events to test the models"
    passed = [model for model, found in fits.items() if found.p_value >= REJECTED_BELOW]
    if not passed:
        return "neither model fits; do not quote these parameters"
    return f"only the {passed[0]} fits" if len(passed) == 1 else "both models fit"
