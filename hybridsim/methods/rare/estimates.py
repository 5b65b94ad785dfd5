"""Pool the independent estimates of a point's replicas into its rates and its lifetime.

A replica gives the `probability` that a trial leaves within the window, and the mean time that a
trial spends `waiting` in it. The rate is the ratio of their sums, as it is for counted exits.
Columns that begin with `other_` say the same of exits to the other state.
"""

import math
from functools import partial

import numpy as np

from hybridsim.analysis.intervals import (
    Passes,
    Z,
    add_by_point,
    as_only_point,
    pool,
    rate_interval,
    student,
)
from hybridsim.analysis.lifetimes import LN_2, Lifetime
from hybridsim.analysis.rates import PAIRS, SOURCES, TARGETS, Rates, in_total
from hybridsim.analysis.searches import Searches, searched_lifetime
from hybridsim.analysis.strata import Strata
from hybridsim.methods.interface import NOT_RUN, Reader
from hybridsim.methods.rare.settings import TrialSettings, targets_of
from hybridsim.methods.rare.waits import has_young_pairs
from hybridsim.model.records import DRAW, ESTIMATE, RUNS, S_P, Array, Floats, Records
from hybridsim.simulation.point import Point
from hybridsim.theory.ageing import Ageing, rate_factor

_OF_DRAW = ["disagreement", "contrast", "watch", "stays", "margin", "peers"]
_ROW = np.dtype(
    [
        *((name, ESTIMATE[name]) for name in ESTIMATE.names or ()),
        *((name, DRAW[name]) for name in _OF_DRAW),
        ("repeated", "?"),
    ]
)
# As close pairs lock, a rate may fall as if the fluctuations lost this share of their variance.
_LOST_TO_PAIRS = 0.03
_FEWEST_REPEATED = 8
_REMEDY = "Run the point into a new file."


def replica_rows(point: Point, read: Reader) -> Records:
    """Join each replica's estimate, less its `known_youth`, to what it learnt of its draw.

    A replica with no row in `draws` made a single search, and no ordinary runs. The share of its
    trials that outlasted the settling time then stands for those.
    """
    estimates, draws, rare = read("estimates"), read("draws"), TrialSettings.of(point)
    rows = np.zeros(len(estimates), _ROW)
    rows[list(ESTIMATE.names or ())] = estimates
    rows["disagreement"] = rows["contrast"] = rows["margin"] = math.nan
    rows["watch"] = rare.settling
    stayed = np.arange(RUNS) + 0.5 < RUNS * rows["waiting"][:, None] / rare.window
    rows["stays"] = np.where(stayed, math.inf, rows["has_source"][:, None] * rare.settling / 2)
    rows["repeated"] = np.isin(rows["replica"], draws["replica"])
    for name in _OF_DRAW:
        rows[name][rows["repeated"]] = draws[name]
    youth = known_youth(point, chance_of(rows) / rare.window)
    for name in ("probability", "other_probability", "late_probability"):
        rows[name] /= youth
    return rows


def known_youth(point: Point, rates: Floats) -> Floats:
    """Give how many times the plateau each of some `rates` is, or 1 if the theory cannot tell."""
    rare, found = TrialSettings.of(point), np.ones(len(rates))
    if point.state == "S-On" and (own := Ageing(point.model, point.state)).is_known:
        age = np.array([rare.settling + rare.window / 2])
        known = (rates > 0) & (rare.settling >= own.searched_from)
        found[known] = [own.factor(rate, age) for rate in rates[known]]
    return found


def chance_of(rows: Records) -> Floats:
    """Give each replica's chance of any exit that it sought."""
    return np.asarray(rows["probability"] + rows["other_probability"])


def hidden_chance(rows: Records) -> Floats:
    """Give each replica's chance of the exits that its unfinished searches may have missed."""
    return np.asarray(rows["bound"] + rows["other_bound"] * (rows["from_state"] == S_P))


def leading_pair(rows: Records) -> int:
    """Find the place in `PAIRS` of a point's highest rate or, if all are 0, of the usual one."""
    found = _by_pair(rows, "probability").sum(0)
    return int(found.argmax() if found.any() else _is_pair(rows[:1], "to_state").argmax())


