"""Rates from the rare method, pooled over each point's independent estimates.

A replica gives the `probability` that a trial leaves within the window, and the mean time that a
trial spends `waiting` in it. The rate is the ratio of their sums, as it is for counted exits.
Columns that begin with `other_` say the same of exits to the other state.
"""

from functools import partial

import numpy as np

from hybridsim.analysis.intervals import Passes, Z, add_by_point, pool, rate_interval, student
from hybridsim.analysis.rates import PAIRS, SOURCES, TARGETS, Rates, in_total
from hybridsim.model.records import S_P, Array, Floats, Records


def chance_of(rows: Records) -> Floats:
    """Each replica's chance of any exit that it sought."""
    return np.asarray(rows["probability"] + rows["other_probability"])


def leading_pair(rows: Records) -> int:
    """The place in `PAIRS` of the highest of one point's rates or, if all are 0, the usual one."""
    found = by_pair(rows, "probability").sum(0)
    return int(found.argmax() if found.any() else _is_pair(rows[:1], "to_state").argmax())


def by_pair(rows: Records, column: str) -> Floats:
    """A column and its `other_` twin, each at its place in `PAIRS`."""
    own, other = (_is_pair(rows, name) for name in ("to_state", "other_state"))
    return np.asarray(own * rows[column][:, None] + other * rows[f"other_{column}"][:, None], float)


def by_estimate(rows: Records, total: bool = False) -> tuple[Floats, Floats]:
    """The replicas' probabilities and waiting times, for each of `PAIRS`."""
    own, other = (_is_pair(rows, name) for name in ("to_state", "other_state"))
    sought = (own | other) & (other.any(1, keepdims=True) | (not total))
    return in_total(by_pair(rows, "probability"), total) * sought, sought * rows["waiting"][:, None]


def estimated_rates(estimates: Passes, points: int, total: bool = False) -> Rates:
    """Give the rates in the form of counted ones, so that whatever reads those reads these.

    The count is that of the replicas which found a transition. The exposure is the time in which
    the rate gives that count or, if there is none, the inverse of the replicas' bound on the rate.
    """
    ratios = pool(estimates, partial(by_estimate, total=total), (points, len(PAIRS)))
    found, bound, cut_off, exits, chance = np.zeros((5, points, len(PAIRS)))
    for rows in estimates():
        probability, waiting = by_estimate(rows, total)
        # One search serves both exits from S-On or I-Off, and its bound is that of their sum.
        alone = (rows["from_state"] != S_P)[:, None]
        bounds = by_pair(rows, "bound") * (waiting > 0)
        for sums, own in ((bound, bounds), (cut_off, bounds * by_pair(rows, "below_least_rate"))):
            add_by_point(sums, rows, np.where(alone, own, in_total(own, total)))
        add_by_point(found, rows, probability > 0)
        add_by_point(chance, rows, found_alone := alone * chance_of(rows)[:, None])
        add_by_point(exits, rows, found_alone > 0)
    # If all the exits that it found lead elsewhere, each replica counts as one such exit.
    bound += chance / np.maximum(exits, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        events = ratios.value**2 / ratios.variance * (Z / student(ratios.exposed - 1)) ** 2
        dispersion = np.where(found > 0, found / events, 1.0)
        exposure = np.where(found > 0, found / ratios.value, ratios.denominator / bound)
        exposure[ratios.denominator == 0] = 0
        low, high = rate_interval(found, exposure, dispersion)
        # Searches that were given up count as 0, and may hide this much.
        high += np.where(found > 0, cut_off / ratios.denominator, 0)
    return Rates(ratios._replace(numerator=found, denominator=exposure), dispersion, low, high)


def _is_pair(rows: Records, target: str) -> Array:
    sources, targets = rows["from_state"][:, None], rows[target][:, None]
    return np.asarray((sources == SOURCES) & (targets == TARGETS))
