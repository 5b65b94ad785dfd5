"""All that the theory says of one model at infinite size."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hybridsim.arguments import check_choice
from hybridsim.config.distributions import Distribution
from hybridsim.config.reader import read_model
from hybridsim.config.schema import Model
from hybridsim.errors import InputError
from hybridsim.model.records import Flags, Floats
from hybridsim.theory import synchrony
from hybridsim.theory.keys import LONGEST_TAU
from hybridsim.theory.periodic import Branches, Periodic, longest_run
from hybridsim.theory.steady import UNSOLVED, absence, diagram_of, is_doubtful

if TYPE_CHECKING:
    from hybridsim.theory.family import Orbit

_REGIONS = {(False, False): "A", (False, True): "B", (True, True): "C", (True, False): "D"}


class Solution(NamedTuple):
    """One S-P state of the paper's closed forms, as `InfiniteSystem.solutions` lists them.

    `r_x` is the mean share of the switches that are on, and `r_theta` the oscillators' order
    parameter. `stable` is the paper's criterion, that K_x rises with r_x along the branch.
    `attracting` also asks that no mode grow when tau is large.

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
        """Which of the paper's closed forms the lags fall under: "identical", "uniform" or None."""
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
        if self._unsolvable:
            return None
        if not (model := self._model).unequal:
            field = synchrony.infinite_field(model.frequencies, np.array([model.K]))
            return model.eta + float(field.swing(model.K_theta)[0])
        return next((own.ends[0].value for own in diagram_of(model).stable_pieces("S-On")), None)

    def on_x(self, t: ArrayLike, beta: ArrayLike = 0.0, psi: float = 0.0) -> Floats:
        """x(t) in S-On, after transients, for the lag `beta` and the mean phase `psi` at t = 0.

        `t` and `beta` are broadcast together. Raises `InputError` without a closed form.
        """
        center = self._model.frequencies.center
        phase = center * np.asarray(t) + psi - math.atan(center) - np.asarray(beta)
        return np.asarray(self._on_level() + self._on_amplitude * np.sin(phase))

    def on_density(self, x: ArrayLike) -> Floats:
        """The density of x in S-On: over uniform lags, or over time for any one switch.

        The result has the shape of `x`. Raises `InputError` without a closed form.
        """
        offset = np.asarray(x) - self._on_level()
        room = self._on_amplitude**2 - offset**2
        return np.asarray(1 / (np.pi * np.sqrt(np.where(room > 0, room, np.inf))))

    def branches(self) -> Branches | None:
        """The paper's S-P solutions, as arrays `r_x`, `K_x`, `stable` and `attracting`.

        They are in order of r_x, and mean what they do in a `Solution`. `K_x` is NaN where no
        solution has that r_x. The result is None if the model has no closed forms. They hold for
        an infinite tau, and `hybridsim.theory.branches` gives the branches at the model's own.
        """
        if not (curve := self.paper_curve()):
            return None
        r_x, K_x, stable = curve
        highest = max((own.r_x for own in self._slow._periodic_ends), default=0)
        return Branches(r_x, K_x, stable, stable & (r_x < highest))

    def paper_curve(self) -> tuple[Floats, Floats, Flags] | None:
        """The `r_x`, `K_x` and `stable` of `branches`, which need no solver."""
        return None if self._no_periodic_theory else _curve(self._family, self._model.eta)

    def solutions(self) -> list[Solution] | None:
        """The paper's S-P states at this K_x, in order of r_x, or None without closed forms."""
        if (branches := self.branches()) is None:
            return None
        miss, found = branches.K_x - self._model.K_x, []
        for i in np.flatnonzero((miss[:-1] * miss[1:] < 0) | (miss[:-1] == 0)):
            share = miss[i] / (miss[i] - miss[i + 1])
            r_x = float(branches.r_x[i] + share * (branches.r_x[i + 1] - branches.r_x[i]))
            stable, r_theta = bool(miss[i + 1] > miss[i]), float(self.r_theta(self._model.K * r_x))
            found.append(Solution(r_x, r_theta, stable, stable and bool(branches.attracting[i])))
        return found

    def multipliers(self, state: str = "S-P") -> NDArray[np.complex128] | None:
        """The factors by which the modes of a stable `state` grow in a period, the largest first.

        The result is None if the state is not stable here. Raises `InputError` for an unknown one.
        """
        check_choice("state", state, Literal["S-On", "S-P", "I-Off"])
        return orbit.multipliers if (orbit := self._stable_orbit(state)) else None

    @property
    def r_x_stable(self) -> float | None:
        """The mean r_x of the stable S-P state at this K_x and tau."""
        return orbit.r_x if (orbit := self._periodic_orbit) else None

    @property
    def K_x_low(self) -> float | None:
        """The K_x above which S-P is stable, at this tau."""
        return end.value if (end := self._end(0)) else None

    @property
    def K_x_high(self) -> float | None:
        """The K_x below which S-P is stable, at this tau."""
        return end.value if (end := self._end(1)) else None

    @property
    def low_kind(self) -> str | None:
        """The kind of bifurcation at `K_x_low`."""
        return end.kind if (end := self._end(0)) else None

    @property
    def high_kind(self) -> str | None:
        """The kind of bifurcation at `K_x_high`."""
        return end.kind if (end := self._end(1)) else None

    @property
    def K_x_2(self) -> float | None:
        """The K_x at which the paper's stable S-P branch begins, for an infinite tau."""
        return self._folds[0]

    @property
    def K_x_3(self) -> float | None:
        """The K_x at which the paper's stable S-P branch ends, for an infinite tau."""
        return self._folds[1]

    @property
    def K_x_fast(self) -> float | None:
        """The limit of `K_x_high` as tau grows. It is at most `K_x_3`."""
        return None if self._unsolvable else self._slow.K_x_high

    @property
    def eta_star(self) -> float | None:
        """The eta above which the paper's S-P has no stable branch, for an infinite tau."""
        return None if self._no_periodic_theory else _eta_star(self._family)

    @property
    def region(self) -> str | None:
        """What is stable beside I-Off: nothing (A), S-P (B), S-P and S-On (C) or S-On (D)."""
        if self._unsolvable or absence(model := self._model, "I-Off"):
            return None
        on = self._stable_orbit("S-On") if model.unequal else not absence(model, "S-On")
        is_sure = diagram_of(model).is_whole or (self._periodic_orbit and (on or not model.unequal))
        return _REGIONS[bool(on), bool(self._periodic_orbit)] if is_sure else None

    @property
    def note(self) -> str | None:
        """Why a quantity is None, or should be read with care."""
        if self._unsolvable:
            return self._unsolvable
        model, ends = self._model, self._periodic_ends
        is_whole, lacks_orbit = diagram_of(model).is_whole, not self._periodic_orbit
        modulated = is_whole and lacks_orbit and not absence(model, "S-P")
        notes = {
            UNSOLVED: not is_whole,
            "S-P is stable at no K_x": is_whole and not ends,
            "no stable S-P state at this K_x": is_whole and ends and lacks_orbit and not modulated,
            "S-P is unstable here, but lives on with a modulation": modulated,
            "S-P turns into S-On with no bifurcation": ends and not ends[1].kind,
            "there is no I-Off, which the regions assume": absence(model, "I-Off"),
            "listed frequencies have no density, so S-P is approximate": model.frequencies.values,
            self._no_periodic_theory: self._no_periodic_theory and not model.frequencies.values,
            "the paper's folds do not merge at any eta": not (
                self._no_periodic_theory or self.eta_star
            ),
        }
        return "; ".join(str(note) for note, holds in notes.items() if holds) or None

    @cached_property
    def _unsolvable(self) -> str | None:
        return unsolvable(self._model)

    def _stable_orbit(self, state: str) -> "Orbit | None":
        """Solve for a state at this K_x. Of several stable orbits, this gives the highest."""
        if self._unsolvable:
            return None
        orbits = diagram_of(self._model).orbits(state, self._model.K_x, only_stable=True)
        return orbits[-1] if orbits else None

    @cached_property
    def _periodic_orbit(self) -> "Orbit | None":
        return self._stable_orbit("S-P")

    @cached_property
    def _periodic_ends(self) -> "list[Orbit]":
        """The ends of the range in which S-P is stable. Of several, the one nearest to this K_x."""
        K_x = self._model.K_x
        pieces = [] if self._unsolvable else diagram_of(self._model).stable_pieces("S-P")
        ranges = (piece.ends for piece in pieces)
        return min(ranges, key=lambda own: max(own[0].value - K_x, K_x - own[1].value), default=[])

    def _end(self, side: int) -> "Orbit | None":
        """Give the lower (0) or the upper (1) end of S-P, unless the solver lost it on the way."""
        return next((own for own in self._periodic_ends[side:][:1] if not own.is_lost), None)

    @cached_property
    def _slow(self) -> "InfiniteSystem":
        return system_of(self._model, tau=LONGEST_TAU)

    @cached_property
    def _no_on_theory(self) -> str | None:
        return no_on_theory(self._model)

    @property
    def _no_periodic_theory(self) -> str | None:
        if not self._no_on_theory and not self._family.lags:
            return "the closed forms need identical lags, or lags that fill the circle"
        return self._no_on_theory or (
            None if self._model.K_theta else "there is no swing at K_theta = 0"
        )

    @cached_property
    def _family(self) -> _Family:
        law, model, lags = self._model.frequencies, self._model, self._model.phase_lags
        kind = ""
        if not lags.spread:
            kind = "identical"
        elif lags.fills_circle:
            kind = "uniform"
        return _Family(law.distribution, law.scale, abs(law.center), model.K, model.K_theta, kind)

    @cached_property
    def _on_amplitude(self) -> float:
        return float(_amplitude(self._family, np.array(1.0)))

    def _on_level(self) -> float:
        if self._no_on_theory:
            raise InputError(f"There is no S-On theory: {self._no_on_theory}. Change the model.")
        return self._model.K_x - self._model.eta

    @cached_property
    def _folds(self) -> tuple[float | None, float | None]:
        """The range of K_x of the longest branch that is stable by the paper's criterion."""
        if not (curve := self.paper_curve()) or not (run := longest_run(curve[2])):
            return None, None
        return float(curve[1][run].min()), float(curve[1][run].max())


