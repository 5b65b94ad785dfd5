"""How the rate of first exits falls after a settled start. docs/theory.md has the derivation."""

import itertools
import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hybridsim.config.schema import Model
from hybridsim.errors import InputError
from hybridsim.model.records import Floats
from hybridsim.model.settings import GUIDED
from hybridsim.theory.escape import predicted_rate
from hybridsim.theory.steady import USUAL_R_X, absence, steady_state
from hybridsim.theory.swing import Swing, beyond_swing, swing_of
from hybridsim.theory.synchrony import infinite_field

NOTABLE_FACTOR = 1.1
"""Ageing that changes a rate by less than this draws no warning."""

# This excess of the variance raises a rate of 1e-6 by 4 %, and one of 1e-12 by 9 %.
_EXCESS_LEFT = 0.0035
# This one raises them by 15 % and 35 %, which the theory knows well enough to take out. A rate
# that is deeper still may keep only as much as raises it by 35 %.
_EXCESS_TAKEN_OUT, _DEEP = 0.012, 1e-12
# Times are taken from a coarse ladder, so that rounding does not decide between two.
_RUNGS = (20, 25, 32, 40, 50, 63, 80, 100, 125, 160)
# In S-P, k adapts to each draw. Fitted to runs of 150 to 1160 oscillators, that adds a share
# (160/N)² to the variance. By the state that the exit leads to, it decays in so many tau, and k
# needs at least so many to fluctuate as it always will.
_ADAPTING_SIZE, _MOST_ADAPTING, _ADAPTING_LEFT = 160, 0.5, 0.015
_DECAY_TAUS, _FEWEST_TAUS = {"S-On": 2.2, "I-Off": 3.7}, {"S-On": 1.6, "I-Off": 5}
# Chaos grows by about e^1.5 in each tau. After this many, no move of a search is small enough.
_MOST_TAUS = 8
_THRESHOLD_TAUS = 3  # in which k forgets all but a twentieth of its error
# Two equal frequencies lock in about N/k. A weaker k than this is taken to change nothing.
_LOCKING, _NOTABLE_K = 4, 0.1
# The rest is for starts from aged runs, and follows benchmarks/rare.py. Such a run must last so
# many tau where k adapts. A trial needs so many for k to fluctuate, and so long on a graph.
_RUN_TAUS, _LEAST_RUN, _POOLED_TAUS = 5, 50, {"S-On": 3.0, "I-Off": 5.0}
_POOLED_RUNGS, _MIXED, _CLUSTERED = (8.0, 10.0, 12.5, 16.0), 8, 63
_WELL_MIXED = ("random-regular", "erdos-renyi")


