"""How a row of angles makes the start of a trial, where the state has a closed form."""

import math
from typing import Protocol

import numpy as np

from hybridsim.methods.rare.moves import SHIFTS, TURN, Moves, folded
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.model.records import Array, Floats
from hybridsim.model.settings import Draws
from hybridsim.points.point import Point
from hybridsim.points.settled import Settled, drifted
from hybridsim.points.thresholds import offsets_of, with_offsets
from hybridsim.theory.locking import mean_sines
from hybridsim.theory.steady import steady_state

# Oscillators beyond this share of the field's reach drift, or do so whenever k dips.
_NEARLY_DRIFTING = 0.9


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


class SolvedStarts:
    """Each drifting oscillator has an angle for its phase.

    In S-P, or if switches differ, an exit takes a lasting push, and its rate depends on just where
    a few resonant frequencies lie. In I-Off it depends on those that are nearest to 0. Stratified
    ones then get a second angle, for their place in their stratum, and each search averages over
    the draws.
    """

    moves = SHIFTS

    def __init__(self, point: Point, replica: int) -> None:
        model, law, rare = point.model, point.model.frequencies, TrialSettings.of(point)
        own = range(replica, replica + 1)
        self._settled = settled = Settled(point.seed, model, point.state, own)
        shared = settled.draws(np.zeros((1, model.sizes[0])))
        if point.state == "I-Off":  # That x is of phases that all agree.
            shared = shared._replace(x=np.full(shared.x.shape, settled.level))
        if (offsets := offsets_of(point.seed, model, own)) is not None:
            shared = with_offsets(shared._replace(x=shared.x - offsets), offsets, model)
        if not (model.staggered or model.layers):
            shared = shared.with_one_switch()
        self._model, self._shared, self._middle = model, shared, rare.settling + rare.window / 2
        self._H, self._Omega = shared.k[0] * shared.r_theta[0], settled.field.Omega[0]
        resonant = point.state != "S-On" or model.staggered
        self._redrawn = resonant and law.is_random and law.sampling == "stratified"
        free = settled.drifting[0]
        if self._redrawn:
            free = np.abs(shared.omega[0] - self._Omega) >= _NEARLY_DRIFTING * self._H
        self._free, self.drifting = np.flatnonzero(free), int(settled.drifting.sum())
        self.size = len(self._free) * (1 + self._redrawn)
        self.mean_input = model.K_x * shared.k[0] / model.K if model.K else 0.0

    @property
    def has_state(self) -> bool:
        return bool(self._settled.has_state[0])

    @property
    def has_periodic_state(self) -> bool:
        return not isinstance(steady_state(self._model, "S-P"), str)

    def draws(self, angles: Array) -> Draws:
        free, draws = self._free, self._shared.repeated(len(angles))
        phases, own = angles[:, : len(free)] * (2 * math.pi / TURN), self._shared.omega[:, free]
        if self._redrawn:
            shares = (free + folded(angles[:, len(free) :])) / draws.omega.shape[1]
            own = self._model.frequencies.quantile(shares)
            draws = draws._replace(omega=self._with_free(draws.omega, own))
            # Angles are those in mid-window, so a move of a frequency leaves the phase there alone.
            nu = own - self._Omega
            phases -= np.copysign(np.sqrt(np.maximum(nu * nu - self._H**2, 0)), nu) * self._middle
        drifting, sines = mean_sines(own, draws.k[0], self._settled.field)
        theta = self._settled.psi + np.where(drifting, drifted(sines, phases), np.arcsin(sines))
        return draws._replace(theta=self._with_free(draws.theta, theta))

    def _with_free(self, shared: Floats, own: Floats) -> Floats:
        values = shared.copy()
        values[:, self._free] = own
        return values
