"""How precisely a point's rates are known: what the stopping rule compares with `precision`."""

import math
from collections.abc import Callable

import numpy as np

from hybridsim.analysis.estimates import estimated_rates, pair_of
from hybridsim.analysis.rates import FLICKERING, Rates, estimate_rates
from hybridsim.analysis.ratios import Passes
from hybridsim.model.records import Floats, Records


def relative_errors(rates: Rates) -> Floats:
    """How far each interval reaches from its rate, as a share of it. Infinite if unknown."""
    rate = rates.ratios.value
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.maximum(rates.ci_high - rate, rate - rates.ci_low) / rate
    return np.where(np.isnan(reach), math.inf, reach)


def flickering_error(summaries: Records) -> float:
    """The larger relative error of the two flickering rates, from one point's replicas."""
    return _largest_error(summaries, estimate_rates, FLICKERING)


def estimated_error(estimates: Records) -> float:
    """The relative error of the rate that one rare point's replicas estimate."""
    return _largest_error(estimates, estimated_rates, [pair_of(estimates)])


def _largest_error(
    rows: Records, rates_of: Callable[[Passes, int], Rates], pairs: list[int]
) -> float:
    if not len(rows):
        return math.inf
    own = rows.copy()
    own["point"] = 0
    return float(relative_errors(rates_of(lambda: [own], 1))[0, pairs].max())
