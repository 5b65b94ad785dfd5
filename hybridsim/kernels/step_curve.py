"""The curve that one replica's switches follow within a step in which they may cross zero.

With s the time since the step began and σ = (e^s − 1)/(e^h − 1) in [0, 1],

    e^s x_m = level + slope σ + Im(Q(σ) e^{−iβ_m}) + memory x_m(0) − δ_m (e^s − memory).

Q is a cubic common to all switches, and δ_m is the offset of a switch's threshold. The line is
exact between crossings, and each crossing bends it, which moves every later one.
"""

import math

import numpy as np

from hybridsim.kernels.jit import Record, inlined
from hybridsim.model.records import Records

CURVE = np.dtype(
    [
        ("Q", "c16", (4,)),
        ("level", "f8"),
        ("slope", "f8"),
        ("memory", "f8"),
        ("reach", "f8"),  # bounds |Q|
        ("growth", "f8"),  # e^h − 1
        ("kick", "f8"),  # the change in slope when one switch turns on
        ("rows", "i8"),  # of switches
        ("each", "f8"),  # 1 / rows
        ("on", "i8"),
        ("jumps", "i8"),  # rows of `jumps` in use
    ],
    align=True,
)

JUMP = np.dtype([("time", "f8"), ("change", "f8"), ("r_x", "f8")], align=True)
"""A change in r_x, and the value that the detector sees after it."""


@inlined
def note(curve: Record, jumps: Records, time: float, change: float, on: float) -> None:
    """Add a jump, given in numbers of switches."""
    jump = jumps[curve.jumps]
    jump.time, jump.change, jump.r_x = time, change * curve.each, on / curve.rows
    curve.jumps += 1


@inlined
def time_at(curve: Record, sigma: float) -> float:
    """s = log(1 + σ(e^h − 1)), by a series that is exact to rounding at any safe step."""
    x = sigma * curve.growth
    if x > 0.125:
        return math.log1p(x)
    y = x / (2 + x)
    z = y * y
    return 2 * y * (1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9)))))


@inlined
def projected(Q: complex, cos: float, sin: float) -> float:
    """Im(Q e^{−iβ}). Q, or the lags, can be vectors."""
    return Q.imag * cos - Q.real * sin
