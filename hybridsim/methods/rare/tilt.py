"""A *tilted* law of the angles, under which exits are common, and the weights that undo it.

To first order, each angle adds a term of its own to how far x moves towards zero at a given time,
the *aim*. Their sum is the *push*. The tilted law is the uniform one times exp(strength · push),
so its angles are still independent. A trial takes one of several aims at random. Its *weight* is
how much likelier its angles are under the uniform law than under that mixture.

The law is constant within each of a few cells of the circle, so the weights are exact.
"""

from typing import NamedTuple

import numpy as np
import scipy

from hybridsim.methods.rare.subsets import TURN
from hybridsim.model.records import Array, Floats

CELLS = 64
_WIDTH = TURN // CELLS
_STRONGEST = 200.0  # times the push's standard deviation


class Pushes(NamedTuple):
    """What each of n angles adds to the push at each aim."""

    terms: Floats  # (n, CELLS), by the cell that the angle has reached at the aim
    turns: Array  # (aims, n), how far each angle turns from the start to each aim
    shares: Floats  # (aims,), in proportion to which the trials take the aims
    needed: float = 0  # a guess at the push at which half of the trials leave
    moment: float = 0  # of the first aim

    def strength_for(self, push: float) -> float | None:
        """Find the strength at which the push has this mean, if any has."""

        def excess(strength: float) -> float:
            shares = scipy.special.softmax(strength * self.terms, axis=1)
            return float(np.sum(shares * self.terms) - push)

        if excess(0.0) >= 0:
            return 0.0
        most = _STRONGEST / (np.sqrt(self.terms.var(1).sum()) or np.inf)
        return scipy.optimize.brentq(excess, 0, most, rtol=1e-3) if excess(most) > 0 else None


class Tilt:
    """The tilted law of some `strength`, as a map from n + 1 uniform angles to n tilted ones."""

    def __init__(self, pushes: Pushes, strength: float) -> None:
        self._turns = pushes.turns
        shares = scipy.special.softmax(strength * pushes.terms, axis=1)
        means = np.sum(shares * pushes.terms, 1, keepdims=True)
        self.deviation = float(np.sqrt(np.sum(shares * (pushes.terms - means) ** 2)))
        """The standard deviation of the push at a trial's own aim."""
        self._rows = np.arange(len(shares))
        self._ends = (_ends(shares) + TURN * self._rows[:, None]).ravel()
        self._counts = np.diff(self._ends, prepend=0)
        self._log_odds = np.log(self._counts / _WIDTH).astype(np.float32)
        self._aim_ends = _ends(pushes.shares / pushes.shares.sum())

    def angles(self, uniform: Array) -> Array:
        """Tilt each row of `uniform` angles. Its last one picks the aim."""
        places = (uniform[:, :-1] + TURN * self._rows).T
        cells = np.searchsorted(self._ends, places, "right")
        at_aim = (cells + 1 - (self._ends[cells] - places - 0.5) / self._counts[cells]) * _WIDTH
        aims = np.searchsorted(self._aim_ends, uniform[:, -1], "right")
        return np.asarray(at_aim.T.astype(int).astype(np.uint16) - self._turns[aims])

    def log_weights(self, angles: Array) -> Floats:
        """Give the logarithm of the weight of each row of tilted `angles`."""
        firsts = CELLS * self._rows
        odds = [
            self._log_odds.take((angles + own) // _WIDTH + firsts).sum(1) for own in self._turns
        ]
        shares = np.diff(self._aim_ends, prepend=0)[:, None] / TURN
        return np.asarray(-np.logaddexp.reduce(odds + np.log(shares)))


def _ends(shares: Floats) -> Array:
    """Divide the uniform angles by each row of `shares`, with a whole number above 0 for each."""
    count = shares.shape[-1]
    ends: Array = np.rint(shares.cumsum(-1) * (TURN - count)).astype(int)
    return ends + np.arange(1, count + 1)
