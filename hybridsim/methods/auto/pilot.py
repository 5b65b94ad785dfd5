"""A pilot: a few direct runs that find a rate roughly, or show that it is too low to wait for.

Its replicas are none of the point's own, so the choice that rests on it cannot bias them.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.special import pdtr

from hybridsim.config.schema import Series
from hybridsim.methods.direct.method import Direct
from hybridsim.model.records import Floats
from hybridsim.points.point import Point, Unit

_FIRST_REPLICA = 2**40
_ROUND, _FIRST_DWELLS = 8, 16
_FEWEST_EXITS, _DOUBT = 3, 0.05
# If this many of so many draws leave, the median draw does too, with 95 % confidence.
_DRAWS, _LEAVING = 32, 21


class Halted(Exception):
    """The pilot was told not to go on."""


class Pilot:
    """It runs a `point` that waits, for as long as `go_on` says yes.

    Unless the seed fixes a draw of the system, all seeds get the same pilot. Their points then make
    the same choice, and can be pooled.
    """

    def __init__(self, point: Point, go_on: Callable[[], bool]) -> None:
        self._point = point._replace(seed=point.seed * point.has_fixed_draws, series=Series())
        self._go_on, self._min_dwell = go_on, point.settings.min_dwell

    def rate(self, crossover: float, settling: float, most_exits: float) -> float:
        """Run ever longer rounds, until the rate is clearly above or below the `crossover`.

        Near that, it stops once it has waited as long as `most_exits` take.
        """
        exits, exposure, most = 0, 0.0, most_exits / crossover
        duration, first = _FIRST_DWELLS * self._min_dwell, _FIRST_REPLICA
        while True:
            start = max(self._min_dwell, min(settling, duration / _FIRST_DWELLS))
            stays = self._stays(range(first, first := first + _ROUND), duration)
            exits += int(np.sum((stays > start) & (stays < math.inf)))
            exposure += float(np.sum(stays.clip(start, duration - self._min_dwell) - start))
            if not exposure:
                return 1 / self._min_dwell
            expected = crossover * exposure
            above = exits >= _FEWEST_EXITS and pdtr(exits - 1, expected) > 1 - _DOUBT
            if above or pdtr(exits, expected) < _DOUBT or exposure >= most:
                return exits / exposure
            left = (most - exposure) / _ROUND + settling + _FIRST_DWELLS * self._min_dwell
            duration = min(2 * duration, left)

    def typical_rate(self, crossover: float) -> float:
        """Run the same draws ever longer, until most have left. If they do not, give 0."""
        duration = 0.0
        while duration < 1 / crossover:
            duration = max(min(4 * duration, 1 / crossover), _FIRST_DWELLS * self._min_dwell)
            stays = self._stays(range(_FIRST_REPLICA, _FIRST_REPLICA + _DRAWS), duration)
            if (stay := np.sort(stays)[_LEAVING - 1]) < math.inf:
                return 1 / max(float(stay), self._min_dwell)
        return 0.0

    def _stays(self, replicas: range, duration: float) -> Floats:
        point, method, found = self._point.lasting(duration), Direct(), defaultdict(list)
        while replicas:
            work, count = method.begin(Unit(point, replicas))
            while not work.finished:
                if not self._go_on():
                    raise Halted
                for table, rows in work.advance():
                    found[table].append(rows)
            replicas = replicas[count:]

        def read(table: str) -> Floats:
            rows = np.concatenate(found[table])
            return rows[np.argsort(rows["replica"], kind="stable")]

        return method.first_exits(point, read)["stay"]
