"""When a passing rise in the swing ends S-On, for infinitely many switches with spread lags.

A swing V + y(t) just past the margin m turns off only the switches nearest to the trough. They
pull every x down by a deficit D, which turns off more:

    D′ = −D + K_x · (the share of the lags within α of the trough),   cos α = (V + m − D)/(V + y).

S-On has ended if switches still turn off two periods after y has ceased. The loops are in plain
Python, which beats NumPy on so short and sequential a problem.
"""

import math
from functools import lru_cache

import numpy as np

from hybridsim.config.distributions import Angles
from hybridsim.model.records import Floats

Lags = tuple[str, float]
"""The name and the width of the lags' distribution. Its centre does not matter."""

_TOLERANCE = 2e-3
_HOPELESS = 8.0  # times the margin
_BINS = 1024
_QUANTILES = 2**17


class Avalanche:
    """The switches' answer to a rise y of the swing.

    A rise is given at steps `dt`, and the trough passes the central lag at its middle step.
    """

    def __init__(
        self, V: float, margin: float, K_x: float, lags: Lags, center: float, dt: float
    ) -> None:
        self._V, self._margin, self._K_x, self._shares = V, margin, K_x, _wrapped_shares(lags)
        self._dt, self._turn = dt, center * dt
        self._period = math.ceil(2 * math.pi / self._turn)

    def threshold(self, shape: Floats, guess: float) -> float:
        """Return the largest multiple of `shape` that S-On survives, or a hopelessly large one."""
        low, high, factor = self._margin, guess, 1.05
        while not self._ends(high * shape):
            if high > _HOPELESS * self._margin:
                return high
            low, high, factor = high, factor * high, factor**2
        while high > low * (1 + _TOLERANCE):
            middle = max((low + high) / 2, high / factor)
            low, high = (low, middle) if self._ends(middle * shape) else (middle, high)
            factor = min(factor**2, 2)
        return low

    def influence(self, y: Floats) -> Floats:
        """Say how much the last deficit grows with y at each step, up to a factor."""
        deficit, slopes, h, rise = 0.0, [], 0.02 * self._margin, [*y.tolist(), 0.0]
        for i in range(len(y)):
            step = i - len(y) // 2
            less, more = (self._pull(rise[i] + change, deficit, step) for change in (-h, h))
            slopes.append(self._dt * max(more - less, 0) / (2 * h))
            deficit = self._advance(deficit, rise[i], rise[i + 1], step)
        growth = np.cumsum(np.log1p(np.array(slopes) - self._dt))
        return np.asarray(slopes * np.exp(growth.min() - growth))

    def _ends(self, y: Floats) -> bool:
        rise, margin, decay = [*y.tolist(), *[0.0] * 2 * self._period], self._margin, 1 - self._dt
        deficit, middle, last_period = 0.0, len(y) // 2, len(y) + self._period
        for i in range(len(rise) - 1):
            if rise[i] + deficit <= margin >= rise[i + 1] + deficit:
                deficit *= decay
                continue
            before, deficit = deficit, self._advance(deficit, rise[i], rise[i + 1], i - middle)
            if i >= last_period and deficit > before:
                return True
        return False

    def _advance(self, deficit: float, y: float, next_y: float, step: int) -> float:
        """Take one step of Heun's method."""
        slope = self._pull(y, deficit, step) - deficit
        ahead = deficit + self._dt * slope
        return deficit + self._dt * (slope + self._pull(next_y, ahead, step + 1) - ahead) / 2

    def _pull(self, y: float, deficit: float, step: int) -> float:
        """Return K_x times the share of the switches that are off."""
        if y + deficit <= self._margin:
            return 0.0
        level, swing = self._V + self._margin - deficit, self._V + y
        arc = math.acos(level / swing) if swing > abs(level) else math.pi * (level < 0)
        trough = step * self._turn
        return self._K_x * (self._below(trough + arc) - self._below(trough - arc))

    def _below(self, lag: float) -> float:
        """Return the share of the lags between 0 and `lag`, counted anew in each turn."""
        whole, part = divmod(lag * _BINS / (2 * math.pi), 1)
        turns, i = divmod(int(whole), _BINS)
        return turns + (1 - part) * self._shares[i] + part * self._shares[i + 1]


@lru_cache(64)
def _wrapped_shares(lags: Lags) -> list[float]:
    """Return the cumulative shares of the lags, wrapped onto [0, 2π]."""
    law = Angles.model_validate({"distribution": lags[0], "width": lags[1]})
    angles = law.quantiles(_QUANTILES) % (2 * math.pi)
    counts = np.histogram(angles, _BINS, (0, 2 * math.pi))[0]
    return [0.0, *(np.cumsum(counts) / _QUANTILES).tolist()]
