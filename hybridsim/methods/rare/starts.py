"""From a trial's angles to its start.

Each drifting oscillator has an angle for its phase. In S-P, or with spread lags, an exit takes a
lasting push, and its rate depends on just where a few resonant frequencies lie. Stratified ones
then get a second angle, for their place in their stratum, and each search averages over the draws.
"""

import math

import numpy as np

from hybridsim.methods.rare.moves import TURN, folded
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.model.records import Array, Floats
from hybridsim.model.settings import Draws
from hybridsim.points.point import Point
from hybridsim.points.settled import Settled, drifted
from hybridsim.theory.locking import mean_sines

# Oscillators beyond this share of the field's reach drift, or do so whenever k dips.
_NEARLY_DRIFTING = 0.9


class TrialStarts:
    """The starts of one replica's trials, each of which has `size` angles."""

    def __init__(self, point: Point, replica: int) -> None:
        model, law, rare = point.model, point.model.frequencies, TrialSettings.of(point)
        self.settled = Settled(point.seed, model, point.state, range(replica, replica + 1))
        shared = self.settled.draws(np.zeros((1, model.sizes[0])))
        if not (model.phase_lags.spread or model.layers):  # The switches move as one.
            shared = shared._replace(beta=shared.beta[:, :1], x=shared.x[:, :1])
        self._law, self._shared, self._middle = law, shared, rare.settling + rare.window / 2
        self._H, self._Omega = shared.k[0] * shared.r_theta[0], self.settled.field.Omega[0]
        resonant = point.state == "S-P" or model.phase_lags.spread
        self._redrawn = resonant and law.is_random and law.sampling == "stratified"
        free = self.settled.drifting[0]
        if self._redrawn:
            free = np.abs(shared.omega[0] - self._Omega) > _NEARLY_DRIFTING * self._H
        self._free = np.flatnonzero(free)
        self.size = len(self._free) * (1 + self._redrawn)

    def draws(self, angles: Array) -> Draws:
        count, free = len(angles), self._free
        draws = Draws._make(np.broadcast_to(row, (count, *row.shape[1:])) for row in self._shared)
        phases, own = angles[:, : len(free)] * (2 * math.pi / TURN), self._shared.omega[:, free]
        if self._redrawn:
            own = self._law.quantile((free + folded(angles[:, len(free) :])) / draws.omega.shape[1])
            draws = draws._replace(omega=self._with_free(draws.omega, own))
            # Angles are those in mid-window, so a move of a frequency leaves the phase there alone.
            nu = own - self._Omega
            phases -= np.copysign(np.sqrt(np.maximum(nu * nu - self._H**2, 0)), nu) * self._middle
        drifting, sines = mean_sines(own, draws.k[0], self.settled.field)
        theta = self.settled.psi + np.where(drifting, drifted(sines, phases), np.arcsin(sines))
        return draws._replace(theta=self._with_free(draws.theta, theta))

    def _with_free(self, shared: Floats, own: Floats) -> Floats:
        values = shared.copy()
        values[:, self._free] = own
        return values
