"""All that the theory says of one model at infinite size."""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hybridsim.config.reader import read_model
from hybridsim.config.schema import Model
from hybridsim.errors import InputError
from hybridsim.model.records import Floats
from hybridsim.theory import synchrony
from hybridsim.theory.periodic import Branches, Periodic, longest_run
from hybridsim.theory.steady import least_K_x, steady_state

_UNEQUAL = "the closed forms need equal thresholds"
_REGIONS = {(False, False): "A", (False, True): "B", (True, True): "C", (True, False): "D"}


class Solution(NamedTuple):
    """One S-P state, as `InfiniteSystem.solutions` lists them.

    `r_x` is the mean share of the switches that are on, and `r_theta` the oscillators' order
    parameter. `stable` is the paper's criterion, that K_x rises with r_x along the branch.
    `attracting` also asks that the switches be stable while k stands still, as for a large tau.

    >>> [round(state.r_x, 2) for state in InfiniteSystem().solutions() if state.attracting]
    [0.62]
    """

    r_x: float
    r_theta: float
    stable: bool
    attracting: bool


class _Family(NamedTuple):
    """What the S-P curves depend on, besides eta."""

    distribution: str
    width: float
    center: float
    K: float
    K_theta: float
    lags: str


class InfiniteSystem:
    """The model as N and M go to infinity: its critical couplings, S-On and the S-P branches.

    The keywords are those of a config's `model`, with the same defaults. Bad keys or values raise
    `InputError`. A quantity that the theory does not give is None, and `note` says why.

    >>> system = InfiniteSystem(K_x=3.2, phase_lags="uniform")
    >>> round(system.K_x_1, 3), system.region
    (3.101, 'C')
    """

    def __init__(self, **model: Any) -> None:
        self._model = read_model(model).folded

    @property
    def lags(self) -> str | None:
        """Which S-P theory the phase lags fall under: "identical", "uniform" or None."""
        return self._family.lags or None

    @property
    def K_0(self) -> float | None:
        """The coupling above which the oscillators synchronise."""
        if self._model.frequencies.values or self._model.extensions:
            return None
        return synchrony.critical_coupling(self._family.distribution, self._family.width)

    def r_theta(self, k: ArrayLike) -> Floats:
        """The order parameter at each fixed coupling `k`, which is 0 up to `K_0`.

        Raises `InputError` for explicit frequencies, and beyond the paper's model.
        """
        if self.K_0 is None:
            remedy = "Change the model" if self._model.extensions else "Name a distribution"
            raise InputError(f"There is no r_theta(k): {self._no_on_theory}. {remedy}.")
        return synchrony.order_parameter(self._family.distribution, self._family.width, k)

    @property
    def K_x_1(self) -> float | None:
        """The K_x above which S-On exists, for any lags and thresholds."""
        if self._is_numerical:
            return least_K_x(self._model)
        return None if self._no_on_theory else self._model.eta + self._on_amplitude

    def on_x(self, t: ArrayLike, beta: ArrayLike = 0.0, psi: float = 0.0) -> Floats:
        """x(t) in S-On, after transients, for the lag `beta` and the mean phase `psi` at t = 0.

        `t` and `beta` are broadcast together. Raises `InputError` if `K_x_1` is None.
        """
        center = self._model.frequencies.center
        phase = center * np.asarray(t) + psi - math.atan(center) - np.asarray(beta)
        return np.asarray(self._on_level() + self._on_amplitude * np.sin(phase))

    def on_density(self, x: ArrayLike) -> Floats:
        """The density of x in S-On: over uniform lags, or over time for any one switch.

        The result has the shape of `x`. Raises `InputError` if `K_x_1` is None.
        """
        offset = np.asarray(x) - self._on_level()
        room = self._on_amplitude**2 - offset**2
        return np.asarray(1 / (np.pi * np.sqrt(np.where(room > 0, room, np.inf))))

    def branches(self) -> Branches | None:
        """The S-P solutions for every K_x, as arrays `r_x`, `K_x`, `stable` and `attracting`.

        They are in order of r_x, and mean what they do in a `Solution`. `K_x` is NaN where no
        solution has that r_x. The result is None if the model has no S-P theory.
        """
        return None if self._no_periodic_theory else _branches(self._family, self._model.eta)

    def solutions(self) -> list[Solution] | None:
        """The S-P states at this K_x, in order of r_x, or None if there is no S-P theory."""
        if (branches := self.branches()) is None:
            return None
        miss, found = branches.K_x - self._model.K_x, []
        for i in np.flatnonzero((miss[:-1] * miss[1:] < 0) | (miss[:-1] == 0)):
            share = miss[i] / (miss[i] - miss[i + 1])
            r_x = float(branches.r_x[i] + share * (branches.r_x[i + 1] - branches.r_x[i]))
            stable, r_theta = bool(miss[i + 1] > miss[i]), float(self.r_theta(self._model.K * r_x))
            found.append(Solution(r_x, r_theta, stable, stable and bool(branches.attracting[i])))
        return found

    @property
    def r_x_stable(self) -> float | None:
        """The mean r_x of the stable S-P state at this K_x."""
        if self._is_numerical:
            found = steady_state(self._model, "S-P")
            return None if isinstance(found, str) else found.k / self._model.K
        return max((state.r_x for state in self.solutions() or () if state.stable), default=None)

    @property
    def K_x_2(self) -> float | None:
        """The K_x at which the stable S-P branch begins."""
        return self._span("stable")[0]

    @property
    def K_x_3(self) -> float | None:
        """The K_x at which the stable S-P branch ends."""
        return self._span("stable")[1]

    @property
    def K_x_fast(self) -> float | None:
        """The K_x, at most `K_x_3`, above which S-P is lost when tau is large."""
        return self._span("attracting")[1]

    @property
    def eta_star(self) -> float | None:
        """The eta above which there is no stable S-P branch."""
        return None if self._no_periodic_theory else _eta_star(self._family)

    @property
    def region(self) -> str | None:
        """What is stable beside I-Off: nothing (A), S-P (B), S-P and S-On (C) or S-On (D)."""
        if self._is_numerical:
            off, on = (not isinstance(steady_state(self._model, s), str) for s in ("I-Off", "S-On"))
            return _REGIONS[on, self.r_x_stable is not None] if off else None
        if self._no_periodic_theory or self._model.eta <= 0 or self.K_x_1 is None:
            return None
        return _REGIONS[self._model.K_x > self.K_x_1, self.r_x_stable is not None]

    @property
    def note(self) -> str | None:
        """Why a quantity is None, or should be read with care."""
        if self._is_numerical:
            return "with unequal thresholds, only K_x_1 and the states at this K_x are solved for"
        if self._no_periodic_theory:
            return self._no_periodic_theory
        model, stable = self._model, [state for state in self.solutions() or () if state.stable]
        notes = {
            "no stable S-P branch at this eta": self.K_x_2 is None,
            "no stable S-P state at this K_x": self.K_x_2 is not None and not stable,
            "S-P is unstable here for large tau": stable and not stable[-1].attracting,
            "the folds do not merge at any eta": self.eta_star is None,
            "the regions assume eta > 0": model.eta <= 0,
            "S-P assumes a larger tau": model.tau < 10 * max(1, 1 / self._family.center),
        }
        return "; ".join(note for note, holds in notes.items() if holds) or None

    @property
    def _is_numerical(self) -> bool:
        """Whether unequal thresholds are all that stands in the way of the closed forms."""
        return self._no_on_theory == _UNEQUAL

    @cached_property
    def _no_on_theory(self) -> str | None:
        return no_on_theory(self._model)

    @property
    def _no_periodic_theory(self) -> str | None:
        if not self._no_on_theory and not self._family.lags:
            return "S-P theory covers only identical lags, and lags uniform on the circle"
        return self._no_on_theory or (None if self._model.K_theta else "no S-P at K_theta = 0")

    @cached_property
    def _family(self) -> _Family:
        law, model, lags = self._model.frequencies, self._model, self._model.phase_lags
        kind = ""
        if not lags.spread:
            kind = "identical"
        elif lags.distribution == "uniform" and math.isclose(lags.scale, math.pi, rel_tol=1e-3):
            kind = "uniform"
        return _Family(law.distribution, law.scale, abs(law.center), model.K, model.K_theta, kind)

    @cached_property
    def _on_amplitude(self) -> float:
        return float(_amplitude(self._family, np.array(1.0)))

    def _on_level(self) -> float:
        if self._no_on_theory:
            raise InputError(f"There is no S-On theory: {self._no_on_theory}. Change the model.")
        return self._model.K_x - self._model.eta

    def _span(self, flag: str) -> tuple[float | None, float | None]:
        """Give the range of K_x of the longest S-P branch that is "stable", or "attracting"."""
        branches = self.branches()
        if branches is None or (run := longest_run(getattr(branches, flag))) is None:
            return None, None
        return float(branches.K_x[run].min()), float(branches.K_x[run].max())


