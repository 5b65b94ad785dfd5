"""The step of switches that are coupled all to all.

Their equation is linear given r_x and Z, so for every m

    x_m(t) = u(t) + Im(W(t) e^{−iβ_m}) + (x_m(0) − u(0)) e^{−t} − δ_m (1 − e^{−t}),
    u' = −u − η + K_x r_x,    W' = −W + K_θ Z,    W(0) = 0.

δ_m is the offset of its threshold. Only u and W are stepped, with a lane for each replica. A
replica whose switches may cross zero is then taken through the step on its own. Switches with one
lag and one offset are a single switch, once their starts are forgotten.
"""

import math

import numpy as np

from hybridsim.kernels import many_switches, simd
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.simd import COMPLEX, REAL, Vector, fused, get, load, sqrt, squared, store
from hybridsim.kernels.step_curve import CURVE, first_descent, note, projected, time_at
from hybridsim.model.records import Floats, Records

STATE = np.dtype(
    [
        ("u", REAL),
        ("W", COMPLEX),
        ("r_x", REAL),
        ("sign", REAL),  # 1 if all are on, −1 if all are off, otherwise 0
        ("x_0_radius", REAL),
        ("x_0_mean", REAL),
        ("lag_mean", COMPLEX),  # of e^{iβ}
        ("offset_mean", REAL),
        ("offset_ends", REAL, (2,)),  # the lowest and the highest
        ("handicap", REAL),  # the greatest sign · δ
        ("turning", REAL),  # |1 + iω₀|² h², about the square of the swing's turn in a step
        # The step just taken, as `step_curve` describes it.
        ("Q", COMPLEX, (4,)),
        ("level", REAL),
        ("slope", REAL),
        ("reach", REAL),
        ("rows", "i8", (simd.LANES,)),  # M, or 1 for a single switch
        ("on", "i8", (simd.LANES,)),
        ("memory", "f8"),  # e^{−t}
        ("decay", "f8"),  # e^{−h}
        ("curve", CURVE),
    ],
    align=True,
)

# Starts are forgotten once they make this small a difference.
_FORGOTTEN = 1e-15
# A cubic has three roots, and feedback adds few.
_MOST_FLIPS = 20


