"""How replicas begin: their frequencies, lags and thresholds, and the named initial states."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybridsim.config.distributions import (
    Distribution,
    Purpose,
    Stream,
    noise_key,
    sample,
    shuffled,
    unpaired,
)
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case, Model
from hybridsim.model.records import Floats
from hybridsim.model.settings import Draws, Schedules, broadcast
from hybridsim.theory.thresholds import r_x_range

INGREDIENTS = ("r_theta", "psi", "theta", "k", "s", "x")
"""The keys of `initial` that replace an ingredient of a named start."""
_Column = float | Floats
"""One number for all replicas, or an array of shape (replicas, 1)."""


class Start(ABC):
    """How the replicas of one case begin. Under frequency feedback, s starts where k/K would."""

    def __init__(self, case: Case, seed: int) -> None:
        self._model, self._initial, self._seed = case.model, case.initial, seed
        on_frequency = case.model.feedback == "frequency"
        self._K = 1.0 if on_frequency else case.model.K
        self._given_k = case.initial.s if on_frequency else case.initial.k
        self._schedule = case.schedule

    @property
    @abstractmethod
    def k(self) -> float | None:
        """k(0), or None if each replica draws its own, or if it is solved for."""

    @property
    def absence(self) -> str | None:
        """Why the model has no such state to start in, if so."""
        return None

    @property
    def lingering(self) -> float:
        """For how long a replica can stay in the state, although its draw lacks it."""
        return 0.0

    def lacks_state(self, replica: range) -> bool:
        """Whether the draw of one replica is known to lack the state that it starts in."""
        return False

    def conflicts(self) -> Iterator[Fault]:
        """Find what in the case this kind of start cannot go with."""
        yield from ()

    @property
    def differs(self) -> bool:
        """Whether each replica draws something of its own."""
        model, initial = self._model, self._initial
        frequencies = None if model.infinite else model.frequencies
        given = frequencies, model.phase_lags, model.eta_offsets, initial.theta, initial.x
        laws = [law for law in given if law]
        if model.layers and any(law.comes_in_order and law.draw is None for law in laws):
            return True  # Each replica shuffles them over the nodes in its own way.
        return any(law.is_random for law in laws) or self._state_differs()

    def draws(self, replicas: range) -> Draws:
        """Draw everything that is random about `replicas`, but for their graphs."""
        draws = self._in_order(replicas)
        if self._model.noise:
            draws = draws._replace(noise_key=np.array([noise_key(self._seed, i) for i in replicas]))
        draws = self._shuffled(draws, replicas) if self._model.layers else draws
        if (offsets := offsets_of(self._seed, self._model, replicas)) is None:
            return draws
        if self._x_is_on_orbit:
            draws = draws._replace(x=draws.x - offsets)
        return with_offsets(draws, offsets, self._model, self._schedule.knots)

    @property
    def _x_is_on_orbit(self) -> bool:
        """Whether x starts where its threshold would have it, and so moves with an offset."""
        return not self._initial.x

    @abstractmethod
    def _state_differs(self) -> bool:
        """Whether replicas differ even if they share the values of all their laws."""

    @abstractmethod
    def _in_order(self, replicas: range) -> Draws:
        """Draw as for nodes that are all alike, and have the threshold eta."""

    def _shuffled(self, draws: Draws, replicas: range) -> Draws:
        """Spread over the graph any values that come in order, and would follow its numbering."""
        model, initial = self._model, self._initial

        def mixed(values: Floats, law: Distribution | None, purpose: Purpose) -> Floats:
            stream = Stream(self._seed, purpose, values.shape[1], replicas)
            return shuffled(values, law, stream) if law else values

        of_lags = model.phase_lags, Purpose.PHASE_LAGS
        return draws._replace(
            omega=mixed(draws.omega, model.frequencies, Purpose.FREQUENCIES),
            theta=mixed(draws.theta, initial.theta, Purpose.THETA),
            beta=mixed(draws.beta, *of_lags),
            x=mixed(draws.x, initial.x, Purpose.X) if initial.x else mixed(draws.x, *of_lags),
        )


def offsets_of(seed: int, model: Model, replicas: range) -> Floats | None:
    """Draw what each switch adds to eta, (R, M), or give None if the model has no offsets.

    Values that come in order must not follow the lags, or a graph.
    """
    if not (law := model.eta_offsets):
        return None
    stream = Stream(seed, Purpose.ETA_OFFSETS, model.sizes[1], replicas)
    offsets = sample(law, stream)
    if model.layers:
        return shuffled(offsets, law, stream)
    return unpaired(offsets) if law.comes_in_order and model.phase_lags.comes_in_order else offsets


def with_offsets(
    draws: Draws, offsets: Floats, model: Model, paths: Schedules | None = None
) -> Draws:
    """Add `offsets` to some draws, with the range of r_x that they leave."""
    if not model.unequal:
        return draws._replace(eta_offsets=offsets)
    distinct = offsets if offsets.strides[0] else offsets[:1]
    ranges = np.broadcast_to(r_x_range(distinct, model, paths), (len(offsets), 2))
    return draws._replace(eta_offsets=offsets, r_x_range=ranges)


class _Recipe(NamedTuple):
    r_theta: _Column
    psi: _Column
    k: _Column
    x: _Column


class _Named(Start):
    """A start from a recipe, any of whose ingredients the config can replace."""

    _K_SHARE: float

    @property
    def k(self) -> float | None:
        return self._K * self._K_SHARE if self._given_k is None else self._given_k

    def _state_differs(self) -> bool:
        return not (self._model.infinite or self._initial.theta or self._initial.r_theta == 1)

    def _in_order(self, replicas: range) -> Draws:
        model, initial, (N, M) = self._model, self._initial, self._model.sizes

        def stream(purpose: Purpose, size: int) -> Stream:
            return Stream(self._seed, purpose, size, replicas)

        def rows(values: _Column, size: int) -> Floats:
            return broadcast(values, (len(replicas), size))

        given = initial.r_theta, initial.psi, self.k, None
        usual = self._recipe(stream(Purpose.START, 4))
        recipe = _Recipe(*(own if v is None else v for own, v in zip(usual, given, strict=True)))
        beta = sample(model.phase_lags, stream(Purpose.PHASE_LAGS, M))
        x = sample(initial.x, stream(Purpose.X, M)) if initial.x else self._x(recipe, beta)
        omega: _Column = model.frequencies.center
        theta = recipe.psi
        if not model.infinite:
            omega = sample(model.frequencies, stream(Purpose.FREQUENCIES, N))
            own = stream(Purpose.THETA, N)
            theta = sample(initial.theta, own) if initial.theta else self._phases(recipe, own)
        k, r_theta = rows(recipe.k, 1)[:, 0], rows(recipe.r_theta, 1)[:, 0]
        noise_keys = np.zeros(len(k), int)
        return Draws(rows(omega, N), rows(theta, N), beta, rows(x, M), k, r_theta, noise_keys)

    @abstractmethod
    def _recipe(self, stream: Stream) -> _Recipe:
        """Give the default ingredients. k counts only where `self.k` is None."""

    def _x(self, recipe: _Recipe, beta: Floats) -> _Column:
        return recipe.x

    def _phases(self, recipe: _Recipe, stream: Stream) -> Floats:
        """Draw from the wrapped Cauchy law, whose order parameter is r_theta.

        It lies on the Ott–Antonsen manifold, so the start brings no transient of its own.
        """
        narrowing, offset = (1 - recipe.r_theta) / (1 + recipe.r_theta), stream.uniform() - 0.5
        return np.asarray(recipe.psi + 2 * np.arctan(narrowing * np.tan(np.pi * offset)))


class _On(_Named):
    """The paper's start in S-On, with phases uniform on [0, 1]."""

    _K_SHARE, _x_is_on_orbit = 1.0, False

    def _recipe(self, stream: Stream) -> _Recipe:
        return _Recipe(2 * math.sin(0.5), 0.5 if self._initial.r_theta is None else 0.0, 0.0, 3.0)

    def _phases(self, recipe: _Recipe, stream: Stream) -> Floats:
        if self._initial.r_theta is None:
            return recipe.psi + (stream.uniform() - 0.5)
        return super()._phases(recipe, stream)