class Ageing:
    """The ageing of the exits from `state` to `target`, in a finite model.

    The fluctuations that cause the exits start with an *excess*: a share of their variance that
    they lose with age. A model that lacks the state has none.
    """

    def __init__(self, model: Model, state: str, target: str = "S-On") -> None:
        self._model, self._N, law = model, model.sizes[0], model.frequencies
        self.k = 0.0 if state == "I-Off" else _coupling(model, state)
        """The coupling in a synchronised state, at infinite size."""
        self._swing: Swing | None = None
        if self.k and not law.values and not beyond_swing(law, self.k):
            self._swing = swing_of(law.distribution, law.scale, self.k, abs(law.center), True)
        self._adapts = state == "S-P" and math.isfinite(model.tau)
        unadapted = self._adapts and not model.extensions  # A pool has the draw's own k.
        self._adapting = min((_ADAPTING_SIZE / self._N) ** 2, _MOST_ADAPTING) * unadapted
        self._state, self._target = state, target
        is_plain = state == "S-On" and not (model.extensions or model.unequal)
        self.is_known = bool(self._swing) and is_plain and law.sampling == "stratified"
        """Whether `factor` is good enough to correct a rate, from the age `searched_from` on."""

    @property
    def drifting(self) -> int:
        """How many oscillators of a typical draw are not locked to the field."""
        law = self._model.frequencies
        field = infinite_field(law, np.array([self.k]))
        return int(np.sum(np.abs(law.quantiles(self._N) - field.Omega) > self.k * field.r_theta))

    @property
    def settling(self) -> float:
        """The age from which the rate of exits counts as having reached its lasting value."""
        return max(self._pairing_time(), self.adapting_time, self._threshold_time)

    @property
    def searched_from(self) -> float:
        """The age from which a rate of exits can give the lasting one."""
        if not self.is_known:
            return self.settling
        rate = predicted_rate(self._model)
        rate = _DEEP if rate is None else min(max(rate, 1e-300), _DEEP)
        return self._pairing_time(_EXCESS_TAKEN_OUT / math.log(rate, _DEEP))

    @property
    def _threshold_time(self) -> float:
        """How long a draw of unequal thresholds takes to forget the k of its solved start.

        That k is the one for infinitely many thresholds, and can be above 0 even in I-Off.
        """
        model = self._model
        if not model.unequal or model.extensions:
            return 0.0
        k = _coupling(model, "I-Off") if self._state == "I-Off" else 0
        locking = _LOCKING * self._N / k if k > _NOTABLE_K else 0
        taus = _THRESHOLD_TAUS * model.tau if math.isfinite(model.tau) else 0
        return float(math.ceil(max(taus, locking)))

    def run_time(self, switches_differ: bool = False) -> float:
        """Find for how long a run must age, if it begins from a rough guess at the state."""
        adapts = self._adapts or (switches_differ and math.isfinite(self._model.tau))
        taus = _RUN_TAUS * self._model.tau if adapts else 0
        return GUIDED + max(self._pairing_time(), math.ceil(taus), _LEAST_RUN)

    def _pairing_time(self, left: float = _EXCESS_LEFT) -> float:
        """Find by what age neighbours in frequency have only this much of the excess `left`."""
        model, law = self._model, self._model.frequencies
        # Without a density, it is about the time in which two equal frequencies lock.
        drifts = self.k and (law.values or law.scale) and law.distribution != "uniform"
        least = self._N / self.k if drifts and not self._swing else 0
        if layer := model.oscillator_graph:
            least = _MIXED if layer.graph in _WELL_MIXED else _CLUSTERED
        elif model.noise:
            least = min(least, self._memory)
        rungs = (float(rung * 10**power) for power in itertools.count() for rung in _RUNGS)
        ages = itertools.chain(_POOLED_RUNGS if model.noise or layer else (), rungs)
        return next(age for age in ages if age >= least and self._pairing(age) <= left)

    @property
    def _memory(self) -> float:
        """For how long two drifting oscillators keep their difference in phase."""
        if self._model.oscillator_graph:  # Their neighbours jostle them at once.
            return 0.0
        return 1 / (2 * self._model.noise) if self._model.noise else math.inf

    @property
    def adapting_time(self) -> float:
        """How long k must be free to move, as far as chaos allows. It is 0 if k does not move."""
        if not self._adapts:
            return 0.0
        taus = _POOLED_TAUS[self._target]
        if self._adapting:
            taus = _DECAY_TAUS[self._target] * math.log(self._adapting / _ADAPTING_LEFT)
            taus = min(max(taus, _FEWEST_TAUS[self._target]), _MOST_TAUS)
        return float(math.ceil(taus * self._model.tau))

    def factor(self, rate: float, ages: Floats, hold: float = 0.0) -> float:
        """Estimate by what factor a `rate`, measured evenly over `ages`, exceeds the lasting rate.

        Until the age `hold`, k could not adapt. The correlations between neighbours in frequency
        change the variance only if the frequencies are stratified.
        """
        excess = self._pairing(ages) * (self._model.frequencies.sampling == "stratified")
        if self._adapting:
            taus = (ages - hold) / self._model.tau
            excess += self._adapting * np.exp(-taus / _DECAY_TAUS[self._target])
        return rate_factor(self._model, rate, 1 + excess)

    def _pairing(self, ages: ArrayLike) -> Floats:
        """Give the excess at each age that neighbours in frequency have yet to remove."""
        if not (self._swing and self._swing.reach and self._memory):
            return np.zeros(np.shape(ages))
        excess = self._swing.young_variance(self._N, ages) / self._swing.variance - 1
        return np.asarray(excess * np.exp(-np.asarray(ages) / self._memory))


def _coupling(model: Model, state: str) -> float:
    """Give the mean k in a `state` at infinite size, or a guess for an extension of the model."""
    if model.extensions:
        return model.K * USUAL_R_X[state]
    try:
        return 0.0 if absence(model, state) else model.K * steady_state(model, state).r_x
    except InputError:  # The solver has failed, which any run of the model will say.
        return model.K * USUAL_R_X[state]


def surely_aged(model: Model, state: str, age: float) -> bool:
    """Say, without solving for the state, that no ageing to speak of is left at this `age`."""
    return age * model.K >= 2 * model.sizes[0] and (state != "S-P" or age >= _MOST_TAUS * model.tau)


def height_of(model: Model, rate: float) -> float:
    """Find the z that a normal number, drawn once in each period, exceeds at this `rate`."""
    period = 2 * math.pi / max(abs(model.frequencies.median), 1)
    return float(-scipy.special.ndtri(min(rate * period, 0.4)))


def in_words(factor: float) -> str:
    """Describe the error of a rate that is `factor` times the true one, for a message."""
    rounded = float(f"{max(factor, 1 / factor):.2g}")
    return f"too {'high' if factor > 1 else 'low'} by a factor of about {rounded:g}"


def rate_factor(model: Model, rate: float, variances: Floats) -> float:
    """Find by what factor a `rate` rises if the fluctuations' variance is multiplied.

    Each of the multiples in `variances` holds for an equal share of the time.
    """
    z = height_of(model, rate) * math.sqrt(np.mean(variances))
    log_tails = scipy.special.log_ndtr(-z / np.sqrt(variances))
    return float(np.exp(log_tails - scipy.special.log_ndtr(-z)).mean())
