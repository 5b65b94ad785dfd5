"""What the rare method accepts, and its defaults. docs/rare.md has the reasons."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hybridsim.config.columns import updated
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.simulation.point import Point, longest_passage
from hybridsim.simulation.starts import INGREDIENTS
from hybridsim.theory.ageing import Ageing

_TARGETS = {"S-On": ("S-P", "I-Off"), "S-P": ("S-On", "I-Off"), "I-Off": ("S-P", "S-On")}
"""From each state, those that an exit can lead to. The usual one is the first."""
_TRIALS, _SHARE_WITH_NOISE, _SMALLEST_PERIODIC = 1000, 0.6, 600
# A stage keeps all its angles in memory, at up to four bytes for each oscillator and trial.
_MOST_OSCILLATOR_TRIALS = 4e8
_LEAST_RATE = 1e-20
_LEAST_FREE = 20  # of the settling time, after a hold
_WINDOW_DWELLS = {"S-On": 2, "S-P": 4, "I-Off": 2}
# S-P is known to have begun only once a stretch that follows it has had time to last.
_DWELLS_TO_CONFIRM = {"S-On": 2, "S-P": 1, "I-Off": 2}
_SHORT_WINDOW_DWELLS = 0.8
_LONGEST_PERIOD = 100.0
# Radians of the mean phase in the time tau. Noise makes the oscillators forget that k was held.
_QUICK_K, _QUICK_K_WITH_NOISE = 100, 25


class TrialSettings(NamedTuple):
    """The `rare` section, once it is resolved."""

    target: str
    trials: int
    settling: float
    hold: float
    window: float
    follow: float
    least_rate: float

    @staticmethod
    def of(point: Point) -> "TrialSettings":
        return TrialSettings(**vars(point.case.rare))


class Route(NamedTuple):
    """The way out of a state that one search takes, with the time for which k is held still."""

    towards: str
    hold: float


def targets_of(point: Point) -> tuple[str, ...]:
    """Name the states to which a point's exits are sought."""
    target = TrialSettings.of(point).target
    return _TARGETS[point.state] if target == "any" else (target,)


def count_routes(point: Point) -> int:
    """Count the ways out to search. S-P lies between the other states, so it alone has two."""
    return len(targets_of(point)) if point.state == "S-P" else 1


def routes_of(point: Point) -> list[Route]:
    """List the ways out of a point's state, each of which gets searches of its own."""
    rare = TrialSettings.of(point)
    if point.state != "S-P":
        return [Route("S-P", 0.0)]
    if rare.target != "any":
        return [Route(rare.target, rare.hold)]
    free = _free_time(point.case, "I-Off")
    return [Route("S-On", rare.hold), Route("I-Off", min(rare.hold, max(0, rare.settling - free)))]


def has_swinging_k(case: Case) -> bool:
    """Whether k swings so widely in each period of S-P that a trial cannot age with it held."""
    model = case.model
    turns = model.tau * abs(model.frequencies.median)
    is_quick = turns < (_QUICK_K_WITH_NOISE if model.noise else _QUICK_K)
    return is_quick and case.initial.state == "S-P" and not model.phase_lags.fills_circle


def is_chaotic(case: Case) -> bool:
    """Whether the start is so small an S-P that its chaos can stall a search."""
    is_small = case.model.sizes[0] < _SMALLEST_PERIODIC and not case.model.extensions
    return is_small and case.initial.state == "S-P"


def may_be_guided(case: Case) -> bool:
    """Whether the theory knows how each angle pushes the system towards its exit."""
    model, state = case.model, case.initial.state
    is_simple = {"S-On": not model.unequal, "I-Off": not model.staggered}.get(state, False)
    return is_simple and not model.extensions


def is_ranked(case: Case) -> bool:
    """Whether the draws differ widely by their margins, and the theory can tell those."""
    law = case.model.frequencies
    return may_be_guided(case) and law.is_random and law.sampling == "random"


def has_close_pairs(case: Case) -> bool:
    """Whether some frequencies nearly agree, and take far longer to lock than a trial lasts."""
    law = case.model.frequencies
    return law.sampling == "random" and law.scale > 0


def starts_paired(case: Case) -> bool:
    """Whether trials begin with the lasting correlations of neighbours in frequency."""
    return has_close_pairs(case) and case.initial.state == "S-On" and not case.model.extensions


