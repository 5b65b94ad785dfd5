"""The frequencies, lags and initial states of a point's replicas."""

import math
from typing import NamedTuple

import numpy as np

from hybridsim.config.schema import Initial, Model
from hybridsim.model.records import Floats
from hybridsim.model.settings import Draws
from hybridsim.plan.sampling import Purpose, Stream, sample
from hybridsim.plan.settled import Settled

# S-P starts on the switches' orbit for this mean r_x and this r_theta. The synchrony, and k
# with it, start a little above their settled values: a wider swing of x widens the basin.
_PERIODIC_R_X = 0.625
_PERIODIC_R_THETA = 0.75
_K_SHARE = {"S-On": 1.0, "S-P": 0.75, "I-Off": 0.0}

Column = float | Floats
"""One number for all replicas, or an array of shape (replicas, 1)."""


class _Start(NamedTuple):
    r_theta: Column
    psi: Column
    k: Column
    x: Column


def draw(seed: int, model: Model, initial: Initial, replicas: range) -> Draws:
    """Everything that is random about `replicas`."""
    if initial.settled:
        settled = Settled(seed, model, initial.state, replicas)
        return settled.draws(settled.angles())
    N, M = model.sizes
    given = {key: value for key, value in initial if isinstance(value, float) and key != "s"}
    start = _named(model, initial, Stream(seed, Purpose.START, 4, replicas))._replace(**given)
    beta = sample(model.phase_lags, Stream(seed, Purpose.PHASE_LAGS, M, replicas))
    x = sample(initial.x, Stream(seed, Purpose.X, M, replicas)) if initial.x else start.x
    if initial.state == "S-P" and not initial.x:
        center = model.frequencies.median
        swing = model.K_theta * start.r_theta / math.hypot(1, center)
        x = x + swing * np.sin(start.psi - math.atan(center) - beta)
    omega: Column = model.frequencies.center
    theta = start.psi
    if not model.infinite:
        omega = sample(model.frequencies, Stream(seed, Purpose.FREQUENCIES, N, replicas))
        theta = _phases(initial, start, Stream(seed, Purpose.THETA, N, replicas))

    def rows(values: Column, size: int) -> Floats:
        return np.broadcast_to(values, (len(replicas), size))

    k, r_theta = rows(start.k, 1)[:, 0], rows(start.r_theta, 1)[:, 0]
    return Draws(rows(omega, N), rows(theta, N), beta, rows(x, M), k, r_theta)


def initial_k(model: Model, initial: Initial) -> float | None:
    """k(0), or None if each replica draws its own, or if it is solved for."""
    if initial.settled and initial.state == "S-P":
        return None  # A point's key holds k(0), and must not depend on a solver's rounding.
    if initial.k is not None or initial.state == "random":
        return initial.k
    return model.K * _K_SHARE[initial.state]


def draws_differ(seed: int, model: Model, initial: Initial) -> bool:
    """Whether `draw` gives each replica something of its own."""
    laws = [
        model.phase_lags,
        initial.x,
        *([] if model.infinite else [model.frequencies, initial.theta]),
    ]
    if any(law.is_random for law in laws if law):
        return True
    if initial.settled:
        return _some_drift(seed, model, initial.state)
    phases_open = not initial.theta and None in (initial.r_theta, initial.psi)
    if initial.state == "random" and (phases_open or initial.k is None or not initial.x):
        return True
    return not (model.infinite or initial.theta or initial.r_theta == 1)


def _some_drift(seed: int, model: Model, state: str) -> bool:
    """With shared frequencies, only the drifting oscillators start differently."""
    return not model.infinite and bool(Settled(seed, model, state, range(1)).drifting.any())


def _named(model: Model, initial: Initial, stream: Stream) -> _Start:
    if initial.state == "random":
        r_theta, psi, k, x = stream.uniform().T[:, :, None]
        # x covers the switches' two resting levels, −η and K_x − η, and 1 beyond each.
        x = x * (model.K_x + 2) - model.eta - 1
        return _Start(r_theta, 2 * np.pi * psi, model.K * k, x)
    k = model.K * _K_SHARE[initial.state]
    if initial.state == "S-P":
        crest = model.phase_lags.median + math.atan(model.frequencies.median) + math.pi / 2
        return _Start(_PERIODIC_R_THETA, crest, k, model.K_x * _PERIODIC_R_X - model.eta)
    if initial.state == "S-On":  # The order parameter of phases uniform on [0, 1].
        return _Start(2 * math.sin(0.5), 0.5 if initial.r_theta is None else 0.0, k, 3.0)
    return _Start(0.0, 0.0, k, -model.eta)


def _phases(initial: Initial, start: _Start, stream: Stream) -> Floats:
    if initial.theta:
        return sample(initial.theta, stream)
    offset = stream.uniform() - 0.5
    if initial.state == "S-On" and initial.r_theta is None:
        return start.psi + offset
    # The wrapped Cauchy law: its order parameter is r_theta, and it lies on the Ott–Antonsen
    # manifold, so the start brings no transient of its own.
    narrowing = (1 - start.r_theta) / (1 + start.r_theta)
    return np.asarray(start.psi + 2 * np.arctan(narrowing * np.tan(np.pi * offset)))
