"""Find, in order, every switch crossing inside one step.

With s the time since the step began and σ = (e^s − 1)/(e^h − 1) in [0, 1],

    e^s x_m = level + slope σ + Im(Q(σ) e^{−iβ_m}) + memory x_m(0).

Q is a cubic common to all switches. The line is exact between crossings, and each crossing
bends it, which moves every later one. So the step is bisected, dropping the switches that
cannot reach zero in each half, until few enough are left to take their crossings one by one.
"""

import math

import numpy as np

from hybridsim.kernels.cubic import ROUNDING, first_descent
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.mean_field import scaled, squared
from hybridsim.records import Rows

FEW = 4
# Switches that have not parted after this many bisections cross together.
_DEPTH = 30

SWITCH = np.dtype(
    [
        ("cos", "f8"),
        ("sin", "f8"),
        ("x_0", "f8"),
        ("sign", "f8"),  # 1 when on, −1 when off
        ("slot", "i8"),  # a permutation of the rows, with those that may cross at the front
    ],
    align=True,
)
CROSSING = np.dtype([("sigma", "f8"), ("change", "i8")], align=True)
SEARCH = np.dtype(
    [
        ("Q", "c16", (4,)),
        ("level", "f8"),
        ("slope", "f8"),
        ("memory", "f8"),
        ("kick", "f8"),  # the change in slope when one row of switches turns on
        ("rows", "i8"),
        ("found", "i8"),
        ("candidates", "i8", (_DEPTH + 1,)),
    ],
    align=True,
)


def capacity(M: int) -> int:
    """Room for one step's crossings. A cubic has three roots; feedback adds few."""
    return 4 * M + 16


@inlined
def find_among_few(search: Record, switches: Rows, crossings: Rows) -> None:
    """Flip the switches that cross, and list the crossings, trying every switch each time."""
    _flip_in_order(search, switches, crossings, search.rows, 0.0, 1.0)


@kernel
def find_among_many(search: Record, switches: Rows, crossings: Rows) -> None:
    """Like `find_among_few`, at a cost that grows as M plus the number of crossings."""
    depth, start, width = 0, 0.0, 1.0
    position = 0  # of the interval, among those of its depth
    search.candidates[0] = search.rows
    while True:
        count = _narrow(search, switches, search.candidates[depth], start, start + width)
        if count > FEW and depth < _DEPTH:
            depth, position, width = depth + 1, 2 * position, width / 2
            search.candidates[depth] = count
            continue
        if count > FEW:
            _flip_together(search, switches, crossings, count, start + width)
        else:
            _flip_in_order(search, switches, crossings, count, start, start + width)
        start, position = start + width, position + 1
        while position % 2 == 0:
            depth, position, width = depth - 1, position // 2, 2 * width
        if depth == 0:
            return


@inlined
def sag(search: Record) -> float:
    """How far Q can stray from its chord over the step. It scales as an interval's square."""
    return (2 * math.sqrt(squared(search.Q[2])) + 6 * math.sqrt(squared(search.Q[3]))) / 8


@inlined
def _narrow(search: Record, switches: Rows, count: int, start: float, end: float) -> int:
    """Of the first `count` slots, move those that may cross to the front, and count them."""
    at_start, at_end = _common(search, start), _common(search, end)
    alone = sag(search) * (end - start) ** 2
    pushed = alone + search.kick * count * (end - start)
    kept, nearest = 0, math.inf
    for i in range(count):
        row = switches[i].slot
        clearance = min(_clearance(switches[row], at_start), _clearance(switches[row], at_end))
        nearest = min(nearest, clearance)
        switches[i].slot, switches[kept].slot = switches[kept].slot, row
        kept += clearance <= pushed
    # Feedback needs a first crossing that came without it.
    return kept if nearest - alone < -ROUNDING else 0


@inlined
def _flip_in_order(
    search: Record, switches: Rows, crossings: Rows, count: int, start: float, end: float
) -> None:
    Q = search.Q
    while search.found < len(crossings):
        first, earliest = -1, end
        for i in range(count):
            switch = switches[switches[i].slot]
            sign = switch.sign
            distance = (
                sign * (_drive(switch, Q[0]) + search.level + search.memory * switch.x_0),
                sign * (_drive(switch, Q[1]) + search.slope),
                sign * _drive(switch, Q[2]),
                sign * _drive(switch, Q[3]),
            )
            root = first_descent(distance, start, earliest)
            if root <= earliest:
                first, earliest = switches[i].slot, root
        if first < 0:
            return
        _flip(search, switches[first], crossings, earliest)
        start = earliest


@kernel
def _flip_together(
    search: Record, switches: Rows, crossings: Rows, count: int, sigma: float
) -> None:
    common = _common(search, sigma)
    for i in range(count):
        switch = switches[switches[i].slot]
        if _clearance(switch, common) < -ROUNDING and search.found < len(crossings):
            _flip(search, switch, crossings, sigma)


@inlined
def _flip(search: Record, switch: Record, crossings: Rows, sigma: float) -> None:
    switch.sign = -switch.sign
    search.slope += switch.sign * search.kick
    search.level -= switch.sign * search.kick * sigma
    crossings[search.found].sigma = sigma
    crossings[search.found].change = int(switch.sign)
    search.found += 1


@inlined
def _common(search: Record, sigma: float) -> tuple[float, complex, float]:
    """The line, Q and the memory at σ: all that the switches share."""
    Q = search.Q
    value = Q[0] + scaled(sigma, Q[1] + scaled(sigma, Q[2] + scaled(sigma, Q[3])))
    return search.level + search.slope * sigma, value, search.memory


@inlined
def _clearance(switch: Record, common: tuple[float, complex, float]) -> float:
    """How far the switch is on its own side of zero."""
    line, Q, memory = common
    return switch.sign * (line + _drive(switch, Q) + memory * switch.x_0)


@inlined
def _drive(switch: Record, Q: complex) -> float:
    """Im(Q e^{−iβ})."""
    return Q.imag * switch.cos - Q.real * switch.sin
