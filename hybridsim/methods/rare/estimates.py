"""Rates from the rare method, pooled over each point's independent estimates.

A replica gives the `probability` that a trial leaves within the window, and the mean time that a
trial spends `waiting` in it. The rate is the ratio of their sums, as it is for counted exits.
"""

import numpy as np

from hybridsim.analysis.intervals import Z, rate_interval, student
from hybridsim.analysis.rates import PAIRS, SOURCES, TARGETS, Rates
from hybridsim.analysis.ratios import Passes, add_by_point, pool
from hybridsim.model.records import Array, Floats, Records


def pair_of(estimates: Records) -> int:
    """The place in `PAIRS` of the rate that one point's replicas estimate."""
    return int(_is_pair(estimates[:1]).any(0).argmax())


def by_estimate(rows: Records) -> tuple[Floats, Floats]:
    """The replicas' probabilities and waiting times, for each of `PAIRS`."""
    own = _is_pair(rows)
    return own * rows["probability"][:, None], own * rows["waiting"][:, None]


def estimated_rates(estimates: Passes, points: int) -> Rates:
    """Give the rates in the form of counted ones, so that whatever reads those reads these.

    The count is that of the replicas which found a transition. The exposure is the time in which
    the rate gives that count or, if there is none, the inverse of the replicas' bound on the rate.
    """
    ratios = pool(estimates, by_estimate, (points, len(PAIRS)))
    found, bound, cut_off = np.zeros((3, points, len(PAIRS)))
    for rows in estimates():
        probability, waiting = by_estimate(rows)
        own_bound = (waiting > 0) * rows["bound"][:, None]
        add_by_point(found, rows, probability > 0)
        add_by_point(bound, rows, own_bound)
        add_by_point(cut_off, rows, own_bound * rows["below_least_rate"][:, None])
    with np.errstate(divide="ignore", invalid="ignore"):
        events = ratios.value**2 / ratios.variance * (Z / student(ratios.exposed - 1)) ** 2
        dispersion = np.where(found > 0, found / events, 1.0)
        exposure = np.where(found > 0, found / ratios.value, ratios.denominator / bound)
        exposure[ratios.denominator == 0] = 0
        low, high = rate_interval(found, exposure, dispersion)
        # Searches that were given up count as 0, and may hide this much.
        high += np.where(found > 0, cut_off / ratios.denominator, 0)
    return Rates(ratios._replace(numerator=found, denominator=exposure), dispersion, low, high)


def _is_pair(rows: Records) -> Array:
    sources, targets = rows["from_state"][:, None], rows["to_state"][:, None]
    return np.asarray((sources == SOURCES) & (targets == TARGETS))
