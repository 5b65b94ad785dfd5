"""Find where the rare method's numbers would be wrong, so that they can be withheld."""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from hybridsim.analysis.lifetimes import Lifetime
from hybridsim.analysis.rates import PAIRS
from hybridsim.methods.direct.diagnostics import (
    DRAWS_DIFFER,
    LEAST_CONTRAST,
    contradicts,
    one_regime,
)
from hybridsim.methods.interface import Flaw
from hybridsim.methods.rare.estimates import (
    as_searched,
    chance_of,
    known_youth,
    leading_pair,
    pooled_rate,
    was_awaited,
)
from hybridsim.methods.rare.probing import LATE_FROM, LATE_UNTIL
from hybridsim.methods.rare.settings import TrialSettings, has_swinging_k, routes_of
from hybridsim.methods.rare.waits import may_resonate
from hybridsim.model.records import S_ON, S_P, STATES, Floats, Records
from hybridsim.simulation.point import Point
from hybridsim.theory import ageing

_FALSE_ALARMS, _FEWEST_REPLICAS = 0.001, 8  # Each false alarm costs a point its numbers.
_TELLING_WINDOW = 0.25  # of the settling time
_LONGEST_MEMORY, _LEAST_ACCEPTANCE = 0.4, 0.05
_Ageing = tuple[float, str]
"""How many times the plateau a rate is, and a sentence on that."""

_RESONANT = Flaw(
    "no plateau",
    "With quantile frequencies, or with so few drifting oscillators, the rate of a draw falls with "
    "age for ever. A search then gives only a bound. `method: auto` waits for longer.",
    leaves_bound=True,
)
_SWINGING = Flaw(
    "settling",
    "At so small a tau, k swings within each period, and a search cannot age its trials. Its rate "
    "can be several times off. `method: auto` waits instead.",
)


def flaws(point: Point, rows: Records, probes: Records) -> Iterator[Flaw]:
    """Find the flaws of one point, from its `replica_rows` and its rows of the table `ageing`."""
    contrasts = rows["contrast"][~np.isnan(rows["contrast"])]
    if len(contrasts) and (contrast := float(np.median(contrasts))) < LEAST_CONTRAST:
        other = S_ON if point.state == "S-P" else STATES.index(point.state)
        yield one_regime((other, S_P), contrast)
    if not chance_of(rows).any():
        return
    found = as_searched(point, rows)
    if not found.value > 0 and len(rows) > 1:
        yield Flaw("stalled", found.reason, leaves_bound=found.kind == "bound")
    awaited = was_awaited(rows, found)
    of_rate = [*_poor_mixing(rows[~rows["repeated"] & (rows["levels"] > 1)])]
    if has_swinging_k(point.case):
        of_rate.append(_SWINGING)
    elif not awaited and may_resonate(point.model, point.state):
        of_rate.append(_RESONANT)
    else:
        of_rate += _youth(point, rows, probes, found)
    yield from (flaw._replace(spares_lifetime=awaited) for flaw in of_rate)
    if point.disordered or (awaited and _contradicts(pooled_rate(point, rows), found)):
        yield DRAWS_DIFFER


def _contradicts(rates: Floats, found: Lifetime) -> bool:
    """Whether even the nearest of some `rates`, or any between them, is at odds with a lifetime."""
    return contradicts(float(np.clip(1 / found.value, np.nanmin(rates), np.nanmax(rates))), found)


def _poor_mixing(rows: Records) -> Iterator[Flaw]:
    """Judge searches that were not repeated by their chains, which alone show their noise."""
    if not len(rows):
        return
    memory = np.average(rows["memory"], weights=rows["levels"] - 1)
    if memory > _LONGEST_MEMORY or np.median(rows["acceptance"]) < _LEAST_ACCEPTANCE:
        yield Flaw("poor mixing", "The chains hardly moved. Run the point into a new file.")


