"""Integrate the infinite system over an angle φ of the mean phase, with copies that are pushed.

Column 0 of the state is the system. Each further column starts a little apart from it, takes the
same steps, and sees r_x to first order. Their differences at the end give the Jacobian of the map.
The steps are Cash and Karp's, with control of the error, and they end wherever a sharp group
crosses zero.
"""

import math
from typing import NamedTuple

import numpy as np

from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.reduced.shares import KNOT, is_sharp, look_up, share_on
from hybridsim.model.records import Floats, Records

RISE, R_X, R_THETA, TIME, K_0, U, W_REAL, W_IMAG, PHASORS = range(9)
"""The rows of the state. The first four are integrals from zero, and k = K_0 + `k_unit` · RISE.

From `PHASORS` on come the real and imaginary parts of b, for each node that is not a mirror image.
"""

CONSTANTS = np.dtype(
    [
        ("k_unit", "f8"),  # With 1/τ here, the rise of k keeps its digits at any τ.
        ("lead", "f8", (2,)),  # the cosine and sine of the angle by which Z leads a steady w
        # Tables over r_θ: of a coupling that is taken off k, and of the mean phase's frequency.
        ("handicap", "i8", (2,)),
        ("frequency", "i8", (2,)),
        ("span", "f8"),  # of φ
        ("tolerance", "f8"),  # of a step
        ("crossings", "i8"),  # This is the result, and −1 if the integration failed.
    ]
)

PARAMETERS = np.dtype([(name, "f8") for name in ("K", "K_x", "K_theta", "eta", "tau")])
"""Each column has its own, so that a column can give the derivative by one of them."""

PUSH = 1e-7
"""How far apart the columns start."""

_STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [3 / 10, -9 / 10, 6 / 5, 0, 0, 0],
        [-11 / 54, 5 / 2, -70 / 27, 35 / 27, 0, 0],
        [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096, 0],
        [37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771],
    ]
)
_TIMES = _STAGES.sum(1)
_ERRORS = _STAGES[6] - [2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4]
_JACOBIAN_TOLERANCE = 3e-5
# Steps end at the multiples of this angle, and so at the crest and the trough of a steady swing.
_STOP = math.pi / 8
_SHORTEST, _MOST_STEPS = 1e-10, 20_000
_TOUCHING = 1e-11
_AT_TROUGH = 1e-3  # A trough of x that is nearer than this angle has been reached.


class Problem(NamedTuple):
    """A model, and the arrays in which it is integrated."""

    constants: Records
    parameters: Records  # (columns,)
    nodes: Floats  # (nodes, 4): the real and imaginary parts of ν, and of the weight
    groups: Records
    tables: Floats
    state: Floats  # (rows, columns)
    trial: Floats  # (rows, columns)
    slopes: Floats  # (6, rows, columns)


def advance(problem: Problem, columns: int) -> None:
    """Take the first `columns` of the state from φ = 0 to the end of the span."""
    constants, groups, state = problem.constants[0], problem.groups, problem.state
    for i in range(len(groups)):
        groups[i].side = 1.0 if _x(problem, groups[i], 0, 0.0) > 0 else -1.0
        groups[i].is_split = 0
    phi, wanted, crossings, constants.crossings = 0.0, _STOP, 0, -1
    for _ in range(_MOST_STEPS):
        if phi > constants.span - _SHORTEST:
            for i in range(len(groups)):
                crossings += groups[i].is_split
            constants.crossings = crossings
            return
        _slopes(problem, state, 0, columns, phi)
        step = min(wanted, _STOP * np.floor((phi + _SHORTEST) / _STOP + 1) - phi)
        for i in range(len(groups)):
            ahead = _angle_to_event(problem, groups[i], phi) if is_sharp(groups[i]) else math.inf
            if ahead == 0:
                _cross(problem, groups[i], columns, phi)
                crossings += 1
            else:
                step = min(step, ahead)
        error = _try_step(problem, columns, phi, step)
        if not error < math.inf and abs(step) < _SHORTEST:
            return
        if error <= 1 or abs(step) < _SHORTEST:
            phi += step
            for row in range(len(state)):
                for c in range(columns):
                    state[row, c] = problem.trial[row, c]
        if not error <= 1 or step == wanted:
            factor = 0.85 * math.exp(-0.2 * math.log(error + 1e-4)) if error < 1e4 else 0.15
            wanted = min(abs(step) * factor, _STOP)


@inlined
def _try_step(problem: Problem, columns: int, phi: float, step: float) -> float:
    """Leave the state after a step in `trial`, and return its error over the error allowed."""
    state, trial, slopes = problem.state, problem.trial, problem.slopes
    for stage in range(1, 7):
        for row in range(len(state)):
            for c in range(columns):
                change = 0.0
                for j in range(6):
                    change += _STAGES[stage, j] * slopes[min(j, stage - 1), row, c]
                trial[row, c] = state[row, c] + step * change
        if stage < 6:
            _slopes(problem, trial, stage, columns, phi + step * _TIMES[stage])
    worst = total = 0.0
    for row in range(len(state)):
        own = 0.0
        for c in range(columns):
            error = 0.0
            for j in range(6):
                error += step * _ERRORS[j] * slopes[j, row, c]
            allowed = problem.constants[0].tolerance * (1 + abs(state[row, 0]))
            if c:
                allowed = _JACOBIAN_TOLERANCE * (PUSH + abs(state[row, c] - state[row, 0]))
                allowed += 1e-14 * abs(state[row, 0])  # which is rounding
            worst, total = max(worst, abs(error - own) / allowed), total + error
            own = own if c else error
    return worst if math.isfinite(total) else math.inf


