"""How rates, and the fluctuations of r_theta, change with the number N of oscillators."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from hybridsim.analysis.intervals import TAIL, Z, student
from hybridsim.analysis.rates import ORDER, PAIRS, Rates
from hybridsim.analysis.rows import Row, as_reals, bounded, numbered, size_series
from hybridsim.model.records import STATES, Floats, Records

MODELS: dict[str, Callable[[Floats], Floats]] = {"exponential": np.asarray, "power law": np.log}
"""The function x(N) with which each model's rate is amplitude · exp(−c x)."""
REJECTED_BELOW = 0.01
"""A fit with a smaller p-value is rejected."""
FLUCTUATION_COLUMNS = ("point", "final_state", "visits", "mean_r_theta", "std_r_theta")
"""The columns of the replicas' summaries that `fluctuation_rows` reads."""

# A size without events tests a model only if the model expects this many events there.
_FEWEST_EXPECTED = 0.5
_FEWEST_REPLICAS = 5
_EXPONENT = ("exponent", "exponent_low", "exponent_high")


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
    """Fit both `MODELS` to each series of sizes, for each pair that has events at two or more.

    The fits are to the `own` rates, which count "all" `exits` or the "first". `first` holds 1 over
    the lifetimes, and a flag for each point that measured only first exits. A fit that includes
    such a point takes all its rates from there.
    """
    for shared, series in size_series(labels):
        large = [point for point in series if labels[point]["N"] >= min_N]
        for pair, states in enumerate(PAIRS):
            rates, counted = own, exits
            if first and any(first[1][p] and own.ratios.denominator[p, pair] for p in large):
                rates, counted = first[0], "first"
            count, exposure = rates.ratios.numerator[:, pair], rates.ratios.denominator[:, pair]
            # An empty size with no bound, as from copies of one trajectory, says nothing.
            usable = (count > 0) | np.isfinite(rates.ci_high[:, pair])
            usable &= np.isfinite(rates.ratios.value[:, pair])
            points = [point for point in large if usable[point]]
            if np.count_nonzero(count[points]) < 2:
                continue
            N = np.array([labels[point]["N"] for point in points], float)
            dispersion = _dispersions(N, count[points], rates.dispersion[points, pair])
            fits = {
                model: fit(x(N), count[points] / dispersion, exposure[points] / dispersion)
                for model, x in MODELS.items()
            }
            span = {"N_min": int(N[0]), "N_max": int(N[-1]), "sizes": len(N)}
            head = shared | states | span | {"exits_counted": counted, "note": _verdict(fits)}
            for model, found in fits.items():
                values = {name: bounded(value) for name, value in found._asdict().items()}
                yield head | {"model": model} | values


def fit(x: Floats, events: Floats, exposure: Floats) -> Fit:
    """Fit amplitude · exp(−c x) · exposure to Poisson counts of `events`, by maximum likelihood.

    Two or more of the counts must be above zero. An interval ends where the profile deviance has
    risen by Z².
    """
    total, weighted = events.sum(), events @ x
    offset = np.log(exposure)
    saturated = (scipy.special.xlogy(events, events / exposure) - events).sum()

    def expected(log_amplitude: float, c: float) -> Floats:
        return np.exp(np.minimum(offset + log_amplitude - c * x, 600))

    def deviance(log_amplitude: float, c: float) -> float:
        likelihood = total * log_amplitude - c * weighted - expected(log_amplitude, c).sum()
        return float(2 * (saturated - likelihood))

    def best_amplitude(c: float) -> float:
        return float(math.log(total) - np.logaddexp.reduce(offset - c * x))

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
    dof = int(np.count_nonzero((events > 0) | (expected(log_amplitude, c) > _FEWEST_EXPECTED))) - 2
    p_value = float(scipy.special.chdtrc(dof, max(least, 0))) if dof else math.nan
    return Fit(c, *slopes, amplitude, low, high, max(least, 0), dof, p_value)


def _root(rising: Callable[[float], float], start: float, step: float) -> float:
    """Find the zero of a rising function by doubling steps from `start`, or give NaN for none."""
    step *= 1 if rising(start) < 0 else -1
    for _ in range(50):
        if rising(start + step) * step > 0:
            return float(scipy.optimize.brentq(rising, start, start + step, xtol=1e-10 * abs(step)))
        start, step = start + step, 2 * step
    return math.nan


def _dispersions(N: Floats, count: Floats, dispersion: Floats) -> Floats:
    """Fill in how many events count as one independent event, at the sizes that cannot tell.

    A size without events takes its neighbours' value, and at least 1. The events of a single
    replica count as one.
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


def fluctuation_rows(
    labels: Sequence[Row], by_point: Iterable[Records], copies: Collection[int]
) -> list[Row]:
    """Give the standard deviation of r_theta in time, and its exponent in N, by point and state.

    Only the replicas that never left the state count, since a jump would swamp the fluctuations.
    The points in `copies`, whose replicas are all one trajectory, take no part in an exponent.
    """
    heads = numbered(labels)
    found: dict[tuple[int, int], Row] = {}
    for rows in by_point:
        point = int(rows["point"][0])
        for state in ORDER:
            steady = rows[(rows["visits"] == 1) & (rows["final_state"] == state)]
            if len(steady) >= _FEWEST_REPLICAS:
                found[point, state] = heads[point] | {"state": STATES[state]} | _fluctuation(steady)
    for _, points in size_series(labels):
        for state in ORDER:
            series = [
                found[point, state]
                for point in points
                if (point, state) in found and point not in copies
            ]
            if len(series) > 1 and all(row["ci_high"] > row["ci_low"] > 0 for row in series):
                exponent = dict(zip(_EXPONENT, _exponent(series), strict=True))
                for row in series:
                    row |= exponent
    return list(found.values())


def _fluctuation(steady: Records) -> Row:
    std = steady["std_r_theta"]
    half = student(len(std) - 1) * std.std(ddof=1) / math.sqrt(len(std))
    measured = {
        "mean_r_theta": steady["mean_r_theta"].mean(),
        "between_replicas": steady["mean_r_theta"].std(ddof=1),
        "std_r_theta": std.mean(),
        "ci_low": std.mean() - half,
        "ci_high": std.mean() + half,
    }
    return {"replicas": len(std)} | as_reals(measured) | dict.fromkeys(_EXPONENT)


def _exponent(series: list[Row]) -> tuple[float, float, float]:
    """Fit the slope of log std_r_theta against log N by weighted least squares, with its interval.

    If the line misses the points, the interval comes from their scatter about it.
    """
    N, std, high = np.array([[row["N"], row["std_r_theta"], row["ci_high"]] for row in series]).T
    error = (high / std - 1) / student(np.array([row["replicas"] - 1 for row in series]))
    line, covariance = np.polyfit(np.log(N), np.log(std), 1, w=1 / error, cov="unscaled")
    misfit, dof = np.sum(((np.log(std) - np.polyval(line, np.log(N))) / error) ** 2), len(N) - 2
    scattered = dof and scipy.special.chdtrc(dof, misfit) < 2 * TAIL
    errors = student(dof) * math.sqrt(misfit / dof) if scattered else Z
    half = errors * math.sqrt(covariance[0, 0])
    return float(line[0]), float(line[0] - half), float(line[0] + half)
