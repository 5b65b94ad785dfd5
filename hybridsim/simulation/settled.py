"""Starts that are already in their state, so that a run has no transient."""

import sys
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from hybridsim.config.distributions import Purpose, Stream, sample
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case, Model
from hybridsim.model.contour import contour_of, steady_phasors
from hybridsim.model.records import Array, Flags, Floats
from hybridsim.model.settings import Draws
from hybridsim.simulation.starts import INGREDIENTS, Start, offsets_of
from hybridsim.theory.steady import absence, has_own_state, steady_state
from hybridsim.theory.synchrony import (
    Field,
    Phasors,
    infinite_field,
    mean_sines,
    phasors,
    steady_field,
)

_LINGERING_TAUS = 8


class Settled:
    """The frequencies and lags of R `replicas`, each solved for its own field in `state`.

    All that is left to chance is an angle for each oscillator, which `draws` turns into phases.

    Attributes:
        field: `r_theta` and the frequency `Omega` of each replica's steady field, (R,).
        steady: The state at infinite size.
        psi: The phase of that field at the start, (R, 1).
        drifting: Which oscillators are not locked, (R, N). The others' angles have no effect.

    >>> settled = Settled(1, Model(N=50), "S-On", range(7, 8))
    >>> settled.draws(np.zeros((300, 50))).theta.shape
    (300, 50)
    """

    def __init__(
        self, seed: int, model: Model, state: str, replicas: range, phasors: Phasors = phasors
    ) -> None:
        (N, M), count = model.sizes, len(replicas)
        self._model, self._state, self.steady = model, state, steady_state(model, state)
        self._angles = Stream(seed, Purpose.THETA, N, replicas)
        self._offsets = partial(offsets_of, seed, model, replicas)
        self._beta = sample(model.phase_lags, Stream(seed, Purpose.PHASE_LAGS, M, replicas))
        k, law = self.steady.field_k, model.frequencies
        if model.infinite:
            omega = np.full((1, 1), law.center)
            field = infinite_field(law, np.array([k]))
            drifting, sines = np.zeros((1, 1), bool), np.zeros((1, 1))
        else:
            solved = replicas if law.is_random else range(1)
            omega = sample(law, Stream(seed, Purpose.FREQUENCIES, N, solved))
            field = steady_field(omega, np.full(len(solved), k), phasors)
            drifting, sines = mean_sines(omega, k, field, phasors)
        self.field = Field(*(np.broadcast_to(values, count) for values in field))
        self.drifting: Flags = np.broadcast_to(drifting, (count, N))
        self._omega, self._sines = np.broadcast_to(omega, (count, N)), sines
        # The run begins at the crest of x for the central lag.
        self.psi = psi = (model.phase_lags.median + np.pi / 2 + np.arctan(field.Omega))[:, None]
        self._rest = psi + np.arcsin(sines * ~drifting)
        swing = field.swing(model.K_theta)[:, None]
        lags = self._beta if model.phase_lags.is_random else self._beta[:1]
        lags = lags if model.phase_lags.spread else lags[:, :1]
        turned = np.exp(1j * (model.phase_lags.median - lags))
        self._x = self.steady.level + swing * (self.steady.swing * turned).real

    @cached_property
    def has_state(self) -> Flags:
        """Whether each replica's own frequencies and switches have the state, (R,).

        One that has not is started in the same way, and leaves. In S-P, or with unequal
        thresholds, this takes up to a second for each replica.
        """
        if self._state == "S-P" or self._model.unequal:
            offsets = self._offsets()
            offsets = 0 * self._beta if offsets is None else offsets
            rows = zip(self._omega, self._beta, offsets, strict=True)
            return np.array([has_own_state(self._model, self._state, *row) for row in rows])
        if self._state == "I-Off":
            return np.ones(len(self._omega), bool)
        margin = self._model.K_x - self._model.folded.eta - self.field.swing(self._model.K_theta)
        return (self.field.r_theta > 0) & (margin > 0)

    def angles(self) -> Floats:
        """Draw the replicas' own angles, uniform between 0 and 2π, (R, N)."""
        return 2 * np.pi * self._angles.uniform()

    def draws(self, angles: Floats) -> Draws:
        """Make the starts for `angles` in radians: a row for each replica, or many rows if R is 1.

        With w = e^{i·angle}, an oscillator's phasor is (w + b)/(1 + b̄w). That leaves a locked
        one at rest, and gives a drifting one its stationary law if the angle is uniform.
        x is that of switches with the threshold eta.
        """
        count = len(angles)

        def rows(values: Array) -> Array:
            return np.broadcast_to(values, (count, *values.shape[1:]))

        # Picking by places is much quicker than picking by a mask.
        theta, drifting = rows(self._rest).copy(), np.flatnonzero(self.drifting)
        if len(self.drifting) == 1:
            theta[:, drifting] += drifted(self._sines[0, drifting], angles[:, drifting])
        else:
            sines = rows(self._sines).take(drifting)
            theta.reshape(-1)[drifting] += drifted(sines, angles.take(drifting))
        free = self._state == "I-Off" and not self._model.infinite
        x = self._driven_by_free_phases(theta) if free else self._x
        x, k = np.broadcast_to(x, (count, self._beta.shape[1])), np.full(count, self.steady.k)
        omega, beta, r_theta = map(rows, (self._omega, self._beta, self.field.r_theta))
        if self._model.infinite and (H := self.steady.field_k * self.field.r_theta[0]):
            law = self._model.frequencies
            own = self.steady.phasors or steady_phasors(contour_of(law.distribution, law.scale), H)
            r_theta = rows(np.array([own]))
        return Draws(omega, theta, beta, x, k, r_theta, np.zeros(count, int))

    def _driven_by_free_phases(self, theta: Floats) -> Floats:
        """Give x at k = 0, as the sum of its answers to oscillators that turn uniformly."""
        ahead, gain = theta - np.arctan(self._omega), self._model.K_theta / np.hypot(1, self._omega)
        real, imaginary = ((gain * f(ahead)).mean(1, keepdims=True) for f in (np.cos, np.sin))
        drive = imaginary * np.cos(self._beta) - real * np.sin(self._beta)
        return np.asarray(self.steady.level + drive)


