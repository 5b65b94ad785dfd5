"""The switches' step. Their equation is linear given r_x and Z, so for every m

    x_m(t) = u(t) + Im(W(t) e^{−iβ_m}) + (x_m(0) − u(0)) e^{−t},
    u' = −u − η + K_x r_x,    W' = −W + K_θ Z,    W(0) = 0.

Only u and W are stepped, with a lane for each replica. A replica whose switches may cross zero
is then taken through the step on its own. Switches with one lag are a single switch, once their
starts are forgotten.
"""

import math

import numpy as np

from hybridsim.kernels import crowd
from hybridsim.kernels.cubic import first_descent
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import TINY, get, put, squared
from hybridsim.kernels.passage import PASSAGE, note, projected, time_at
from hybridsim.kernels.simd import COMPLEX, LANES, REAL, Vector, load, magnitude, sqrt, store, where
from hybridsim.records import Floats, Rows

BANK = np.dtype(
    [
        ("u", REAL),
        ("W", COMPLEX),
        ("r_x", REAL),
        ("sign", REAL),  # 1 if all are on, −1 if all are off, otherwise 0
        ("x_0_radius", REAL),
        ("x_0_mean", REAL),
        ("lag_mean", COMPLEX),  # of e^{iβ}
        # The step just taken, as `passage` describes it.
        ("Q", "f8", (4, *COMPLEX.shape)),
        ("level", REAL),
        ("slope", REAL),
        ("reach", REAL),
        ("rows", "i8", (LANES,)),  # M, or 1 for a single switch
        ("on", "i8", (LANES,)),
        ("memory", "f8"),  # e^{−t}
        ("decay", "f8"),  # e^{−h}
        ("passage", PASSAGE),
    ],
    align=True,
)

# Starts are forgotten once they make this small a difference.
_FORGOTTEN = 1e-15
# A cubic has three roots, and feedback adds few.
_MOST_FLIPS = 20


