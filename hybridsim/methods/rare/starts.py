"""How a row of angles makes the start of a trial, where the state has a closed form."""

import math
from typing import Protocol

import numpy as np

from hybridsim.methods.rare.moves import SHIFTS, TURN, Moves
from hybridsim.model.records import Array
from hybridsim.model.settings import Draws
from hybridsim.simulation.point import Point
from hybridsim.simulation.settled import Settled, drifted
from hybridsim.simulation.thresholds import offsets_of, with_offsets
from hybridsim.theory.steady import steady_state
from hybridsim.theory.synchrony import mean_sines


class TrialStarts(Protocol):
    """The starts of one replica's trials."""

    size: int
    """How many angles a trial has."""
    moves: Moves
    mean_input: float
    """What the switches give each other on average, in the state."""
    drifting: int
    """How many oscillators are not locked."""

    @property
    def has_state(self) -> bool:
        """Whether the replica's own draw has the state."""

    @property
    def has_periodic_state(self) -> bool:
        """Whether there is an S-P for an exit to end in."""

    def draws(self, angles: Array) -> Draws:
        """Make a start for each row of `angles`."""

    def ordinary(self, angles: Array) -> Draws:
        """Make starts likewise, but just as a direct run of the replica's draw would have them."""


class SolvedStarts:
    """Each drifting oscillator of the replica's own draw has an angle for its phase."""

    moves = SHIFTS

    def __init__(self, point: Point, replica: int) -> None:
        model, own = point.model, range(replica, replica + 1)
        self._settled = settled = Settled(point.seed, model, point.state, own)
        shared = settled.draws(np.zeros((1, model.sizes[0])))
        if point.state == "I-Off":  # That x is of phases that all agree.
            shared = shared._replace(x=np.full(shared.x.shape, settled.level))
        if (offsets := offsets_of(point.seed, model, own)) is not None:
            shared = with_offsets(shared._replace(x=shared.x - offsets), offsets, model)
        if not (model.staggered or model.layers):
            shared = shared.with_one_switch()
        self._model, self._shared, self._free = model, shared, np.flatnonzero(settled.drifting[0])
        self._sines = mean_sines(shared.omega[:, self._free], shared.k[0], settled.field)[1]
        self.size = self.drifting = len(self._free)
        self.mean_input = model.K_x * shared.k[0] / model.K if model.K else 0.0

    @property
    def has_state(self) -> bool:
        return bool(self._settled.has_state[0])

    @property
    def has_periodic_state(self) -> bool:
        return not isinstance(steady_state(self._model, "S-P"), str)

    def draws(self, angles: Array) -> Draws:
        draws, phases = self._shared.repeated(len(angles)), angles * (2 * math.pi / TURN)
        theta = draws.theta.copy()
        theta[:, self._free] = self._settled.psi + drifted(self._sines, phases)
        return draws._replace(theta=theta)

    ordinary = draws