class SettledStart(Start):
    """The settled start, which `Settled` solves for each replica."""

    def __init__(self, case: Case, seed: int, phasors: Phasors = phasors) -> None:
        """Make the start of a case. An engine can lend it a quicker function for `phasors`."""
        super().__init__(case, seed)
        self._phasors = phasors

    @property
    def k(self) -> float | None:
        # A point's key holds k(0), and must not depend on the rounding of the solver of S-P.
        known = {} if self._model.unequal else {"S-On": self._K, "I-Off": 0.0}
        return known.get(self._initial.state)

    @property
    def absence(self) -> str | None:
        return absence(self._model, self._initial.state)

    @property
    def lingering(self) -> float:
        """A draw that lacks S-On leaves it at once, and one that lacks S-P once k has adapted."""
        taus = _LINGERING_TAUS * (self._initial.state == "S-P")
        return taus and min(taus * self._model.tau, sys.float_info.max)

    def lacks_state(self, replica: range) -> bool:
        return not self._solved(replica).has_state[0]

    def conflicts(self) -> Iterator[Fault]:
        if self._initial.state == "random":
            message = "needs a state to settle in. Name S-On, S-P or I-Off."
            yield Fault(("initial", "settled"), message)
        for name in INGREDIENTS:
            if getattr(self._initial, name) is not None:
                message = "a settled start solves for it. Remove it, or `settled`."
                yield Fault(("initial", name), message)

    def _state_differs(self) -> bool:
        """Whether any oscillator drifts. With shared frequencies, only those start differently."""
        return not self._model.infinite and bool(self._solved(range(1)).drifting.any())

    def _in_order(self, replicas: range) -> Draws:
        settled = self._solved(replicas)
        return settled.draws(settled.angles())

    def _solved(self, replicas: range) -> Settled:
        return Settled(self._seed, self._model, self._initial.state, replicas, self._phasors)


class AgedStart(SettledStart):
    """The settled start of a model that has no closed form for it.

    Only the frequencies, the lags and the noise are drawn here. The engine ages the rest.
    """

    @property
    def absence(self) -> None:
        """No reason is known beforehand, since only each replica's aged run can tell."""

    def _state_differs(self) -> bool:
        return True

    def _in_order(self, replicas: range) -> Draws:
        model, (N, M), unset = self._model, self._model.sizes, np.zeros(len(replicas))
        omega = sample(model.frequencies, Stream(self._seed, Purpose.FREQUENCIES, N, replicas))
        beta = sample(model.phase_lags, Stream(self._seed, Purpose.PHASE_LAGS, M, replicas))
        return Draws(omega, 0 * omega, beta, 0 * beta, unset, unset, unset.astype(int))


def drifted(sine: Array, angle: Array) -> Array:
    """Give a drifting oscillator's phase from that of the field, for an `angle` in radians.

    `sine` is the oscillator's mean of sin(θ − ψ). A uniform angle gives the stationary law.
    """
    return np.asarray(angle + 2 * np.arctan2(sine * np.cos(angle), 1 + sine * np.sin(angle)))