@kernel
def prepare(
    bank: Record,
    lane: int,
    blocks: Rows,
    bounds: Rows,
    start: tuple[Floats, Floats],
    settings: Record,
) -> None:
    """Start a replica from its lags and values of x, sorted so that neighbours are alike."""
    beta, x = start
    low, high = x[0], x[0]
    for m in range(len(x)):
        low, high = min(low, x[m]), max(high, x[m])
    rows = 1 if settings.same_lag and low == high else len(x)
    bank.u[lane], bank.x_0_radius[lane] = (low + high) / 2, (high - low) / 2
    if rows > 1:
        crowd.prepare(blocks, bounds, beta, x, bank.u[lane])
    on, x_0_sum, lag_sum = 0, 0.0, 0j
    for m in range(rows):
        on, x_0_sum = on + (x[m] > 0), x_0_sum + x[m] - bank.u[lane]
        block, i = blocks[m // LANES], m % LANES
        lag_sum += complex(block.cos[i], block.sin[i])
    bank.rows[lane], bank.x_0_mean[lane] = rows, x_0_sum / rows
    one_lag = complex(math.cos(beta[0]), math.sin(beta[0]))
    put(bank.lag_mean, lane, one_lag if settings.same_lag else lag_sum / rows)
    _set_on(bank, lane, on)
    bank.memory, bank.decay = 1.0, math.exp(-settings.dt)
    bank.passage.growth = math.expm1(settings.dt)


@inlined
def step(bank: Record, drive: tuple[Vector, Vector, Vector], settings: Record) -> int:
    """Advance as if no switch crossed, and return the mask of the replicas in which none can.

    `drive` is what `mean_field.advance` returns. The other replicas have to be given to `cross`.
    """
    Z_start, Z_end, integral = drive
    growth, memory = bank.passage.growth, bank.memory
    # The Hermite cubic of Q = e^s W in σ, whose derivative is (e^h − 1) K_θ Z.
    W, rise = load(bank.W), settings.K_theta * integral
    Q_1 = settings.K_theta * growth * Z_start
    Q_3 = settings.K_theta * growth * Z_end + Q_1 - 2 * rise
    Q_2, Q_end = rise - Q_1 - Q_3, W + rise
    level, slope = load(bank.u), (settings.K_x * growth) * load(bank.r_x) - settings.eta * growth
    store(bank.Q[0], W)
    store(bank.Q[1], Q_1)
    store(bank.Q[2], Q_2)
    store(bank.Q[3], Q_3)
    store(bank.level, level)
    store(bank.slope, slope)
    store(bank.u, (level + slope) * bank.decay)
    store(bank.W, Q_end * bank.decay)
    bank.passage.memory, bank.memory = memory, max(memory * bank.decay, TINY)

    # A cubic strays from its chord by at most (|Q_2| + 3|Q_3|)/4.
    sign, margin = load(bank.sign), memory * load(bank.x_0_radius)
    if settings.same_lag:  # Then `reach` stays 0: it only ever multiplies a spread of the lags.
        lag = load(bank.lag_mean)
        margin = margin + 0.25 * magnitude(projected(Q_2, lag.real, lag.imag))
        margin = margin + 0.75 * magnitude(projected(Q_3, lag.real, lag.imag))
        at_start = sign * (level + projected(W, lag.real, lag.imag))
        at_end = sign * (level + slope + projected(Q_end, lag.real, lag.imag))
        return (at_start > margin) & (at_end > margin)
    reach = sqrt(where(squared(W) > squared(Q_end), squared(W), squared(Q_end)))
    reach = reach + sqrt(0.125 * squared(Q_2) + 1.125 * squared(Q_3))
    store(bank.reach, reach)
    return (sign * level > margin + reach) & (sign * (level + slope) > margin + reach)


@inlined
def cross(
    bank: Record, lane: int, blocks: Rows, bounds: Rows, settings: Record, jumps: Rows
) -> int:
    """Correct a replica's last step for its crossings. Returns how many `jumps` they make."""
    passage = bank.passage
    forgotten = passage.memory * bank.x_0_radius[lane] < _FORGOTTEN
    if settings.same_lag and bank.rows[lane] > 1 and bank.sign[lane] and forgotten:
        bank.rows[lane], bank.on[lane] = 1, min(bank.on[lane], 1)
    for j in range(4):
        passage.Q[j] = get(bank.Q[j], lane)
    passage.level, passage.slope = bank.level[lane], bank.slope[lane]
    passage.reach = bank.reach[lane]
    passage.rows, passage.each = bank.rows[lane], 1 / bank.rows[lane]
    passage.kick = settings.K_x * passage.growth * passage.each
    passage.on, passage.jumps = bank.on[lane], 0
    if bank.rows[lane] == 1:
        _cross_single(passage, get(bank.lag_mean, lane), jumps)
    else:
        crowd.cross(passage, blocks, bounds, settings, jumps)
    if passage.jumps:
        bank.u[lane] = (passage.level + passage.slope) * bank.decay
        _set_on(bank, lane, passage.on)
    return passage.jumps


@inlined
def _cross_single(passage: Record, lag: complex, jumps: Rows) -> None:
    Q, sigma = passage.Q, 0.0
    for _ in range(_MOST_FLIPS):
        sign = 2.0 * passage.on - 1
        distance = (
            sign * (projected(Q[0], lag.real, lag.imag) + passage.level),
            sign * (projected(Q[1], lag.real, lag.imag) + passage.slope),
            sign * projected(Q[2], lag.real, lag.imag),
            sign * projected(Q[3], lag.real, lag.imag),
        )
        sigma = first_descent(distance, sigma, 1.0)
        if not sigma <= 1:
            return
        passage.slope -= sign * passage.kick
        passage.level += sign * passage.kick * sigma
        passage.on = 1 - passage.on
        note(passage, jumps, time_at(passage, sigma), -sign, float(passage.on))


@kernel
def mean_x(bank: Record, lane: int) -> float:
    """The mean of x over a replica's switches."""
    lag = get(bank.lag_mean, lane)
    drive = projected(get(bank.W, lane), lag.real, lag.imag)
    return bank.u[lane] + drive + bank.memory * bank.x_0_mean[lane]


@inlined
def _set_on(bank: Record, lane: int, on: int) -> None:
    bank.on[lane], bank.r_x[lane] = on, on / bank.rows[lane]
    bank.sign[lane] = int(on == bank.rows[lane]) - int(on == 0)
