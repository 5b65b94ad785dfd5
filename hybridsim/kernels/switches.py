"""The switches' step. Their equation is linear given r_x and Z, so for every m

    x_m(t) = u(t) + Im(W(t) e^{−iβ_m}) + x_m(0) e^{−t},
    u' = −u − η + K_x r_x,    W' = −W + K_θ Z,    u(0) = W(0) = 0.

Only u and W are stepped. A switch costs time when it is near zero.
"""

import math

import numpy as np

from hybridsim.kernels import crossings
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.mean_field import scaled, squared
from hybridsim.records import Floats, Rows

BANK = np.dtype(
    [
        ("search", crossings.SEARCH),
        ("u", "f8"),
        ("W", "c16"),
        ("on", "i8"),  # rows that are on
        ("r_x", "f8"),
        ("same_lag", "?"),
        ("x_0_low", "f8"),
        ("x_0_high", "f8"),
        ("x_0_mean", "f8"),
        ("lag_mean", "c16"),  # of e^{−iβ}
        ("decay", "f8"),  # e^{−h}
        ("growth", "f8"),  # e^h − 1
    ],
    align=True,
)

# x(0) e^{−t} is dropped once it is this small for every switch.
_FORGOTTEN = 1e-15


@kernel
def prepare(bank: Record, switches: Rows, beta: Floats, x: Floats, dt: float) -> None:
    """Start from the lags `beta` and the values `x`."""
    M = len(beta)
    bank.u, bank.W, bank.on, bank.search.memory = 0.0, 0j, 0, 1.0
    bank.decay, bank.growth = math.exp(-dt), math.expm1(dt)
    bank.same_lag, bank.x_0_low, bank.x_0_high = True, x[0], x[0]
    for m in range(M):
        bank.same_lag &= beta[m] == beta[0]
        bank.x_0_low, bank.x_0_high = min(bank.x_0_low, x[m]), max(bank.x_0_high, x[m])
    rows = 1 if bank.same_lag and bank.x_0_low == bank.x_0_high else M
    bank.search.rows, bank.x_0_mean, bank.lag_mean = rows, 0.0, 0j
    for m in range(rows):
        switch = switches[m]
        switch.cos, switch.sin, switch.x_0 = math.cos(beta[m]), math.sin(beta[m]), x[m]
        switch.sign, switch.slot = 1.0 if x[m] > 0 else -1.0, m
        bank.on += x[m] > 0
        bank.x_0_mean += x[m] / rows
        bank.lag_mean += complex(switch.cos / rows, -switch.sin / rows)
    bank.r_x = bank.on / rows


@inlined
def step(
    bank: Record,
    switches: Rows,
    found: Rows,
    drive: tuple[complex, complex, complex],
    settings: Record,
) -> int:
    """Advance by one step, list its crossings in `found`, and return their number.

    `drive` is what `mean_field.advance` returns. The caller passes each crossing to `tally`.
    """
    search = bank.search
    if search.memory:
        _forget(bank, switches)
    Z_start, Z_end, integral = drive
    # The Hermite cubic of Q = e^s W in σ, whose derivative is (e^h − 1) K_θ Z.
    rise = scaled(settings.K_theta, integral)
    slope_start = scaled(settings.K_theta * bank.growth, Z_start)
    slope_end = scaled(settings.K_theta * bank.growth, Z_end)
    Q = search.Q
    Q[0], Q[1] = bank.W, slope_start
    Q[3] = slope_start + slope_end - scaled(2.0, rise)
    Q[2] = rise - slope_start - Q[3]
    search.level = bank.u
    search.slope = (settings.K_x * bank.r_x - settings.eta) * bank.growth
    search.kick = settings.K_x * bank.growth / search.rows
    search.found = 0
    if search.rows <= crossings.FEW:
        crossings.find_among_few(search, switches, found)
    elif not _out_of_reach(bank, bank.W + rise):
        crossings.find_among_many(search, switches, found)
    bank.u = (search.level + search.slope) * bank.decay
    bank.W = scaled(bank.decay, bank.W + rise)
    search.memory *= bank.decay
    return search.found


@inlined
def tally(bank: Record, crossing: Record) -> float:
    """Bring r_x past a crossing, and return its time since the step began."""
    bank.on += crossing.change
    bank.r_x = bank.on / bank.search.rows
    return math.log1p(crossing.sigma * bank.growth)


@kernel
def mean_x(bank: Record) -> float:
    """The mean of x over the switches."""
    return bank.u + (bank.W * bank.lag_mean).imag + bank.search.memory * bank.x_0_mean


@inlined
def _forget(bank: Record, switches: Rows) -> None:
    """Drop the start once it has died out. Switches with one lag are one switch from then on."""
    search = bank.search
    in_unison = bank.on == 0 or bank.on == search.rows
    faded = search.memory * max(-bank.x_0_low, bank.x_0_high) < _FORGOTTEN
    if faded and (in_unison or not bank.same_lag):
        search.memory = 0.0
        if bank.same_lag:
            search.rows, bank.on, switches[0].slot = 1, min(bank.on, 1), 0


@inlined
def _out_of_reach(bank: Record, Q_end: complex) -> bool:
    """Whether the switches are all on, or all off, and no lag could bring one to zero."""
    search = bank.search
    reach = math.sqrt(max(squared(search.Q[0]), squared(Q_end))) + crossings.sag(search)
    if bank.on == search.rows:
        return search.level + min(search.slope, 0.0) + search.memory * bank.x_0_low > reach
    if bank.on == 0:
        return search.level + max(search.slope, 0.0) + search.memory * bank.x_0_high < -reach
    return False
