"""A rare event whose chance is known exactly, for subset simulation to find.

Like an exit in any one of several periods, it can happen in three ways. Each is that 24 of the
angles, folded to be uniform between 0 and 1, add up to more than a threshold.
"""

import math
from fractions import Fraction

import numpy as np

from hybridsim.methods.rare.estimates import estimated_rates
from hybridsim.methods.rare.subsets import Search
from hybridsim.model.records import ESTIMATE, S_ON, S_P

WAYS, TERMS = 3, 24
NEAR_1E_9 = 20


def chance(threshold):
    """From the Irwin–Hall law."""
    gap = TERMS - Fraction(threshold)
    terms = ((-1) ** j * math.comb(TERMS, j) * (gap - j) ** TERMS for j in range(int(gap) + 1))
    return float(1 - (1 - sum(terms) / math.factorial(TERMS)) ** WAYS)


def scores(threshold):
    def evaluate(angles, level):
        folded = np.abs(angles - 32767.5) / 32768
        best = folded.reshape(len(angles), WAYS, TERMS).sum(2).max(1)
        return np.where(best > threshold, np.inf, best), best, best > threshold

    return evaluate


def search(replica, threshold, trials=1000, least=1e-30):
    found = Search((1, replica), WAYS * TERMS, trials, least)
    while not found.finished:
        found.advance(scores(threshold))
    return found.outcome()


def intervals(samples):
    """The pooled estimate of each row of `samples`, and the ends of its interval."""
    rows = np.zeros(samples.size, ESTIMATE)
    rows["point"] = np.repeat(np.arange(len(samples)), samples.shape[1])
    rows["from_state"], rows["to_state"], rows["waiting"] = S_ON, S_P, 1
    rows["probability"] = samples.ravel()
    rates = estimated_rates(lambda: [rows], len(samples))
    return rates.ratios.value[:, 0], rates.ci_low[:, 0], rates.ci_high[:, 0]
