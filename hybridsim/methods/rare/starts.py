"""How a row of angles makes the start of a trial.

Where the state has a closed form, an angle is the phase of a drifting oscillator. Elsewhere,
snapshots of aged runs form a *pool*, which gives each oscillator the law of its phase from the mean
phase. The oscillator's angle picks a quantile of that law. With noise, the angle is also the key of
the oscillator's noise. Correlations between oscillators return while the trial settles.
"""

import math
from functools import cached_property
from typing import Protocol

import numpy as np

from hybridsim.config.distributions import noise_key
from hybridsim.methods.rare.settings import starts_paired
from hybridsim.methods.rare.subsets import REDRAWS, SHIFTS, TURN, Moves, as_angles
from hybridsim.model.records import Array, Floats
from hybridsim.model.settings import Draws
from hybridsim.simulation.aged_runs import AgedRuns, Run, best_of
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.layers import switch_gain
from hybridsim.simulation.point import Point
from hybridsim.simulation.settled import Settled, drifted
from hybridsim.simulation.starts import offsets_of, with_offsets
from hybridsim.theory.ageing import Ageing
from hybridsim.theory.drifters import Drifters
from hybridsim.theory.steady import absence
from hybridsim.theory.swing import Complexes
from hybridsim.theory.synchrony import mean_sines

_SNAPSHOTS, _SPAN = 512, 1600.0
# An angle is paired with neighbours so many places away. Each pass lets their pull reach further.
_APART, _PASSES = (2, 1), 2
_RADIANS = np.float32(2 * math.pi / TURN)  # An angle is far coarser than single precision.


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

    def paired(self, angles: Array) -> Array:
        """Give rows of independent `angles` any correlations that a trial is too short to form."""

    def draws(self, angles: Array) -> Draws:
        """Make a start for each row of `angles`."""

    def ordinary(self, angles: Array) -> Draws:
        """Make a start for each row of `angles`, just as a direct run of the draw would have it."""


class SolvedStarts:
    """The starts of a state with a closed form. Each drifting oscillator has an angle."""

    moves = SHIFTS

    def __init__(self, point: Point, replica: int) -> None:
        model, own = point.model, range(replica, replica + 1)
        self._settled = settled = Settled(point.seed, model, point.state, own)
        shared = settled.draws(np.zeros((1, model.sizes[0])))
        if point.state == "I-Off":  # That x is of phases that all agree.
            shared = shared._replace(x=np.full(shared.x.shape, settled.steady.level))
        if (offsets := offsets_of(point.seed, model, own)) is not None:
            shared = with_offsets(shared._replace(x=shared.x - offsets), offsets, model)
        if not (model.staggered or model.layers):
            shared = shared.with_one_switch()
        self._model, self._shared, self._free = model, shared, np.flatnonzero(settled.drifting[0])
        sines = mean_sines(shared.omega[:, self._free], settled.steady.field_k, settled.field)[1]
        self._sines = sines.astype(np.float32)
        self.size = self.drifting = len(self._free)
        self._holds_k = bool(point.case.rare.hold)
        self.mean_input = model.K_x * settled.steady.r_x
        self.lags = shared.beta[0] - model.phase_lags.median
        self._pairs = [self.drifters.pairs(apart) for apart in _APART if starts_paired(point.case)]

    @cached_property
    def drifters(self) -> Drifters:
        """The theory of the oscillators that have angles."""
        settled = self._settled
        return Drifters(self._model, settled.steady.field_k, self._shared.omega[0], settled.field)

    def turns(self, angles: Array, theta: Floats) -> Complexes:
        """Find the phasors by which a trial's `angles` have turned, once it has the phases `theta`.

        One more gives the phase of the swing, which is 0 at its crest.
        """
        start, locked = self.ordinary(angles[None]).theta[0], ~self._settled.drifting[0]
        swing = np.angle(np.exp(1j * (theta - start)[locked]).sum())
        crest = (
            self._settled.psi[0, 0] if locked.any() else self._model.phase_lags.median + np.pi / 2
        )
        now = drifted(-self._sines[0], theta[self._free] - crest - swing)
        return np.asarray(np.exp(1j * np.r_[now - angles * _RADIANS, swing]))

    @property
    def has_state(self) -> bool:
        return bool(self._settled.has_state[0])

    @property
    def has_periodic_state(self) -> bool:
        return not absence(self._model, "S-P")

    def paired(self, angles: Array) -> Array:
        if not self._pairs:
            return angles
        radians = angles * _RADIANS
        own = now = np.cos(radians) + 1j * np.sin(radians)
        for _ in range(_PASSES):
            before, now = now, own
            for partners, tie in self._pairs:  # The map of `Settled.draws`, seen from the partner.
                drawn = tie.astype(np.complex64) * before[:, partners]
                now = (now + drawn) * (1 + drawn * now.conjugate())
                now /= np.maximum(np.abs(now), 1e-30)
        return as_angles(np.angle(now))

    def draws(self, angles: Array) -> Draws:
        draws = self.ordinary(angles)
        # A k that is held must be the one for which the oscillators are placed.
        held_k = np.full(len(angles), self._settled.steady.field_k)
        return draws._replace(k=held_k) if self._holds_k else draws

    def ordinary(self, angles: Array) -> Draws:
        draws, phases = self._shared.repeated(len(angles)), angles * _RADIANS
        theta = draws.theta.copy()
        theta[:, self._free] = self._settled.psi + drifted(self._sines, phases)
        return draws._replace(theta=theta)


