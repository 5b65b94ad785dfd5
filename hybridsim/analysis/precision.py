"""How precisely a point's rates are known: what the stopping rule compares with `precision`."""

import math

import numpy as np

from hybridsim.analysis.rates import FLICKERING, Rates, estimate_rates
from hybridsim.model.records import Floats, Records


def relative_errors(rates: Rates) -> Floats:
    """How far each interval reaches from its rate, as a share of it. Infinite if unknown."""
    rate = rates.ratios.value
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.maximum(rates.ci_high - rate, rate - rates.ci_low) / rate
    return np.where(np.isnan(reach), math.inf, reach)


def flickering_error(summaries: Records) -> float:
    """The larger relative error of the two flickering rates, from one point's replicas."""
    if not len(summaries):
        return math.inf
    own = summaries.copy()
    own["point"] = 0
    return float(relative_errors(estimate_rates(lambda: [own], 1))[0, FLICKERING].max())
