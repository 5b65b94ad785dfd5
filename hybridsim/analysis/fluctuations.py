"""The size of r_theta's fluctuations in time, and how it falls with N."""

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from scipy.special import chdtrc

from hybridsim.analysis.intervals import TAIL, Z, student
from hybridsim.analysis.rates import ORDER
from hybridsim.analysis.rows import Row, as_reals, numbered
from hybridsim.analysis.sizes import size_series
from hybridsim.model.records import STATES, Records

COLUMNS = ("point", "final_state", "visits", "mean_r_theta", "std_r_theta")
"""What is read of the replicas' summaries."""

_FEWEST_REPLICAS = 5
_EXPONENT = ("exponent", "exponent_low", "exponent_high")


def fluctuation_rows(
    labels: Sequence[Row], by_point: Iterable[Records], copies: Collection[int] = ()
) -> list[Row]:
    """Measure the replicas that never left a state, since a jump would swamp the fluctuations."""
    heads = numbered(labels)
    found: dict[tuple[int, int], Row] = {}
    for rows in by_point:
        point = int(rows["point"][0])
        for state in ORDER:
            steady = rows[(rows["visits"] == 1) & (rows["final_state"] == state)]
            if len(steady) >= _FEWEST_REPLICAS:
                found[point, state] = heads[point] | {"state": STATES[state]} | _measure(steady)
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


def _measure(steady: Records) -> Row:
    std = steady["std_r_theta"]
    half = student(len(std) - 1) * std.std(ddof=1) / math.sqrt(len(std))
    measured = {
        "mean_r_theta": steady["mean_r_theta"].mean(),
        "between_replicas": steady["mean_r_theta"].std(ddof=1),
        "std_r_theta": std.mean(),
        "ci_low": std.mean() - half,
        "ci_high": std.mean() + half,
    }
    values = as_reals(measured)
    return {"replicas": len(std)} | values | dict.fromkeys(_EXPONENT)


def _exponent(series: list[Row]) -> tuple[float, float, float]:
    """Fit it by weighted least squares. If the line misses the points, their scatter counts."""
    N, std, high = np.array([[row["N"], row["std_r_theta"], row["ci_high"]] for row in series]).T
    error = (high / std - 1) / student(np.array([row["replicas"] - 1 for row in series]))
    line, covariance = np.polyfit(np.log(N), np.log(std), 1, w=1 / error, cov="unscaled")
    misfit, dof = np.sum(((np.log(std) - np.polyval(line, np.log(N))) / error) ** 2), len(N) - 2
    scattered = dof and chdtrc(dof, misfit) < 2 * TAIL
    half = math.sqrt(covariance[0, 0]) * (
        student(dof) * math.sqrt(misfit / dof) if scattered else Z
    )
    return float(line[0]), float(line[0] - half), float(line[0] + half)
