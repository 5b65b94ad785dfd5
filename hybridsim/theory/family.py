"""A family of models along one key, and Newton's method for its periodic states.

An *orbit* is a fixed point of `ReducedSystem` at some value of the key. Its *place* is the mean of
r_x, the mean of r_θ and a coordinate for that value. Distances along a branch are between places.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridsim.config.schema import Model
from hybridsim.model.records import Floats
from hybridsim.model.system import PARAMETERS
from hybridsim.theory.keys import SHIFTING, Ends, scale_of_x, with_value
from hybridsim.theory.reduced_system import ReducedSystem, Turn

R_X, R_THETA, COORDINATE = -3, -2, -1
"""Where the three parts of its place are, at the end of an orbit's vector."""

INCOHERENT = 1e-3
"""A synchronised branch ends at this r_θ, which is within about its square of the true end."""

_E_FOLDS = 8.0  # of a large value, in one unit of the coordinate
_FURTHEST = 4.0
_NUDGE = 1e-5  # of the coordinate, for a derivative
_CONVERGED = 1e-6
_LONGEST_MOVE = 0.2  # of Newton's method, as a share of the scale of x


class Orbit(NamedTuple):
    """A periodic state of the infinite system. `kind` names the bifurcation that it is at."""

    vector: Floats  # the state, and then the place
    value: float  # of the key
    shifts: NDArray[np.complex128]  # the map's eigenvalues less 1, the least stable first
    growth: Floats  # the rate at which each of those modes grows
    period: float
    parts: int  # of the period, of which the map spans one
    crossings: int
    tangent: Floats  # to the branch, with a length of 1 between places
    kind: str | None = None
    is_lost: bool = False  # whether its branch is stable here, and could be followed no further

    @property
    def state(self) -> Floats:
        return self.vector[:R_X]

    @property
    def place(self) -> list[float]:
        return self.vector.tolist()[R_X:]  # type: ignore[no-any-return]

    @property
    def r_x(self) -> float:
        return float(self.vector[R_X])

    @property
    def r_theta(self) -> float:
        return float(self.vector[R_THETA])

    @property
    def multipliers(self) -> NDArray[np.complex128]:
        """The factors by which its modes grow in a period."""
        return (1 + self.shifts) ** self.parts

    def frequency(self, mode: int) -> float:
        """Give the angular frequency of one of its modes."""
        return abs(float(np.angle(1 + self.shifts[mode]))) * self.parts / self.period

    @property
    def unstable_modes(self) -> int:
        return int(np.count_nonzero(self.growth > 0))


class Grazes(Exception):
    """Newton's method has met a state in which x crosses zero another number of times."""


