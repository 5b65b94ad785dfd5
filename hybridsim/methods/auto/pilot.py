"""A pilot: a few direct runs that find a lifetime roughly, or show it too long to wait for.

Its replicas are none of the point's own, so the choice that rests on it cannot bias them.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from hybridsim.analysis.lifetimes import LN_2, Lifetime
from hybridsim.config.schema import Series
from hybridsim.methods.auto.settings import USUAL_PRECISION
from hybridsim.methods.direct.first_exits import first_exits, lifetime
from hybridsim.methods.direct.sampler import Direct
from hybridsim.model.records import Records
from hybridsim.simulation.point import Point, Unit

_FIRST_REPLICA = 2**40
_FIRST_ROUND, _FIRST_DWELLS, _GROWTH = 24, 16, 3
_COARSER, _PRECISIONS = 2.5, (0.4, 1.0)  # The pilot's precision, in the point's, and its range.
_MOST_MARGIN, _AT_ONCE = 20, 64


class Halted(Exception):
    """The pilot was told not to go on."""


class Pilot:
    """It runs a `point` that waits, for as long as `go_on` says yes to the cost of each round.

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
            if found.kind == "bound":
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
        point, sampler, found = self._point.lasting(duration), Direct(), defaultdict(list)
        replicas, cost = range(_FIRST_REPLICA, _FIRST_REPLICA + count), count * sampler.cost(point)
        while replicas:
            work, begun = sampler.begin(Unit(point, replicas[:_AT_ONCE]))
            while not work.finished:
                if not self._go_on(cost):
                    raise Halted
                for table, rows in work.advance():
                    found[table].append(rows)
            replicas = replicas[begun:]

        def read(table: str) -> Records:
            rows = np.concatenate(found[table])
            return rows[np.argsort(rows["replica"], kind="stable")]

        return lifetime(point, first_exits(point, read))