class _Periodic(_Named):
    """S-P starts on the switches' orbit for a mean r_x of 0.625, at the crest of x.

    The synchrony, and k with it, start a little above their settled values: a wider swing of x
    widens the basin.
    """

    _K_SHARE = 0.75

    def _recipe(self, stream: Stream) -> _Recipe:
        model = self._model
        crest = model.phase_lags.median + math.atan(model.frequencies.median) + math.pi / 2
        return _Recipe(0.75, crest, 0.0, model.K_x * 0.625 - model.eta)

    def _x(self, recipe: _Recipe, beta: Floats) -> _Column:
        center = self._model.frequencies.median
        swing = self._model.K_theta * recipe.r_theta / math.hypot(1, center)
        return recipe.x + swing * np.sin(recipe.psi - math.atan(center) - beta)


class _Off(_Named):
    _K_SHARE = 0.0

    def _recipe(self, stream: Stream) -> _Recipe:
        return _Recipe(0.0, 0.0, 0.0, -self._model.eta)


class _Random(_Named):
    """A start whose ingredients each replica draws itself, for a measurement of the basins."""

    @property
    def k(self) -> float | None:
        return self._given_k

    def _state_differs(self) -> bool:
        initial = self._initial
        phases_open = not initial.theta and None in (initial.r_theta, initial.psi)
        return phases_open or self.k is None or not initial.x or super()._state_differs()

    def _recipe(self, stream: Stream) -> _Recipe:
        r_theta, psi, k, x = stream.uniform().T[:, :, None]
        # x covers the switches' two resting levels, −η and K_x − η, and 1 beyond each.
        x = x * (self._model.K_x + 2) - self._model.eta - 1
        return _Recipe(r_theta, 2 * np.pi * psi, self._K * k, x)


NAMED: dict[str, type[Start]] = {"S-On": _On, "S-P": _Periodic, "I-Off": _Off, "random": _Random}