def _youth(point: Point, rows: Records, probes: Records, found: Lifetime) -> Iterator[Flaw]:
    """Find whether the rate was still changing with age, by the theory or by the trials.

    Ageing counts if it changes the rate by a tenth, and by half the reach of its interval.
    """
    rate = chance_of(rows).sum() / rows["waiting"].sum()
    least = ageing.NOTABLE_FACTOR
    if found.error < math.inf:
        rate, least = min(rate, 1 / found.value), max(least, math.sqrt(1 + found.error))
    target = PAIRS[leading_pair(rows)]["to"]
    signs = _too_young(point, target, rate), _probed(point, rate, probes), _halves(point, rows)
    for factor, note in filter(None, signs):
        if max(factor, 1 / factor) >= least:
            yield Flaw("settling", note, leaves_bound=factor > 1)
            return


def _too_young(point: Point, target: str, rate: float) -> _Ageing | None:
    rare, hold = TrialSettings.of(point), routes_of(point)[-1 if target == "I-Off" else 0].hold
    own, free = ageing.Ageing(point.model, point.state, target), rare.settling - hold
    if rare.settling >= own.searched_from and free >= own.adapting_time:
        return None
    factor = own.factor(rate, rare.settling + np.linspace(0, rare.window), hold)
    held = f", with k held for {hold:g}" if hold else ""
    return factor, (
        f"After a settling time of {rare.settling:g}{held}, the rate still falls with age, and "
        f"is {ageing.in_words(factor)}. Run the point into a new file without rare.settling, which "
        f"then becomes {own.searched_from:g}."
    )


def _probed(point: Point, rate: float, probes: Records) -> _Ageing | None:
    """Measure the ageing by how often long trials passed a common score, early and late.

    A common score is passed as a normal number passes a level, and so gives the variance.
    """
    rare, ages = TrialSettings.of(point), ("early", "late")
    shares = _unequal(*(np.array([probes[f"{a}_passes"], probes[f"{a}_windows"]]) for a in ages))
    if not shares or not all(shares):
        return None
    early, late = (ageing.height_of(point.model, share / rare.window) for share in shares)
    factor = ageing.rate_factor(point.model, rate, np.array([(late / early) ** 2]))
    factor /= known_youth(point, np.array([rate]))[0]
    kept = f" with rare.hold kept at {rare.hold:g}" if point.state == "S-P" else ""
    return factor, (
        f"The ageing has not ended after a settling time of {rare.settling:g}. Trials that are "
        f"{LATE_FROM} to {LATE_UNTIL} times as old show the rate to be {ageing.in_words(factor)}. "
        f"Lengthen rare.settling{kept}, or wait with `auto.method: direct`."
    )


def _halves(point: Point, estimates: Records) -> _Ageing | None:
    """Measure the ageing by the rates in the two halves of the window, if that is long enough.

    Ageing takes as long as the age, so the halves of a short window differ only by chance.
    """
    rare = TrialSettings.of(point)
    if rare.window < _TELLING_WINDOW * rare.settling:
        return None
    late = np.array([estimates["late_probability"], estimates["late_waiting"]])
    rates = _unequal(np.array([chance_of(estimates), estimates["waiting"]]) - late, late)
    if not rates or not all(rates):
        return None
    return rates[0] / rates[1], (
        f"The rate is {rates[0]:.3g} in the first half of the window and {rates[1]:.3g} in the "
        "second. Lengthen rare.settling, and see `hybridsim sensitivity`."
    )


def _unequal(*sides: Floats) -> list[float] | None:
    """Pool two ratios, each from the same replicas' two terms, if they clearly differ."""
    replicas = sides[0].shape[1]
    if replicas < _FEWEST_REPLICAS or not all(side[1].any() for side in sides):
        return None
    ratios = [float(side[0].sum() / side[1].sum()) for side in sides]
    first, second = (
        (side[0] - ratio * side[1]) / side[1].sum()
        for side, ratio in zip(sides, ratios, strict=True)
    )
    error = np.linalg.norm(second - first) * math.sqrt(replicas / (replicas - 1))
    errors = scipy.special.stdtrit(replicas - 1, 1 - _FALSE_ALARMS / 2)
    return ratios if abs(ratios[1] - ratios[0]) > errors * error else None