class PooledStarts:
    """The starts that come from a pool. If no run stays in the state, trials have no angles."""

    def __init__(self, point: Point, replica: int) -> None:
        self._point, self._replica, model = point, replica, point.model
        aged, watched = self._runs()
        self._shared, self._aged, self.has_state = aged.end, aged.end, bool(watched)
        self.size = model.sizes[0] * self.has_state
        # On a graph, chaos makes the least shift of all angles a larger step than redrawing a few.
        self.moves = REDRAWS if model.noise or model.oscillator_graph else SHIFTS
        self.mean_input = model.K_x * switch_gain(point.seed, model, replica) * aged.r_x
        self._keys = (noise_key(point.seed, replica) >> 1) + TURN * np.arange(self.size)
        # Without coupling, every phase is uniform.
        self._quantiles = np.broadcast_to([[-math.pi], [math.pi]], (2, self.size))
        if watched:
            k = np.concatenate([run.k for run in watched]).mean(0, keepdims=True)
            self._shared = aged.end._replace(k=k)
            if point.state != "I-Off" or point.settings.on_frequency:
                theta = np.concatenate([run.theta for run in watched])
                self._quantiles = _sorted(theta - _mean_phase(theta)) + _mean_phase(aged.end.theta)
        loose = np.ptp(self._quantiles, axis=0) > math.pi
        self.drifting = self.size if model.noise else int(loose.sum())

    def _runs(self) -> tuple[Run, list[Run]]:
        """Find an aged run, and runs with snapshots. Where exits are common, it takes several."""
        runs = AgedRuns(engine_of(self._point.settings), self._point, self._replica)
        found: list[tuple[Run, Run]] = []
        tried = []
        for aged in runs.attempts(self._point.case.time.ageing or 0):
            tried.append(aged)
            if aged.stayed and len((watch := runs.watch(aged.end, _SPAN, _SNAPSHOTS)).k) > 1:
                found.append((aged, watch))
            if sum(len(watch.k) for _, watch in found) >= _SNAPSHOTS:
                break
        return found[0][0] if found else best_of(tried), [watch for _, watch in found]

    @cached_property
    def has_periodic_state(self) -> bool:
        point = self._point
        runs = AgedRuns(engine_of(point.settings), point, self._replica, "S-P")
        return any(run.stayed for run in runs.attempts(Ageing(point.model, "S-P").run_time()))

    def paired(self, angles: Array) -> Array:
        return angles

    def draws(self, angles: Array) -> Draws:
        draws, quantiles = self._shared.repeated(len(angles)), self._quantiles
        if not self.has_state:
            return draws
        places = (angles + 0.5) * ((len(quantiles) - 1) / TURN)
        below, columns = places.astype(np.int64), np.arange(self.size)
        low, high = quantiles[below, columns], quantiles[below + 1, columns]
        draws = draws._replace(theta=low + (places - below) * (high - low))
        return self._with_noise(draws, angles)

    def ordinary(self, angles: Array) -> Draws:
        """Make starts that all go on from the aged run, and differ only in any noise."""
        return self._with_noise(self._aged.repeated(len(angles)), angles)

    def _with_noise(self, draws: Draws, angles: Array) -> Draws:
        noisy = self._point.model.noise and self.size
        return draws._replace(noise_key=self._keys + angles) if noisy else draws


def _mean_phase(theta: Floats) -> Floats:
    return np.asarray(np.arctan2(np.sin(theta).sum(-1), np.cos(theta).sum(-1))[..., None])


def _sorted(phases: Floats) -> Floats:
    """Sort each column around the circle, from the side that is opposite to its mean."""
    first = _mean_phase(phases.T).T - math.pi
    return first + np.sort((phases - first) % (2 * math.pi), axis=0)
