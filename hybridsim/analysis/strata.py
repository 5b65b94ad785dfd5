"""Weigh a point's draws so that they have the spread of margins that far more draws have.

A draw's margin is quick to find, and explains most of its rate. So each replica also finds the
margins of some *peers*, which are draws that are not run. The replicas are sorted by their margins
into *strata*, and each stratum counts for the share of all the peers that fall into it. Only the
scatter within the strata is then left, with that of the peers' own sampling.
"""

import math
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.intervals import student
from hybridsim.model.records import Array, Floats

_EACH = 8  # replicas in a stratum, at least


class Strata(NamedTuple):
    """The strata of R draws."""

    numbers: Array  # (R,), of each draw's stratum
    weights: Floats  # (R,), with the mean 1
    peers: float  # for each draw

    @staticmethod
    def single(count: int) -> "Strata":
        """Give all of so many draws the same weight."""
        return Strata(np.zeros(count, int), np.ones(count), math.inf)

    @staticmethod
    def of(margins: Floats, peers: Floats) -> "Strata":
        """Sort draws by their `margins`, if known. Each has a row of its `peers`' margins."""
        count, strata = len(margins), len(margins) // _EACH
        if strata < 2 or np.isnan(margins).any():
            return Strata.single(count)
        numbers = np.argsort(np.argsort(margins, kind="stable")) * strata // count
        rising, sizes = np.sort(margins), np.bincount(numbers)
        starts = sizes.cumsum()[:-1]
        places = np.searchsorted((rising[starts - 1] + rising[starts]) / 2, peers.ravel())
        shares = np.bincount(places, minlength=strata) / peers.size
        return Strata(numbers, (count * shares / sizes)[numbers], peers.shape[1])

    def reach(self, values: Floats, more: Floats) -> float:
        """Give the reach of the 95 % interval of the weighted sum of the draws' `values`.

        Each draw adds `more` to its error. Few strata may hold most of the scatter, so the degrees
        of freedom are Satterthwaite's.
        """
        sizes = np.bincount(self.numbers)
        means = (np.bincount(self.numbers, values) / sizes)[self.numbers]
        squares = (self.weights * (values - means) + more) ** 2
        within = np.bincount(self.numbers, squares) * sizes / (sizes - 1)
        between = self.weights @ (means - np.mean(self.weights * means)) ** 2 / self.peers
        if not (variance := within.sum() + between):
            return 0.0
        doubt = np.sum((within / variance) ** 2 / (sizes - 1))
        return float(student(1 / max(doubt, 1 / (len(values) - 1))) * math.sqrt(variance))