def system_of(model: Model, **changes: Any) -> InfiniteSystem:
    """Make the infinite system of a model that is checked already, with some values changed."""
    system = InfiniteSystem.__new__(InfiniteSystem)
    system._model = model.model_copy(update=changes).folded
    return system


def unsolvable(model: Model, varied: Sequence[str] = ()) -> str | None:
    """Say why the theory has no synchronised states for a model, whatever its `varied` keys are."""
    law = model.frequencies
    if model.extensions:
        return f"the theory does not apply to {model.extensions}"
    if math.isinf(model.tau) and "tau" not in varied:
        return "k does not adapt when tau is infinite"
    if not ({"K", "frequencies.width"} & set(varied) or _synchronises(law, model.K)):
        return "K is at most K_0, so the oscillators never synchronise"
    if not law.median and "frequencies.center" not in varied:
        return "the mean phase does not turn at centre frequency 0"
    if is_doubtful(model, varied):
        return "listed frequencies have no density, and at a small tau the solver needs one"
    return None


def no_on_theory(model: Model) -> str | None:
    """Say why the closed forms do not describe a model's S-On, or give None if they do."""
    if model.frequencies.values and not model.extensions:
        return "explicit frequencies have no density"
    return unsolvable(model) or (
        "the closed forms need equal thresholds" if model.unequal else None
    )


def _synchronises(law: Distribution, K: float) -> bool:
    if law.values:
        return bool(synchrony.infinite_field(law, np.array([K])).r_theta[0])
    return synchrony.critical_coupling(law.distribution, law.scale) < K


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
def _curve(family: _Family, eta: float) -> tuple[Floats, Floats, Flags]:
    curve = _periodic(family).curve(eta)
    for array in curve:
        array.flags.writeable = False  # They are shared through the cache.
    return curve


@lru_cache(256)
def _eta_star(family: _Family) -> float | None:
    return _periodic(family).eta_star()