@compiled
def prepare(
    state: Record,
    lane: int,
    blocks: Records,
    bounds: Records,
    start: many_switches.Switches,
    frame: float,
    settings: Record,
) -> None:
    """Start a replica from its switches, sorted so that neighbours are alike."""
    beta, offsets, x = start
    low, high, _ = _extent(x)
    ends = state.offset_ends
    ends[0, lane], ends[1, lane], state.offset_mean[lane] = _extent(offsets)
    rows = 1 if _alike(state, lane, settings) and low == high else len(x)
    state.u[lane], state.x_0_radius[lane] = (low + high) / 2, (high - low) / 2
    if rows > 1:
        many_switches.prepare(blocks, bounds, start, state.u[lane])
    on, x_0_sum, lag_sum, lanes = 0, 0.0, 0j, len(blocks[0].x_0)
    for m in range(rows):
        on, x_0_sum = on + (x[m] > 0), x_0_sum + x[m] - state.u[lane]
        lag_sum += get(blocks[m // lanes].lag, m % lanes)
    state.rows[lane], state.x_0_mean[lane] = rows, x_0_sum / rows
    one_lag = complex(math.cos(beta[0]), math.sin(beta[0]))
    simd.put(state.lag_mean, lane, one_lag if settings.same_lag else simd.times(lag_sum, 1 / rows))
    _set_on(state, lane, on)
    state.turning[lane] = (frame * frame + 1) * settings.dt * settings.dt
    state.memory, state.decay = 1.0, math.exp(-settings.dt)
    state.curve.growth = math.expm1(settings.dt)


@compiled
def _extent(values: Floats) -> tuple[float, float, float]:
    """Give the least of some values, the greatest and the mean."""
    low, high, summed = values[0], values[0], 0.0
    for m in range(len(values)):
        low, high, summed = min(low, values[m]), max(high, values[m]), summed + values[m]
    return low, high, summed / len(values)


@inlined
def _alike(state: Record, lane: int, settings: Record) -> bool:
    """Whether a replica's switches all have one lag and one offset."""
    return settings.same_lag != 0 and state.offset_ends[0, lane] == state.offset_ends[1, lane]


@inlined
def step(state: Record, drive: tuple[Vector, Vector, Vector], settings: Record) -> int:
    """Advance as if no switch crossed, and return the mask of the replicas in which none can.

    `drive` is what `mean_field.advance` returns. The other replicas have to be given to `cross`.
    """
    Z_start, Z_end, integral = drive
    growth, memory = state.curve.growth, state.memory
    # The Hermite cubic of Q = e^s W in σ, whose derivative is (e^h − 1) K_θ Z. It would cut every
    # trough short, so its end slopes are moved apart until it is right on average.
    W, rise, gain = load(state.W), settings.K_theta * integral, settings.K_theta * growth
    bow = load(state.turning) * (1 / 120) * (Z_end - Z_start)
    Z_start, Z_end = Z_start - bow, Z_end + bow
    Q_1 = gain * Z_start
    Q_3 = fused(gain, Z_end, fused(-2, rise, Q_1))
    Q_2, Q_end = rise - Q_1 - Q_3, W + rise
    level = load(state.u)
    slope = fused(settings.K_x * growth, load(state.r_x), -settings.eta * growth)
    store(state.Q[0], W)
    store(state.Q[1], Q_1)
    store(state.Q[2], Q_2)
    store(state.Q[3], Q_3)
    store(state.level, level)
    store(state.slope, slope)
    store(state.u, (level + slope) * state.decay)
    store(state.W, Q_end * state.decay)
    state.curve.memory, state.memory = memory, max(memory * state.decay, simd.TINY)

    # A cubic strays from its chord by at most (|Q_2| + 3|Q_3|)/4.
    sign, margin = load(state.sign), memory * load(state.x_0_radius)
    early, late = (1 - memory) * load(state.handicap), (1 - memory + growth) * load(state.handicap)
    if settings.same_lag:  # Then `reach` stays 0: it only ever multiplies a spread of the lags.
        lag = load(state.lag_mean)
        margin = fused(0.25, simd.magnitude(projected(Q_2, lag, 0.0)), margin)
        margin = fused(0.75, simd.magnitude(projected(Q_3, lag, 0.0)), margin)
        at_start, at_end = projected(W, lag, level), projected(Q_end, lag, level + slope)
        return (sign * at_start > margin + early) & (sign * at_end > margin + late)
    at_start, at_end = sqrt(squared(W)), sqrt(squared(Q_end))
    sag = sqrt(fused(0.125, squared(Q_2), 1.125 * squared(Q_3)))
    store(state.reach, simd.where(at_start > at_end, at_start, at_end) + sag)
    early, late = margin + early + sag + at_start, margin + late + sag + at_end
    return (sign * level > early) & (sign * (level + slope) > late)


@inlined
def cross(
    state: Record,
    lane: int,
    blocks: Records,
    bounds: Records,
    detector: Record,
    settings: Record,
    jumps: Records,
) -> int:
    """Correct a replica's last step for its crossings. Returns how many `jumps` they make."""
    curve = state.curve
    forgotten = curve.memory * state.x_0_radius[lane] < _FORGOTTEN
    if state.rows[lane] > 1 and state.sign[lane] and forgotten and _alike(state, lane, settings):
        state.rows[lane], state.on[lane] = 1, min(state.on[lane], 1)
    for j in range(4):
        curve.Q[j] = get(state.Q[j], lane)
    curve.level, curve.slope = state.level[lane], state.slope[lane]
    curve.reach = state.reach[lane]
    curve.rows, curve.each = state.rows[lane], 1 / state.rows[lane]
    curve.kick = settings.K_x * curve.growth * curve.each
    curve.on, curve.jumps = state.on[lane], 0
    if state.rows[lane] == 1:
        _cross_single(curve, get(state.lag_mean, lane), state.offset_ends[0, lane], jumps)
    else:
        many_switches.cross(curve, blocks, bounds, detector, settings.dt, jumps)
    if curve.jumps or math.isnan(curve.level):
        state.u[lane] = (curve.level + curve.slope) * state.decay
        _set_on(state, lane, curve.on)
    return curve.jumps


@inlined
def _cross_single(curve: Record, lag: complex, offset: float, jumps: Records) -> None:
    """Take one switch, which stands for all, through the roots of its cubic."""
    Q, sigma, felt = curve.Q, 0.0, 1 - curve.memory
    for _ in range(_MOST_FLIPS):
        sign = 2.0 * curve.on - 1
        distance = (
            sign * projected(Q[0], lag, curve.level - felt * offset),
            sign * projected(Q[1], lag, curve.slope - curve.growth * offset),
            sign * projected(Q[2], lag, 0.0),
            sign * projected(Q[3], lag, 0.0),
        )
        sigma = first_descent(distance, sigma, 1.0)
        if not sigma <= 1:
            return
        curve.slope -= sign * curve.kick
        curve.level += sign * curve.kick * sigma
        curve.on = 1 - curve.on
        note(curve, jumps, time_at(curve, sigma), -sign, float(curve.on))


@inlined
def mean_x(state: Record) -> Vector:
    """The mean of x over each replica's switches."""
    return _mean_without_offsets(state) - (1 - state.memory) * load(state.offset_mean)


@inlined
def margin(state: Record, side: float) -> Vector:
    """Estimate the lowest `side` · x of each replica, from the mean x and the swing about it.

    That is exact for identical or uniform lags. The thresholds' offsets are left out, since the
    lowest x might be that of a stuck switch.
    """
    swing, alike = sqrt(squared(load(state.W))), sqrt(squared(load(state.lag_mean)))
    return side * _mean_without_offsets(state) - swing * (1 - alike)


@inlined
def _mean_without_offsets(state: Record) -> Vector:
    remembered = fused(state.memory, load(state.x_0_mean), load(state.u))
    return projected(load(state.W), load(state.lag_mean), remembered)


@inlined
def _set_on(state: Record, lane: int, on: int) -> None:
    state.on[lane], state.r_x[lane] = on, on / state.rows[lane]
    state.sign[lane] = 1 if on == state.rows[lane] else -1 if on == 0 else 0
    state.handicap[lane] = state.offset_ends[1, lane] if on else -state.offset_ends[0, lane]
