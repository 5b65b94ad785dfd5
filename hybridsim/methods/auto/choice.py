"""Choose between waiting and searching. Costs are counted and not timed, so all machines agree."""

from collections.abc import Callable

import numpy as np

from hybridsim.config.columns import Values, is_given
from hybridsim.config.schema import Case
from hybridsim.methods.auto.pilot import Pilot
from hybridsim.methods.auto.settings import (
    SEARCH,
    WAIT,
    WATCHED,
    can_search,
    searches_needed,
    waits_needed,
)
from hybridsim.methods.direct.sampler import Direct
from hybridsim.methods.rare.forecast import trials_for
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.methods.rare.waits import is_hard_to_search
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point
from hybridsim.theory.escape import Escape

_LIFETIMES = np.geomspace(10, 1e9, 81).tolist()
# Where a search is ruled out or would give only a bound, so long a lifetime is still awaited.
_LONGEST_AWAITED = 1e6


def choose(
    case: Case, resolve: Callable[[Values], Point], go_on: Callable[[float], bool]
) -> Values:
    """Find the `auto` keys of a case, and a wait's duration.

    `resolve` makes its point, with some columns set. Raises `Halted` once `go_on` says no to a
    pilot's runs of some cost.
    """
    waiting, longest = resolve({"auto.method": WAIT}), _LONGEST_AWAITED
    if may_search := can_search(case) and not case.auto.method:
        longest = _longest_wait(case, waiting, resolve({"auto.method": SEARCH}))
    if case.auto.rate is not None:
        method = SEARCH if may_search and case.auto.rate * longest < 1 else WAIT
        return {"auto.method": method, "auto.rate": case.auto.rate}
    predicted = Escape(case.model).rate() if waiting.state == "S-On" else None
    if predicted is not None and predicted * longest < 1:
        rate, duration = float(predicted), None
    else:
        rate, duration = Pilot(waiting, go_on).plan(longest)
    if duration is None:
        method, rate = (SEARCH, rate) if may_search else (WAIT, 0.0)
        return {"auto.method": method, "auto.rate": float(f"{rate:.2g}")}
    duration = case.time.duration or case.time.burn_in + float(f"{duration:.2g}")
    return {
        "auto.method": WAIT,
        "auto.rate": float(f"{rate:.2g}"),
        "time.duration": duration,
    }


def _longest_wait(case: Case, waiting: Point, searching: Point) -> float:
    """Find the lifetime up to which waiting is the better way."""
    waits, window = waits_needed(waiting.case), TrialSettings.of(searching).window

    def waiting_wins(lifetime: float) -> bool:
        if lifetime > (case.time.duration or np.inf):
            return False
        if lifetime <= _LONGEST_AWAITED and is_hard_to_search(searching):
            return True
        searches = searches_needed(searching, 1 / lifetime)
        if case.precision and is_given(case, "replicas") and searches <= case.replicas < waits:
            return False
        trials = searches * trials_for(searching, window / lifetime)
        each_wait = Direct().cost(waiting.lasting(WATCHED * lifetime))
        return waits * each_wait < trials * engine_of(searching.settings).cost(searching)

    return float(max(filter(waiting_wins, _LIFETIMES), default=0))