def conflicts(case: Case) -> Iterator[Fault]:
    """Find what the rare method cannot run in a case."""
    state, remedy = case.initial.state, "or use method: direct."
    if state not in _TARGETS:
        message = f"method: rare needs a state to leave. Name S-On, S-P or I-Off, {remedy}"
        yield Fault(("initial", "state"), message)
    elif case.rare.target == state:
        others = " or ".join(_TARGETS[state])
        message = f"an exit from {state} leads to {others}. Name one, or any."
        yield Fault(("rare", "target"), message)
    for name in INGREDIENTS:
        if getattr(case.initial, name) is not None:
            yield Fault(("initial", name), f"method: rare solves for it. Remove it, {remedy}")
    for name in case.schedules:
        message = f"method: rare needs constant parameters. Remove it, {remedy}"
        yield Fault(("schedule", name), message)
    if case.rare.hold and case.rare.hold + _LEAST_FREE > (case.rare.settling or math.inf):
        message = f"it is a part of rare.settling. Make that longer by {_LEAST_FREE} or more."
        yield Fault(("rare", "hold"), message)
    trials = case.rare.trials or _trials(case)
    if trials * case.model.sizes[0] > _MOST_OSCILLATOR_TRIALS:
        yield Fault(
            ("rare", "trials"),
            f"{trials:,} trials of {case.model.sizes[0]:,} oscillators need too much memory. Keep "
            f"their product below {_MOST_OSCILLATOR_TRIALS:,.0f}, and run more replicas instead.",
        )
    if case.model.infinite:
        yield Fault(
            ("model", "N"),
            f"at infinite N nothing is random for method: rare to vary. Give a size, {remedy}",
        )


def as_trial(case: Case, min_dwell: float) -> Case:
    """Give a case the method's defaults, a settled start and the times of one trial."""
    given, state = case.rare, case.initial.state
    target = given.target or "any"
    follow = longest_passage(case.model, min_dwell) if given.follow is None else given.follow
    settling, hold = _settling(case, target, min_dwell)
    window = _in_periods(given.window or _window_dwells(case) * min_dwell, case)
    values = {
        "rare.target": target,
        "rare.trials": given.trials or _trials(case),
        "rare.settling": settling,
        "rare.hold": hold,
        "rare.window": window,
        "rare.follow": 0.0 if state == "S-P" else follow,
        "rare.least_rate": given.least_rate or _LEAST_RATE,
        "initial.settled": True,
        "time.duration": settling + window + _DWELLS_TO_CONFIRM[state] * min_dwell,
        "time.burn_in": settling,
    }
    return updated(case, values)


def _settling(case: Case, target: str, min_dwell: float) -> tuple[float, float]:
    """Choose the settling time, and for how much of it k is held."""
    state, settling = case.initial.state, case.rare.settling
    hold = case.rare.hold if state == "S-P" and math.isfinite(case.model.tau) else 0.0
    if settling is None or hold is None:
        targets = _TARGETS[state] if target == "any" else (target,)
        free = _free_time(case, targets[0]) if state == "S-P" else 0
        longest = max(Ageing(case.model, state, each).searched_from for each in targets)
        settling = settling or max(longest, (hold or 0) + free)
        hold = max(0.0, settling - free) if hold is None else hold
    return float(max(settling, min_dwell)), hold


def _free_time(case: Case, target: str) -> float:
    """Give for how much of the settling time k must be free, before an exit to `target`."""
    return max(Ageing(case.model, case.initial.state, target).adapting_time, _LEAST_FREE)


def _trials(case: Case) -> int:
    """Choose the number of trials in a stage.

    Chains mix slowly in a chaotic S-P, and in one that starts from a pool. Noise leaves no chaos
    and no resonance for them to get past, so shorter ones do.
    """
    model = case.model
    is_slow = is_chaotic(case) or (case.initial.state == "S-P" and bool(model.extensions))
    usual = _TRIALS * (2 if is_slow else 1)
    return round(usual * _SHARE_WITH_NOISE) if model.noise and not model.layers else usual


def _window_dwells(case: Case) -> float:
    """Choose the length of the window, in min_dwell.

    Guided trials aim at one moment, and those that start from aged runs settle soon. So a short
    window pays, unless an exit takes a lasting push.
    """
    model = case.model
    lasting = model.staggered or model.layers.keys() & {"switches", "drive"}
    if case.initial.state != "S-P" and not lasting:
        return _SHORT_WINDOW_DWELLS
    return _WINDOW_DWELLS[case.initial.state]


def _in_periods(window: float, case: Case) -> float:
    """Round a window so that each half holds whole periods: exits come at one phase of those."""
    center = abs(case.model.frequencies.median)
    if center * _LONGEST_PERIOD < 2 * math.pi:
        return window
    pair = 4 * math.pi / center
    return pair * max(1, round(window / pair))
