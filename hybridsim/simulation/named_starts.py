"""The starts that follow a recipe, by the name of their state."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from hybridsim.config.sampling import Purpose, Stream, sample
from hybridsim.model.records import Floats
from hybridsim.model.settings import Draws, broadcast
from hybridsim.simulation.starts import Start

Column = float | Floats
"""One number for all replicas, or an array of shape (replicas, 1)."""


class _Recipe(NamedTuple):
    r_theta: Column
    psi: Column
    k: Column
    x: Column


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

        def rows(values: Column, size: int) -> Floats:
            return broadcast(values, (len(replicas), size))

        given = initial.r_theta, initial.psi, self.k, None
        usual = self._recipe(stream(Purpose.START, 4))
        recipe = _Recipe(*(own if v is None else v for own, v in zip(usual, given, strict=True)))
        beta = sample(model.phase_lags, stream(Purpose.PHASE_LAGS, M))
        x = sample(initial.x, stream(Purpose.X, M)) if initial.x else self._x(recipe, beta)
        omega: Column = model.frequencies.center
        theta = recipe.psi
        if not model.infinite:
            omega = sample(model.frequencies, stream(Purpose.FREQUENCIES, N))
            own = stream(Purpose.THETA, N)
            theta = sample(initial.theta, own) if initial.theta else self._phases(recipe, own)
        k, r_theta = rows(recipe.k, 1)[:, 0], rows(recipe.r_theta, 1)[:, 0]
        return Draws(
            rows(omega, N), rows(theta, N), beta, rows(x, M), k, r_theta, np.zeros(len(k), int)
        )

    @abstractmethod
    def _recipe(self, stream: Stream) -> _Recipe:
        """Give the default ingredients. k counts only where `self.k` is None."""

    def _x(self, recipe: _Recipe, beta: Floats) -> Column:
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

    def _x(self, recipe: _Recipe, beta: Floats) -> Column:
        center = self._model.frequencies.median
        swing = self._model.K_theta * recipe.r_theta / math.hypot(1, center)
        return recipe.x + swing * np.sin(recipe.psi - math.atan(center) - beta)


class _Off(_Named):
    _K_SHARE = 0.0

    def _recipe(self, stream: Stream) -> _Recipe:
        return _Recipe(0.0, 0.0, 0.0, -self._model.eta)


class _Random(_Named):
    """Each replica draws its own ingredients, for a measurement of the basins."""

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