@compiled
def _slopes(problem: Problem, y: Floats, stage: int, columns: int, phi: float) -> None:
    """Write the derivatives of `y` by φ into one stage of the slopes."""
    constants, nodes, out = problem.constants[0], problem.nodes, problem.slopes[stage]
    u, a, b, r_theta = y[U, 0], y[W_REAL, 0], y[W_IMAG, 0], abs(_r_theta(nodes, y, 0))
    swing = math.sqrt(a * a + b * b) + 1e-100
    r_x, by_u, by_swing, by_phase = share_on(
        problem.groups, problem.tables, u, swing, phi + math.atan2(b, a)
    )
    by_a, by_b = by_swing * a - by_phase * b / swing, by_swing * b + by_phase * a / swing
    handicap, handicap_by_r = look_up(problem.tables, constants.handicap, r_theta)
    frequency, frequency_by_r = look_up(problem.tables, constants.frequency, r_theta)
    for c in range(columns):
        own, own_r = problem.parameters[c], _r_theta(nodes, y, c)
        k, more_r = y[K_0, c] + constants.k_unit * y[RISE, c], abs(own_r) - r_theta
        by_w = by_a * (y[W_REAL, c] - a) + by_b * (y[W_IMAG, c] - b)
        on, drive = r_x + by_u * (y[U, c] - u) + by_w / swing, own.K_theta * own_r
        dt = 1 / (frequency + frequency_by_r * more_r)  # for each unit of φ
        out[RISE, c] = dt * (own.K * on - k) / (own.tau * constants.k_unit)
        out[R_X, c], out[R_THETA, c], out[TIME, c] = dt * on, dt * own_r, dt
        out[U, c] = dt * (own.K_x * on - own.eta - y[U, c])
        out[W_REAL, c] = dt * (drive * constants.lead[0] - y[W_REAL, c]) + y[W_IMAG, c]
        out[W_IMAG, c] = dt * (drive * constants.lead[1] - y[W_IMAG, c]) - y[W_REAL, c]
        pull = (k - handicap - handicap_by_r * more_r) * own_r / 2
        for j in range(len(nodes)):
            row, turning, decay = PHASORS + 2 * j, nodes[j, 0], nodes[j, 1]
            p, q = y[row, c], y[row + 1, c]
            out[row, c] = dt * (pull * (1 - p * p + q * q) - decay * p - turning * q)
            out[row + 1, c] = dt * (turning * p - (decay + 2 * pull * p) * q)


@inlined
def _r_theta(nodes: Floats, y: Floats, column: int) -> float:
    total = 0.0
    for j in range(len(nodes)):
        row = PHASORS + 2 * j
        total += nodes[j, 2] * y[row, column] - nodes[j, 3] * y[row + 1, column]
    return total


@compiled
def _x(problem: Problem, group: Record, column: int, phi: float) -> float:
    """Give the x of a sharp group."""
    y, angle = problem.state, phi - problem.tables[group.lags[0], KNOT]
    wave = y[W_REAL, column] * math.cos(angle) - y[W_IMAG, column] * math.sin(angle)
    return y[U, column] + wave - problem.tables[group.offsets[0], KNOT]


@compiled
def _speed(problem: Problem, group: Record, phi: float) -> float:
    """Give the derivative of a sharp group's x by φ."""
    y, slopes, angle = problem.state, problem.slopes[0], phi - problem.tables[group.lags[0], KNOT]
    real, imag = slopes[W_REAL, 0] - y[W_IMAG, 0], slopes[W_IMAG, 0] + y[W_REAL, 0]
    return slopes[U, 0] + real * math.cos(angle) - imag * math.sin(angle)


@inlined
def _angle_to_event(problem: Problem, group: Record, phi: float) -> float:
    """Estimate the angle to a sharp group's next crossing, or else to its nearest approach.

    It is 0 at a crossing, and negative if the last step went past one.
    """
    x, offset = _x(problem, group, 0, phi), problem.tables[group.offsets[0], KNOT]
    gap, closing = group.side * x, -group.side * _speed(problem, group, phi)
    if closing <= 0:
        return math.inf
    if gap < _TOUCHING:
        return 0.0 if gap > -_TOUCHING else max(gap / closing, -_STOP)
    braking = group.side * (problem.state[U, 0] - offset - x)
    discriminant = closing * closing - 2 * braking * gap
    if discriminant > 0:
        return 2 * gap / (closing + math.sqrt(discriminant))
    return closing / braking if closing > _AT_TROUGH * braking else math.inf


@inlined
def _cross(problem: Problem, group: Record, columns: int, phi: float) -> None:
    """Flip a sharp group. A column that crosses later goes on for longer at the old slopes."""
    state, slopes, speed = problem.state, problem.slopes, _speed(problem, group, phi)
    group.side = -group.side
    _slopes(problem, state, 1, 1, phi)
    for c in range(1, columns):
        delay = (_x(problem, group, 0, phi) - _x(problem, group, c, phi)) / speed
        for row in range(len(state)):
            state[row, c] += delay * (slopes[0, row, 0] - slopes[1, row, 0])
    _slopes(problem, state, 0, columns, phi)
