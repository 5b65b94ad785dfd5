"""The frequencies, lags and initial states of a point's replicas."""

import cmath
import math

import numpy as np

from hybridsim.config.schema import Initial, Model
from hybridsim.model import Draws
from hybridsim.plan.sampling import Purpose, Stream, sample
from hybridsim.records import Floats

# S-P starts on the switches' orbit for this mean r_x and this r_theta. The synchrony, and k
# with it, start a little above their settled values: a wider swing of x widens the basin.
_PERIODIC_R_X = 0.625
_PERIODIC_R_THETA = 0.75
_K_SHARE = {"S-On": 1.0, "S-P": 0.75, "I-Off": 0.0}


def draw(seed: int, model: Model, initial: Initial, replicas: range) -> Draws:
    """Everything that is random about `replicas`."""
    N, M = model.sizes
    omega = sample(model.frequencies, Stream(seed, Purpose.FREQUENCIES, N, replicas))
    beta = sample(model.phase_lags, Stream(seed, Purpose.PHASE_LAGS, M, replicas))
    psi = _psi(model, initial)
    theta = _phases(initial, psi, Stream(seed, Purpose.THETA, N, replicas))
    if initial.x:
        x = sample(initial.x, Stream(seed, Purpose.X, M, replicas))
    elif initial.state == "S-P":
        r_theta = _PERIODIC_R_THETA if initial.r_theta is None else initial.r_theta
        W = model.K_theta * cmath.rect(r_theta, psi) / complex(1, model.frequencies.median)
        x = model.K_x * _PERIODIC_R_X - model.eta + W.imag * np.cos(beta) - W.real * np.sin(beta)
    else:
        x = np.full(beta.shape, 3.0 if initial.state == "S-On" else -model.eta)
    return Draws(omega, theta, beta, x, np.full(len(replicas), initial_k(model, initial)))


def initial_k(model: Model, initial: Initial) -> float:
    return model.K * _K_SHARE[initial.state] if initial.k is None else initial.k


def _psi(model: Model, initial: Initial) -> float:
    if initial.psi is not None:
        return initial.psi
    if initial.state == "S-P":  # The crest of x, for the central lag.
        return model.phase_lags.median + math.atan(model.frequencies.median) + math.pi / 2
    return 0.5 if initial.state == "S-On" and initial.r_theta is None else 0.0


def _phases(initial: Initial, psi: float, stream: Stream) -> Floats:
    if initial.theta:
        return sample(initial.theta, stream)
    offset = stream.uniform() - 0.5
    r_theta = initial.r_theta
    if r_theta is None:
        if initial.state == "S-On":
            return psi + offset
        r_theta = _PERIODIC_R_THETA if initial.state == "S-P" else 0.0
    # The wrapped Cauchy law: its order parameter is r_theta, and it lies on the Ott–Antonsen
    # manifold, so the start brings no transient of its own.
    narrowing = (1 - r_theta) / (1 + r_theta)
    return np.asarray(psi + 2 * np.arctan(narrowing * np.tan(np.pi * offset)))
