"""The paper's S-P state, for an infinite tau: its F = 0 and G = 0, solved for K_x.

Let ρ be the mean of r_x, and V the amplitude with which the oscillators swing x. A switch is on
while its drive's phase is within πρ of the crest, shifted by ε. Its own state adds K_x a to x,
where a is r_x passed through the switch's relaxation: a₁ as it turns on and a₂ as it turns off.
Setting x = 0 at both moments, with ā = (a₁ + a₂)/2 and δa = (a₂ − a₁)/2,

    V cos πρ cos ε = η − K_x ā,        V sin πρ sin ε = K_x δa.

Uniform lags hold r_x constant, so ā = ρ and δa = 0: this is F = 0. For identical lags r_x is a
square wave, and this is G = 0. Either way K_x follows from ρ in closed form, so the curve K_x(ρ)
holds every branch at once, and its extrema are the folds.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from hybridsim.model.records import Flags, Floats

# K_x is flat at a fold, so this many values of ρ place one to about 1e-7.
_GRID = 4000


class Branches(NamedTuple):
    """The S-P solutions in order of r_x. K_x is NaN where there is none.

    `stable` is the paper's criterion: K_x rises with r_x. `attracting` also asks that no
    mode grow when tau is large, which only the solver can tell.
    """

    r_x: Floats
    K_x: Floats
    stable: Flags
    attracting: Flags


class Periodic:
    """The S-P states for every K_x and eta.

    `amplitude` gives V for ρ above `r_x_min`. `period` is that of the square wave for identical
    lags, or None for uniform lags.
    """

    def __init__(
        self, amplitude: Callable[[Floats], Floats], r_x_min: float, period: float | None
    ) -> None:
        self._r_x = np.linspace(r_x_min, 1, _GRID + 2, dtype=np.float64)[1:-1]
        self._amplitude, self._period = amplitude(self._r_x), period

    def curve(self, eta: float) -> tuple[Floats, Floats, Flags]:
        """Give r_x, K_x and `stable`, as `Branches` has them."""
        K_x = self._K_x(eta)
        return self._r_x, K_x, np.gradient(K_x) > 0

    def eta_star(self) -> float | None:
        """The eta at which the stable branch shrinks to nothing, if it does so by its folds."""

        def slopes(eta: float, undefined: float = -1.0) -> Floats:
            return np.nan_to_num(np.gradient(self._K_x(eta)), nan=undefined)

        low, high = 0.0, float(self._amplitude.max())
        if not slopes(low).max() > 0:
            return None
        while slopes(high).max() > 0:
            low, high = high, 2 * high
        eta = float(scipy.optimize.brentq(lambda eta: slopes(eta).max(), low, high, xtol=1e-10))
        # If the last rising piece is at an end of the curve, no two folds have merged.
        last = int(slopes(eta * (1 - 1e-6)).argmax())
        around = slopes(eta * (1 - 1e-6), math.nan)[last - 2 : last + 3]
        return eta if np.isfinite(around).sum() == 5 else None

    def _K_x(self, eta: float) -> Floats:
        """Give each r_x its K_x, or NaN where x would not pass through zero as assumed."""
        r_x, V, half = self._r_x, self._amplitude, math.pi * self._r_x
        if self._period is None:
            return np.asarray((eta - V * np.cos(half)) / r_x)
        T = self._period
        a_2 = np.expm1(-T * r_x) / math.expm1(-T)
        a_1 = a_2 * np.exp(-T * (1 - r_x))
        mean = (a_1 + a_2) / 2
        sine = np.sin(half) * mean / ((a_2 - a_1) / 2)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            shift = np.arcsin(eta / (V * np.hypot(np.cos(half), sine)))
        shift -= np.arctan2(np.cos(half), sine)
        K_x = (eta - V * np.cos(half) * np.cos(shift)) / mean
        return np.where((np.sin(half - shift) > 0) & (np.sin(half + shift) > 0), K_x, np.nan)


def longest_run(flags: Flags) -> slice | None:
    """Find the longest stretch of true flags, or None if none is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return slice(*max(edges, key=lambda run: run[1] - run[0])) if len(edges) else None