def system_of(model: Model, **changes: Any) -> InfiniteSystem:
    """Make the infinite system of a model that is checked already, with some values changed."""
    system = InfiniteSystem.__new__(InfiniteSystem)
    system._model = model.model_copy(update=changes).folded
    return system


def no_on_theory(model: Model) -> str | None:
    """Say why the closed forms do not describe a model's S-On, or give None if they do."""
    law = model.frequencies
    if model.extensions:
        return f"the theory does not apply to {model.extensions}"
    if law.values:
        return "explicit frequencies have no density"
    if math.isinf(model.tau):
        return "k does not adapt when tau is infinite"
    if synchrony.critical_coupling(law.distribution, law.scale) >= model.K:
        return "K is at most K_0, so the oscillators never synchronise"
    if not law.center:
        return "the mean phase does not turn at centre frequency 0"
    return _UNEQUAL if model.unequal else None


def _amplitude(family: _Family, r_x: Floats) -> Floats:
    """Give the swing V of x when the coupling is k = K r_x."""
    r_theta = synchrony.order_parameter(family.distribution, family.width, family.K * r_x)
    return family.K_theta * r_theta / math.hypot(1, family.center)


@lru_cache(16)
def _periodic(family: _Family) -> Periodic:
    r_x_min = synchrony.critical_coupling(family.distribution, family.width) / family.K
    period = 2 * math.pi / family.center if family.lags == "identical" else None
    return Periodic(lambda r_x: _amplitude(family, r_x), r_x_min, period)


@lru_cache(256)
def _branches(family: _Family, eta: float) -> Branches:
    branches = _periodic(family).branches(eta)
    for array in branches:
        array.flags.writeable = False  # They are shared through the cache.
    return branches


@lru_cache(256)
def _eta_star(family: _Family) -> float | None:
    return _periodic(family).eta_star()
