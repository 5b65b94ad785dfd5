"""What the rare method accepts, and its defaults. docs/rare.md has the reasons."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hybridsim.config.columns import updated
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.points.point import Point
from hybridsim.points.starts import INGREDIENTS

_TARGETS = {"S-On": ("S-P",), "S-P": ("S-On", "I-Off")}
"""From each state, the exits whose rate can be estimated. The first is the default."""
_TRIALS = {"S-On": 1000, "S-P": 2000}
# A stage keeps all its angles in memory, at up to four bytes for each oscillator and trial.
_MOST_OSCILLATOR_TRIALS = 4e8
_LEAST_RATE = 1e-20
_LEAST_FREE = 20  # of the settling time, after a hold
_WINDOW_DWELLS = {"S-On": 2, "S-P": 4}
# S-P is known to have begun only once a stretch that follows it has had time to last.
_DWELLS_TO_CONFIRM = {"S-P": 2, "S-On": 1, "I-Off": 1}
_LONGEST_PERIOD = 100.0


class TrialSettings(NamedTuple):
    """The `rare` section, once it is resolved."""

    target: str
    trials: int
    settling: float
    hold: float
    window: float
    least_rate: float

    @staticmethod
    def of(point: Point) -> "TrialSettings":
        return TrialSettings(**vars(point.case.rare))


def conflicts(case: Case) -> Iterator[Fault]:
    state, remedy = case.initial.state, "or use method: direct."
    if extensions := case.model.extensions:
        yield Fault(("method",), f"the rare method does not apply to {extensions}. Use direct.")
    if state not in _TARGETS:
        yield Fault(
            ("initial", "state"),
            f"method: rare estimates the exits from S-On or S-P, not {state}. Name one, {remedy}",
        )
    elif case.rare.target not in (None, *_TARGETS[state]):
        yield Fault(
            ("rare", "target"),
            f"from {state}, method: rare estimates the exit to {' or '.join(_TARGETS[state])}. "
            f"Name that, {remedy}",
        )
    for name in INGREDIENTS:
        if getattr(case.initial, name) is not None:
            yield Fault(("initial", name), f"method: rare solves for it. Remove it, {remedy}")
    for name in case.schedule.knots:
        yield Fault(
            ("schedule", name), f"method: rare needs constant parameters. Remove it, {remedy}"
        )
    if case.rare.hold and case.rare.hold + _LEAST_FREE > (case.rare.settling or math.inf):
        message = f"it is a part of rare.settling. Make that longer by {_LEAST_FREE} or more."
        yield Fault(("rare", "hold"), message)
    trials = case.rare.trials or _TRIALS.get(state, 0)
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
    target = given.target or _TARGETS[state][0]
    settling, hold = _settling(case, target, min_dwell)
    window = _in_periods(given.window or _WINDOW_DWELLS[state] * min_dwell, case)
    values = {
        "rare.target": target,
        "rare.trials": given.trials or _TRIALS[state],
        "rare.settling": settling,
        "rare.hold": hold,
        "rare.window": window,
        "rare.least_rate": given.least_rate or _LEAST_RATE,
        "initial.settled": True,
        "time.duration": settling + window + _DWELLS_TO_CONFIRM[target] * min_dwell,
        "time.burn_in": settling,
    }
    return updated(case, values)


def _settling(case: Case, target: str, min_dwell: float) -> tuple[float, float]:
    """Choose the settling time, and for how much of it k is held."""
    state, settling = case.initial.state, case.rare.settling
    hold = case.rare.hold if state == "S-P" and math.isfinite(case.model.tau) else 0.0
    if settling is None or hold is None:
        from hybridsim.theory.ageing import Ageing  # It needs SciPy.

        ageing = Ageing(case.model, state, target)
        free = max(ageing.adapting_time, _LEAST_FREE)
        settling = settling or max(ageing.settling, (hold or 0) + free)
        hold = max(0.0, settling - free) if hold is None else hold
    return max(settling, min_dwell), hold


def _in_periods(window: float, case: Case) -> float:
    """Exits come at one phase of the swing, so each half of the window holds whole periods."""
    center = abs(case.model.frequencies.median)
    if center * _LONGEST_PERIOD < 2 * math.pi:
        return window
    pair = 4 * math.pi / center
    return pair * max(1, round(window / pair))
