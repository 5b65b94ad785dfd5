"""What every kind of start offers: the frequencies, lags and initial states of its replicas."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from hybridsim.config.faults import Fault
from hybridsim.config.sampling import Purpose, Stream, noise_key, shuffled
from hybridsim.config.schema import Case
from hybridsim.model.records import Floats
from hybridsim.model.settings import Draws
from hybridsim.simulation.thresholds import offsets_of, with_offsets

INGREDIENTS = ("r_theta", "psi", "theta", "k", "s", "x")
"""The keys of `initial` that replace a part of a named start."""


class Start(ABC):
    """How the replicas of one case begin. Under frequency feedback, s starts where k/K would."""

    def __init__(self, case: Case, seed: int) -> None:
        self._model, self._initial, self._seed = case.model, case.initial, seed
        on_frequency = case.model.feedback == "frequency"
        self._K = 1.0 if on_frequency else case.model.K
        self._given_k = case.initial.s if on_frequency else case.initial.k
        self._laws = {
            Purpose.FREQUENCIES: None if case.model.infinite else case.model.frequencies,
            Purpose.THETA: case.initial.theta,
            Purpose.PHASE_LAGS: case.model.phase_lags,
            Purpose.X: case.initial.x,
            Purpose.ETA_OFFSETS: case.model.eta_offsets,
        }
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
        """Whether the draw of one replica is known to lack it."""
        return False

    def conflicts(self) -> Iterator[Fault]:
        """Find what in the case this kind of start cannot go with."""
        yield from ()

    @property
    def differs(self) -> bool:
        """Whether each replica draws something of its own."""
        laws = [law for law in self._laws.values() if law]
        shuffled = self._model.layers and any(
            law.comes_in_order and law.draw is None for law in laws
        )
        return bool(shuffled) or any(law.is_random for law in laws) or self._state_differs()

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
        """Values that come in order would follow the graph's numbering, so spread them over it."""

        def mixed(values: Floats, purpose: Purpose) -> Floats:
            law, stream = (
                self._laws[purpose],
                Stream(self._seed, purpose, values.shape[1], replicas),
            )
            return shuffled(values, law, stream) if law else values

        return draws._replace(
            omega=mixed(draws.omega, Purpose.FREQUENCIES),
            theta=mixed(draws.theta, Purpose.THETA),
            beta=mixed(draws.beta, Purpose.PHASE_LAGS),
            x=mixed(draws.x, Purpose.X if self._initial.x else Purpose.PHASE_LAGS),
        )