class Family:
    """The models that differ from `model` in `key`. Threads must not share one.

    The coordinate is linear in the key's value near zero, and logarithmic further out. `least` is
    the value nearest to zero that is wanted.
    """

    def __init__(self, model: Model, key: str, least: float) -> None:
        self.model, self.key = model, key
        self._longest_move = _LONGEST_MOVE * (scale := scale_of_x(model))
        self.scale = scale if key in SHIFTING else least
        self._system: ReducedSystem | None = None
        self._value = math.nan
        # The kernel differentiates by its own parameters. Other keys change its tables.
        self._is_parameter = key in PARAMETERS and not (key == "K" and model.frequencies.values)

    def coordinate(self, value: float) -> float:
        """Give the coordinate of a value of the key."""
        return math.asinh(value / self.scale) / _E_FOLDS

    def value(self, coordinate: float) -> float:
        """Give the value of the key at a coordinate."""
        return self.scale * math.sinh(_E_FOLDS * coordinate)

    def values(self, ends: Ends, count: int) -> list[float]:
        """Spread some values of the key between two `ends`, evenly in the coordinate."""
        first, last = map(self.coordinate, ends)
        return list(map(self.value, np.linspace(first, last, count)))

    def system(self, value: float) -> ReducedSystem:
        """Give the map at a value of the key. It serves only until the next call."""
        if not self._system or not (self._is_parameter or value == self._value):
            self._system, self._value = self.fresh_system(value), value
        if self._is_parameter:
            self._system.set(self.key, value, _E_FOLDS * math.hypot(value, self.scale))
        return self._system

    def fresh_system(self, value: float, **options: float) -> ReducedSystem:
        """Make the map at a value of the key, for the caller to keep."""
        model = with_value(self.model, self.key, value)
        return ReducedSystem(model, self.key != "phase_lags.width", **options)

    def solve(
        self, guess: Floats, normal: Floats, crossings: int | None = None, rounds: int = 7
    ) -> Orbit | None:
        """Find the orbit whose place differs from that of `guess` at right angles to `normal`.

        Gives None if Newton's method fails. Raises `Grazes` if it leaves the states that have so
        many `crossings`.
        """
        vector, size = guess.copy(), len(guess)
        matrix, residual = np.zeros((size, size)), np.zeros(size)
        matrix[-1, R_X:], matrix[-3, R_X], matrix[-2, R_THETA] = normal, -1, -1
        for _ in range(rounds):
            if not (turn := self._turn(vector, 0.0, jacobian=True)):
                return None
            if crossings not in (None, turn.crossings):
                raise Grazes
            residual[:R_X], residual[R_X:-1] = turn.change, turn.means
            matrix[:-1, :R_X], matrix[:-1, -1] = turn.jacobian[:, :-1], turn.jacobian[:, -1]
            if not self._is_parameter:
                matrix[:-1, -1] = self._by_coordinate(vector, residual[:-1], turn.crossings)
            residual[R_X:-1] -= vector[R_X:COORDINATE]
            residual[-1] = normal @ (vector[R_X:] - guess[R_X:])
            try:
                inverse = np.linalg.inv(matrix)
            except np.linalg.LinAlgError:
                return None
            if not (moved := np.abs(move := inverse @ residual).max()) < math.inf:
                return None
            vector -= move * min(1, max(0.3, self._longest_move) / (moved or 1))
            if moved < _CONVERGED:
                return self._orbit(vector, turn, np.array(inverse[:, -1], float))
        return None

    def between(self, first: Orbit, second: Orbit, share: float) -> Orbit | None:
        """Find the orbit that lies a `share` of the way between two neighbours on a branch."""
        chord = second.vector - first.vector
        return self.solve(first.vector + share * chord, chord[R_X:] / distance(first, second))

    def _turn(self, vector: Floats, nudge: float, jacobian: bool = False) -> Turn | None:
        coordinate = vector[COORDINATE] + nudge
        if not (-_FURTHEST if self.key in SHIFTING else 0) < coordinate < _FURTHEST:
            return None
        return self.system(self.value(coordinate)).turn(vector[:R_X], jacobian)

    def _by_coordinate(self, vector: Floats, found: Floats, crossings: int) -> Floats | float:
        """Differentiate by the coordinate, on a side where x does not graze zero."""
        for nudge in (_NUDGE, -_NUDGE):
            if (turn := self._turn(vector, nudge)) and turn.crossings == crossings:
                return np.asarray((np.concatenate([turn.change, turn.means]) - found) / nudge)
        return 0.0

    def _orbit(self, vector: Floats, turn: Turn, tangent: Floats) -> Orbit:
        value = self.value(vector[COORDINATE])
        system = self.system(value)
        shifts = np.linalg.eigvals(system.shift_matrix(turn)).astype(complex)
        growth = np.log1p(np.maximum((shifts * (2 + shifts.conj())).real, 1e-15 - 1))
        order = np.argsort(-growth, kind="stable")
        growth, tangent = growth[order] / (2 * turn.duration), tangent / math.hypot(*tangent[R_X:])
        timing = turn.duration * system.parts, system.parts
        return Orbit(vector, value, shifts[order], growth, *timing, turn.crossings, tangent)


def distance(first: Orbit, second: Orbit) -> float:
    """Measure how far apart the places of two orbits are."""
    return math.dist(first.place, second.place)