def by_estimate(rows: Records, total: bool = False) -> tuple[Floats, Floats]:
    """Give the replicas' probabilities and waiting times, for each of `PAIRS`."""
    own, other = (_is_pair(rows, name) for name in ("to_state", "other_state"))
    sought = (own | other) & (other.any(1, keepdims=True) | (not total))
    return in_total(_by_pair(rows, "probability"), total) * sought, sought * rows["waiting"][
        :, None
    ]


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
        bounds = _by_pair(rows, "bound") * (waiting > 0)
        for sums, own in ((bound, bounds), (cut_off, bounds * _by_pair(rows, "below_least_rate"))):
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


def searches_of(rows: Records) -> Searches:
    """Give the rates that the replicas' searches found, with the stays of their ordinary runs.

    A draw's rate is infinite if every trial had left before the window.
    """
    if _are_repeated(rows):
        rows = rows[rows["repeated"]]
    waiting, chance = rows["waiting"], chance_of(rows)
    rate, most = (
        np.divide(own, waiting, out=np.full(len(rows), math.inf), where=waiting > 0)
        for own in (chance, chance + hidden_chance(rows))
    )
    watch, strata = float(rows["watch"].min()), Strata.of(rows["margin"], rows["peers"])
    return Searches(rate, most, rows["disagreement"], rows["stays"], watch, strata)


def lifetime(point: Point, rows: Records) -> Lifetime:
    """Find the lifetime of a point's start, from the rows of `replica_rows`."""
    if not len(rows):
        return NOT_RUN
    found = as_searched(point, rows)
    if _averaged_over_draws(point, rows) and found.value > 0:
        reason = "These searches gave only the mean rate of the draws, so ci_low is only a bound."
        return found.withheld(f"{reason} {_REMEDY}", as_bound=True)
    if not _are_repeated(rows) and was_awaited(rows, found):
        return found.withheld(f"Most trials left while they settled. {_REMEDY}", as_bound=False)
    is_young = has_young_pairs(point, paired=_are_repeated(rows))
    if is_young and found.high > 0 and not was_awaited(rows, found):
        fall = rate_factor(point.model, 1 / found.value, np.array([1 + _LOST_TO_PAIRS]))
        found = found._replace(high=found.high * fall)
    target, *others = targets_of(point)
    if found.value > 0 and not others:
        only = f"It counts only the exits to {target}, as rare.target asks."
        return found._replace(reason=f"{found.reason} {only}".strip())
    return found


def as_searched(point: Point, rows: Records) -> Lifetime:
    """Give the lifetime as the searches have it, before what they cannot see is allowed for."""
    pooled = point.is_one_system or _averaged_over_draws(point, rows)
    return searched_lifetime(searches_of(rows), pooled_rate(point, rows) if pooled else None)


def was_awaited(rows: Records, found: Lifetime) -> bool:
    """Whether the half-life lies within the ordinary runs, and so owes nothing to the searches."""
    return found.value * LN_2 <= searches_of(rows).watch


def _by_pair(rows: Records, column: str) -> Floats:
    """Give a column and its `other_` twin, each at its place in `PAIRS`."""
    own, other = (_is_pair(rows, name) for name in ("to_state", "other_state"))
    return np.asarray(own * rows[column][:, None] + other * rows[f"other_{column}"][:, None], float)


def _is_pair(rows: Records, target: str) -> Array:
    sources, targets = rows["from_state"][:, None], rows[target][:, None]
    return np.asarray((sources == SOURCES) & (targets == TARGETS))


def pooled_rate(point: Point, rows: Records) -> Floats:
    """Give the mean rate of all the exits that were sought, and the ends of its interval."""
    rates = estimated_rates(lambda: [as_only_point(rows)], 1, len(targets_of(point)) > 1)
    return np.array([rates.ratios.value, rates.ci_low, rates.ci_high])[:, 0, leading_pair(rows)]


def _are_repeated(rows: Records) -> bool:
    """Whether enough replicas were searched twice. Any others are then left out."""
    return bool(rows["repeated"].sum() >= min(_FEWEST_REPEATED, len(rows)))


def _averaged_over_draws(point: Point, rows: Records) -> bool:
    """Whether each replica made a single search that also shifted its stratified frequencies."""
    law, resonant = point.model.frequencies, point.state != "S-On" or point.model.staggered
    stratified = law.is_random and law.sampling == "stratified"
    return resonant and stratified and not (point.case.time.ageing or _are_repeated(rows))
