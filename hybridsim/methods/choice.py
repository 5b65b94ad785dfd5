"""Choose between waiting and searching, for one point of `method: auto`.

Costs are counted and not timed, so all machines agree. Where the theory cannot tell, a *pilot* of a
few direct runs finds the lifetime roughly, or shows it too long to wait for. Its replicas are none
of the point's own, so the choice that rests on it cannot bias them.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from hybridsim.analysis.lifetimes import LN_2, Lifetime
from hybridsim.config.columns import Values, is_given
from hybridsim.config.schema import Case, Series
from hybridsim.methods.auto import (
    SEARCH,
    USUAL_PRECISION,
    WAIT,
    WATCHED,
    can_search,
    searches_needed,
    waits_needed,
)
from hybridsim.methods.direct.first_exits import first_exits, lifetime
from hybridsim.methods.direct.sampler import Direct
from hybridsim.methods.rare.forecast import trials_for
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.methods.rare.waits import is_hard_to_search
from hybridsim.model.records import Records, by_replica
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point, Unit
from hybridsim.theory.escape import predicted_rate

_LIFETIMES = np.geomspace(10, 1e9, 81).tolist()
# Where a search is ruled out or would give only a bound, so long a lifetime is still awaited.
_LONGEST_AWAITED = 1e6
_FIRST_REPLICA = 2**40
_FIRST_ROUND, _FIRST_DWELLS, _GROWTH = 24, 16, 3
_COARSER, _PRECISIONS = 2.5, (0.4, 1.0)  # The pilot's precision, in the point's, and its range.
_MOST_MARGIN, _AT_ONCE, _LONG_AGO = 20, 64, 27


class Halted(Exception):
    """The pilot was told not to go on."""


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
    predicted = predicted_rate(case.model) if waiting.state == "S-On" else None
    if predicted is not None and predicted * longest < 1:
        rate, duration = predicted, None
    else:
        rate, duration = Pilot(waiting, go_on).plan(longest)
    if duration is None:
        method, rate = (SEARCH, rate) if may_search else (WAIT, 0.0)
        return {"auto.method": method, "auto.rate": float(f"{rate:.2g}")}
    duration = case.time.duration or case.time.burn_in + float(f"{duration:.2g}")
    return {"auto.method": WAIT, "auto.rate": float(f"{rate:.2g}"), "time.duration": duration}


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


class Pilot:
    """The pilot of a `point` that waits. It runs while `go_on` says yes to each round's cost.

    Unless the seed fixes a draw of the system, all seeds get the same pilot. Their points then make
    the same choice, and can be pooled.
    """

    def __init__(self, point: Point, go_on: Callable[[float], bool]) -> None:
        self._point = point._replace(seed=point.seed * point.has_fixed_draws, series=Series())
        self._go_on = go_on

    def plan(self, longest: float) -> tuple[float, float | None]:
        """Give 1 over the lifetime, and a duration that outlasts the half-life.

        Rounds grow longer until half of their replicas leave, and then larger until the half-life
        is known well enough. There is no duration if the lifetime is above the `longest`.
        """
        case, min_dwell = self._point.case, self._point.settings.min_dwell
        precision = case.precision or USUAL_PRECISION
        coarse = float(np.clip(_COARSER * precision, *_PRECISIONS))
        count, watch = _FIRST_ROUND, (shortest := _FIRST_DWELLS * min_dwell)
        while True:
            found = self._round(count, watch + min_dwell)
            if found.low > longest or (found.value > longest and count > _FIRST_ROUND):
                return (1 / found.value if found.value > 0 else 0.0), None
            # Some draws never leave. If nearly half left long ago, only more replicas can tell.
            if found.kind == "bound" and found.low * LN_2 * _LONG_AGO > watch:
                watch *= _GROWTH
            elif found.error <= coarse or (found.high > 0 and count >= case.replicas):
                break
            elif found.kind == "no state" or count >= _GROWTH * max(case.replicas, _FIRST_ROUND):
                # The point's own replicas will find no interval either, however long they run.
                return 1 / watch, watch + min_dwell
            else:
                count *= _GROWTH
                watch = max(shortest, np.fmin(found.high, _GROWTH * found.value) * LN_2)
        # Both this half-life and the interval of the point's own must be allowed for.
        reach = math.log1p(found.error) * math.sqrt(count / case.replicas)
        reach = max(reach, math.log1p(min(precision, USUAL_PRECISION)))
        margin = min((1 + max(found.error, coarse)) * math.exp(2 * reach), _MOST_MARGIN)
        return 1 / found.value, max(shortest, margin * found.value * LN_2 + min_dwell)

    def _round(self, count: int, duration: float) -> Lifetime:
        """Run `count` replicas for this `duration`, and give the lifetime that they show."""
        point, sampler = self._point.lasting(duration), Direct()
        found: dict[str, list[Records]] = defaultdict(list)
        replicas, cost = range(_FIRST_REPLICA, _FIRST_REPLICA + count), count * sampler.cost(point)
        units = (Unit(point, replicas[i : i + _AT_ONCE]) for i in range(0, count, _AT_ONCE))
        outputs = itertools.chain.from_iterable(map(sampler.outputs, units))
        while self._go_on(cost):
            if (output := next(outputs, None)) is None:
                return lifetime(point, first_exits(point, lambda table: by_replica(found[table])))
            for table, rows in output:
                found[table].append(rows)
        raise Halted
