"""The infinite system as a map from one period to the next, whose fixed points are its states.

A state is a vector: k, u, the two parts of w, and those of the oscillators' phasors b. It is taken
at the moment when a steady swing would be at its crest for the central lag.
`kernels/reduced/` defines u and w, and docs/stability.md has the equations.
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridsim.config.distributions import Distribution, unpaired
from hybridsim.config.schema import Model
from hybridsim.kernels.jit import entry_point
from hybridsim.kernels.reduced import period_map
from hybridsim.kernels.reduced.period_map import K_0, PHASORS, PUSH, R_THETA, R_X, RISE, TIME
from hybridsim.kernels.reduced.shares import GROUP, VALUE
from hybridsim.kernels.views import Bundle
from hybridsim.model.contour import steady_phasors
from hybridsim.model.records import Floats
from hybridsim.model.system import PARAMETERS
from hybridsim.theory.keys import LONGEST_TAU
from hybridsim.theory.oscillator_tables import of_law, of_list
from hybridsim.theory.switch_groups import groups_of

_PARTS = 16
_SAMPLE = 256  # switches, for a first guess
_WAVE = np.cos(math.pi * (np.arange(_SAMPLE) + 0.5) / _SAMPLE)


class Turn(NamedTuple):
    """What happens to a state in one period.

    The derivatives are by the parts of the state, and then along the slope that `set` was given.
    """

    change: Floats  # of the state. That of k is in units of `ReducedSystem.k_unit`.
    means: Floats  # of r_x and r_θ
    jacobian: Floats  # of the change and then of the means, or empty if it was not asked for
    duration: float
    crossings: int  # This number changes wherever x grazes zero.


class ReducedSystem:
    """The map of one model. It has arrays to work in, so threads must not share one.

    With lags that fill the circle evenly, every state is steady in the turning frame. If the system
    `may_rotate`, its map then spans only one of several `parts` of the period.
    """

    def __init__(self, model: Model, may_rotate: bool = True, tolerance: float = 1e-8) -> None:
        law, top = model.frequencies, 2.0 ** math.ceil(math.log2(model.K or 1))
        self._oscillators = oscillators = of_list(law, top) if law.values else of_law(law)
        self._offsets, lags = model.eta_offsets or Distribution(), model.phase_lags
        self._sense = math.copysign(1, law.median)  # A falling phase mirrors the lags.
        groups = groups_of(lags, self._offsets, self._sense)
        self.is_sharp = all(len(group.lags) == len(group.offsets) == 1 for group in groups)
        self.parts = _PARTS if may_rotate and lags.fills_circle else 1
        tables = [oscillators.handicap, oscillators.frequency]
        tables += [own for group in groups for own in group[1:]]
        ends = np.cumsum([0, *map(len, tables)])
        spans = np.column_stack([ends[:-1], ends[1:]])
        rows = np.zeros(len(groups), GROUP)
        rows["weight"], rows["lags"], rows["offsets"] = (
            [g[0] for g in groups],
            spans[2::2],
            spans[3::2],
        )

        nodes = np.array(oscillators.contour)
        self._weights = nodes[:, 1]
        # The phasor of a node on the imaginary axis is real.
        self.size = PHASORS - K_0 + 2 * len(nodes) - (not nodes[0, 0].real)
        shape = PHASORS + 2 * len(nodes), self.size + 2
        self._constants = constants = np.zeros(1, period_map.CONSTANTS)
        self._state, self._pushes = np.zeros(shape), PUSH * np.eye(self.size, shape[1], 1)
        self._crossings = constants["crossings"]
        self._rows = np.array([RISE, *range(K_0 + 1, K_0 + self.size), R_X, R_THETA])  # of a `Turn`
        self._lead = math.atan(oscillators.frequency[-1, VALUE])
        constants["handicap"], constants["frequency"] = spans[:2]
        constants["lead"] = math.cos(self._lead), math.sin(self._lead)
        constants["span"] = 2 * math.pi / self.parts
        constants["tolerance"] = tolerance
        self._parameters = np.zeros(shape[1], period_map.PARAMETERS)
        for name in PARAMETERS:
            self.set(name, getattr(model, name))
        work = self._state, np.zeros(shape), np.zeros((6, *shape))
        arrays = constants, self._parameters, nodes.view(float), rows, np.concatenate(tables), *work
        self._problem = problem = Bundle(period_map.Problem(*arrays))
        self._advance = entry_point(period_map.advance, period_map.advance, lambda: (problem, 1))

    def set(self, name: str, value: float, slope: float = 0.0) -> None:
        """Change one of the five `PARAMETERS`, and give its `slope` along the last derivative."""
        if name == "tau":
            value = min(value, LONGEST_TAU)
            self._constants["k_unit"] = self.k_unit = min(1.0, 1 / value)
        column = self._parameters[name]
        column[:], column[-1] = value, value + slope * PUSH

    def turn(self, state: Floats, jacobian: bool = False) -> Turn | None:
        """Apply the map to a state, or give None if the integration fails."""
        y = self._state
        y.fill(0)
        y[K_0 : K_0 + self.size] = start = state[:, None] + self._pushes
        self._advance(self._problem, columns := y.shape[1] if jacobian else 1)
        if (crossings := self._crossings.item()) < 0:
            return None
        found = y[self._rows]
        found[1:-2] -= start[1:]
        found = found[:, :columns]
        found[-2:] /= y[TIME, :columns]
        slopes = (found[:, 1:] - found[:, :1]) * (1 / PUSH)
        return Turn(found[:-2, 0], found[-2:, 0], slopes, float(y[TIME, 0]), crossings)

    def run(self, state: Floats, periods: int) -> tuple[Floats, Floats] | None:
        """Give the state after some periods, and the last means. None is a failed integration."""
        units = np.append(self.k_unit, np.ones(self.size - 1))
        for _ in range(periods * self.parts):
            if not (turn := self.turn(state)):
                return None
            state = state + units * turn.change
        return state, turn.means  # type: ignore[union-attr]

    def shift_matrix(self, turn: Turn) -> Floats:
        """Give the Jacobian of the map, less the identity."""
        matrix = turn.jacobian[:-2, :-1].copy()
        matrix[0] *= self.k_unit
        return matrix

    def guess(self, r_x: float, level: float | None = None) -> Floats:
        """Guess the state with this mean `r_x`, as if k and u were constant.

        The `level` u is by default the one at which the swing keeps that share of the switches on.
        """
        oscillators, K_theta = self._oscillators, self._parameters["K_theta"][0]
        k = self._parameters["K"][0] * r_x
        r_theta = np.interp(k, oscillators.couplings, oscillators.r_theta, left=0)
        swing = K_theta * r_theta * math.cos(self._lead)
        if level is None:
            level = np.sort(_offset_sample(self._offsets) - swing * _WAVE)[int(r_x * _SAMPLE)]
        phasors = np.full(len(oscillators.contour), r_theta, complex)
        if r_theta and len(phasors) > 1:
            handicap = np.interp(r_theta, *oscillators.handicap.T[:2])
            phasors = steady_phasors(oscillators.contour, (k - handicap) * r_theta)
        return np.array([k, level, swing, 0, *phasors.view(float)])[: self.size]

    def share_on(self, state: Floats) -> float:
        """Estimate the mean r_x of a state, as if its level and its swing stayed as they are."""
        return float(np.mean(_offset_sample(self._offsets) < state[1] + state[2] * _WAVE))

    def starts_to_synchronise(self, state: Floats) -> bool:
        """Whether a state is incoherent, and its k is the one at which synchrony sets in."""
        onset = self._oscillators.couplings[0]
        return bool(abs(self.r_theta(state)) < 1e-6 and math.isclose(state[0], onset, rel_tol=1e-3))

    def r_theta(self, state: Floats) -> float:
        """Give the order parameter of a state."""
        return float((self._half_phasors(state) @ self._weights).real)

    def phasors(self, state: Floats) -> NDArray[np.complex128]:
        """Give a state's b at every node of the contour, mirror images included."""
        half = self._half_phasors(state)
        return half if len(half) == 1 else np.concatenate([half[::-1].conj(), half])

    def _half_phasors(self, state: Floats) -> NDArray[np.complex128]:
        return np.append(state[PHASORS - K_0 :], [0] * (self.size % 2)).view(complex)

    def start(self, state: Floats) -> tuple[float, complex]:
        """Give the k whose steady field has a state's r_θ, and its w over the w of that field."""
        oscillators, r_theta = self._oscillators, self.r_theta(state)
        if r_theta < 1e-6:
            return float(state[0]), 1
        k = float(np.interp(r_theta, oscillators.r_theta, oscillators.couplings))
        steady = self._parameters["K_theta"][0] * r_theta * cmath.rect(1, self._lead)
        steady /= complex(1, np.interp(r_theta, *oscillators.frequency.T[:2]))
        ratio = complex(state[2], state[3]) / steady if steady else 1
        return k, complex(ratio.real, self._sense * ratio.imag)


@lru_cache(64)
def _offset_sample(offsets: Distribution) -> Floats:
    return unpaired(offsets.evenly(_SAMPLE))
