"""The defaults of the rare method, and the times of its trials. docs/rare.md has the reasons."""

import math
from typing import NamedTuple

from hybridsim.config.rare import DEFAULT_TRIALS, TARGETS
from hybridsim.config.schema import Case, Rare

_LEAST_RATE = 1e-20
_SETTLING = 20.0
# By target. In S-P, k moves too, and exits are more frequent until this many tau have passed.
_SETTLING_TAUS = {"S-P": 0, "S-On": 3, "I-Off": 5}
_WINDOW_DWELLS = {"S-On": 2, "S-P": 4}
# S-P is known to have begun only once a stretch that follows it has had time to last.
_DWELLS_TO_CONFIRM = {"S-P": 2, "S-On": 1, "I-Off": 1}
_LONGEST_PERIOD = 100.0
_UNSET = Rare()


class TrialSettings(NamedTuple):
    """The `rare` section, once it is resolved."""

    target: str
    trials: int
    settling: float
    window: float
    least_rate: float


def as_trial(case: Case, min_dwell: float) -> Case:
    """A rare point's case, with its defaults, a settled start and the times of one trial.

    Any other case loses its `rare` section, which would only change its key.
    """
    if case.method != "rare":
        return case if case.rare == _UNSET else case.model_copy(update={"rare": _UNSET})
    given, state = case.rare, case.initial.state
    target = given.target or TARGETS[state][0]
    settling = max(given.settling or _settling(case.model.tau, target), min_dwell)
    window = _in_periods(given.window or _WINDOW_DWELLS[state] * min_dwell, case)
    rare = Rare(
        target=target,
        trials=given.trials or DEFAULT_TRIALS[state],
        settling=settling,
        window=window,
        least_rate=given.least_rate or _LEAST_RATE,
    )
    duration = settling + window + _DWELLS_TO_CONFIRM[target] * min_dwell
    return case.model_copy(
        update={
            "rare": rare,
            "initial": case.initial.model_copy(update={"settled": True}),
            "time": case.time.model_copy(update={"duration": duration, "burn_in": settling}),
        }
    )


def _settling(tau: float, target: str) -> float:
    return max(_SETTLING, _SETTLING_TAUS[target] * tau) if math.isfinite(tau) else _SETTLING


def _in_periods(window: float, case: Case) -> float:
    """Exits come at one phase of the swing, so each half of the window holds whole periods."""
    center = abs(case.model.frequencies.median)
    if center * _LONGEST_PERIOD < 2 * math.pi:
        return window
    pair = 4 * math.pi / center
    return pair * max(1, round(window / pair))
