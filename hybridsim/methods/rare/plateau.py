"""Whether a rare point's rate is the plateau, by the theory and by two measurements."""

import math
from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.intervals import student
from hybridsim.analysis.rates import PAIRS
from hybridsim.methods.interface import Remark
from hybridsim.methods.rare.doubts import FEWEST_REPLICAS
from hybridsim.methods.rare.estimates import chance_of, leading_pair
from hybridsim.methods.rare.probing import LATE_FROM, LATE_UNTIL
from hybridsim.methods.rare.settings import TrialSettings, routes_of
from hybridsim.model.records import Floats, Records
from hybridsim.points.point import QUANTILES, Point
from hybridsim.theory.ageing import NOTABLE_FACTOR, Ageing, height_of, in_words, rate_factor

_ERRORS = 3
_TELLING_WINDOW = 0.25  # of the settling time
_ENOUGH_DRIFTING = 100
_ONE_DRAW = (
    "One set of frequencies with so few drifting oscillators can have resonances, whose rate falls "
    "with age for ever. This one may then be far too high. Compare it with direct runs, or let "
    "each replica draw stratified frequencies."
)
_DRAWS = (
    "Each random draw has a rate of its own, so their pooled rate has no plateau: it falls as the "
    "fast draws leave. See `hybridsim disorder` for the typical rate, or use stratified sampling. "
    "On a network, fix the graphs and the frequencies with `draw`."
)


def ageing_doubts(point: Point, estimates: Records, probes: Records) -> Iterator[Remark]:
    """Judge one point's replicas. Those from before there were `probes` have none."""
    law = point.model.frequencies
    in_step = point.state != "I-Off" and not (point.model.noise or point.model.layers)
    if law.sampling == "quantile" and law.scale and not law.values and in_step:
        if not point.quantiles_mislead:  # Otherwise it is said whatever the method.
            yield "quantiles", QUANTILES
        return
    if (law.is_random and law.sampling == "random") or (point.model.layers and point.disordered):
        yield "no plateau", _DRAWS
    elif _may_resonate(point, estimates):
        yield "no plateau", _ONE_DRAW
    if chance_of(estimates).any():
        rate = chance_of(estimates).sum() / estimates["waiting"].sum()
        note = _too_young(point, PAIRS[leading_pair(estimates)]["to"], rate)
        note = note or _probed(point, rate, probes) or _halves(point, estimates)
        if note:
            yield "settling", note


def _may_resonate(point: Point, estimates: Records) -> bool:
    """Without noise or a graph to mix them, a few drifters keep a memory of their start."""
    model = point.model
    mixed = model.noise or model.oscillator_graph or model.frequencies.is_random
    few = 0 < estimates["drifting"].max() < _ENOUGH_DRIFTING
    return bool(few and not mixed and point.state != "I-Off" and chance_of(estimates).any())


def _too_young(point: Point, target: str, rate: float) -> str | None:
    rare, hold = TrialSettings.of(point), routes_of(point)[-1 if target == "I-Off" else 0].hold
    ageing, free = Ageing(point.model, point.state, target), rare.settling - hold
    factor = ageing.factor(rate, rare.settling + np.linspace(0, rare.window), hold)
    as_chosen = rare.settling >= ageing.settling and free >= ageing.adapting_time
    if as_chosen or factor < NOTABLE_FACTOR:
        return None
    held = f", with k held for {hold:g}" if hold else ""
    return (
        f"After a settling time of {rare.settling:g}{held}, the rate still falls with age, and "
        f"is {in_words(factor)}. Run the point into a new file without rare.settling, which then "
        f"becomes {ageing.settling:g}."
    )


def _probed(point: Point, rate: float, probes: Records) -> str | None:
    """A common score is passed as a normal number passes a level, and so gives the variance."""
    rare, ages = TrialSettings.of(point), ("early", "late")
    shares = _unequal(*(np.array([probes[f"{a}_passes"], probes[f"{a}_windows"]]) for a in ages))
    if not shares or not all(shares):
        return None
    early, late = (height_of(point.model, share / rare.window) for share in shares)
    factor = rate_factor(point.model, rate, np.array([(late / early) ** 2]))
    if abs(math.log(factor)) < math.log(NOTABLE_FACTOR):
        return None
    kept = f" with rare.hold kept at {rare.hold:g}" if point.state == "S-P" else ""
    return (
        f"The ageing has not ended after a settling time of {rare.settling:g}. Trials that are "
        f"{LATE_FROM} to {LATE_UNTIL} times as old show the rate to be {in_words(factor)}. "
        f"Lengthen rare.settling{kept}, or use method: direct."
    )


def _halves(point: Point, estimates: Records) -> str | None:
    """Ageing takes as long as the age, so the halves of a short window differ only by chance."""
    rare = TrialSettings.of(point)
    if rare.window < _TELLING_WINDOW * rare.settling:
        return None
    late = np.array([estimates["late_probability"], estimates["late_waiting"]])
    rates = _unequal(np.array([chance_of(estimates), estimates["waiting"]]) - late, late)
    if not rates or max(rates) < NOTABLE_FACTOR * min(rates):
        return None
    return (
        f"The rate is {rates[0]:.3g} in the first half of the window and {rates[1]:.3g} in the "
        "second. Lengthen rare.settling, and see `hybridsim sensitivity`."
    )


def _unequal(*sides: Floats) -> list[float] | None:
    """Pool two ratios, each from the same replicas' two terms, if they clearly differ."""
    replicas = sides[0].shape[1]
    if replicas < FEWEST_REPLICAS or not all(side[1].any() for side in sides):
        return None
    ratios = [float(side[0].sum() / side[1].sum()) for side in sides]
    first, second = (
        (side[0] - ratio * side[1]) / side[1].sum()
        for side, ratio in zip(sides, ratios, strict=True)
    )
    error = np.linalg.norm(second - first) * student(replicas - 1) / student(np.inf)
    return ratios if abs(ratios[1] - ratios[0]) > _ERRORS * error else None
