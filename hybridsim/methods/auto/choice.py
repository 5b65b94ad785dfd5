"""Choose between waiting and searching. Costs are counted and not timed, so all machines agree."""

import math
from collections.abc import Callable

import numpy as np

from hybridsim.config.columns import Values
from hybridsim.config.schema import Case
from hybridsim.engines import engine_of
from hybridsim.methods.auto import effort
from hybridsim.methods.auto.method import Searching, Waiting, can_search
from hybridsim.methods.auto.pilot import Pilot
from hybridsim.methods.rare.forecast import trials_for
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.points.point import Point
from hybridsim.theory.escape import Escape

_RATES = np.geomspace(1e-9, 1, 91).tolist()
# Near the crossover, a pilot takes this share of the whole wait, within these numbers of exits.
_PILOT_SHARE, _PILOT_EXITS = 0.1, (4, 30)
# Where there is nothing to do but wait, a rate below this one gets only a bound.
_LEAST_AWAITED = 1e-6


def choose(case: Case, resolve: Callable[[Values], Point], go_on: Callable[[], bool]) -> Values:
    """Find the `auto` keys of a case. `resolve` makes its point, with some columns set.

    Raises `Halted` once `go_on` says no.
    """
    waiting = resolve({"auto.method": Waiting.name})
    wait, race = effort.Wait(case, waiting.settings.min_dwell), None
    if can_search(case) and not case.auto.method:
        race = _Race(wait, waiting, resolve({"auto.method": Searching.name}))
    crossover = next(filter(race.waiting_wins, _RATES), None) if race else _LEAST_AWAITED
    if (rate := case.auto.rate) is None:
        rate = float(f"{_rough_rate(waiting, wait, crossover, go_on):.2g}")
        rate = rate if race or rate >= _LEAST_AWAITED else 0.0
    method = Searching if race and not race.waiting_wins(rate) else Waiting
    return {"auto.method": method.name, "auto.rate": rate}


def _rough_rate(
    point: Point, wait: effort.Wait, crossover: float | None, go_on: Callable[[], bool]
) -> float:
    """Take it from the theory where that holds without a caution, and otherwise from a pilot."""
    escape = Escape(point.model)
    predicted = escape.rate() if point.state == "S-On" and not escape.note else None
    # A wait for the typical draw must outlast most draws, which the theory is too rough for.
    if predicted is not None and (not point.disordered or predicted < (crossover or math.inf)):
        return float(predicted)
    if crossover is None:
        return 0.0
    if point.disordered:
        return Pilot(point, go_on).typical_rate(crossover)
    exits = np.clip(_PILOT_SHARE * effort.events_needed(point.case), *_PILOT_EXITS)
    return Pilot(point, go_on).rate(crossover, wait.settling, float(exits))


class _Race:
    def __init__(self, wait: effort.Wait, waiting: Point, searching: Point) -> None:
        self._wait, self._waiting, self._searching = wait, waiting, searching

    def waiting_wins(self, rate: float) -> bool:
        """A wait that would run out of replicas loses to a search that would not."""
        if not rate:
            return False
        point, case = self._searching, self._waiting.case
        burn_in, duration = self._wait.times(rate)
        waits = effort.waits_needed(case, rate, burn_in, duration - point.settings.min_dwell)
        searches = max(effort.searches_needed(point, rate), Searching.first_stage)
        fails = waits > self._wait.most_replicas(rate) and searches <= point.case.replicas
        if case.precision and fails:
            return False
        trials = searches * trials_for(point, rate * TrialSettings.of(point).window)
        each_wait = Waiting().cost(self._waiting.lasting(duration))
        waits = max(waits, Waiting.first_stage)
        return waits * each_wait < trials * engine_of(point.settings).cost(point)
