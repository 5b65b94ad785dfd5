"""The model's parameters, and their paths in time."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hybridsim.model.records import Floats

PARAMETERS = {"K": 6.0, "K_x": 3.2, "K_theta": 10.0, "eta": 1.5, "tau": 25.0}
"""The values at which the paper shows flickering, and the defaults everywhere."""

SCHEDULED = ("K", "K_x", "K_theta", "eta")
"""The parameters that can vary in time."""


class Knots(NamedTuple):
    """A piecewise-linear function of time, constant before its first knot and after its last."""

    times: list[float]
    values: list[float]

    def at(self, t: Floats) -> Floats:
        return np.asarray(np.interp(t, self.times, self.values))


Schedules = Mapping[str, Knots]
