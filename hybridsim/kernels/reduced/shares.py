"""The share r_x of the switches that are on, as a function of u, w and φ.

The switches come in *groups*, within which lags and offsets are independent. Each of the two has a
*table* of its cumulative shares, or else a single value, which is a table of one row. A group with
one lag and one offset is *sharp*: all its switches cross zero at once.
"""

import math

import numpy as np

from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.views import rows_from
from hybridsim.model.records import Array, Floats, Records

KNOT, VALUE, SLOPE = range(3)
"""The columns of a table. All tables lie end to end, and each is named by its first row and end."""

GROUP = np.dtype(
    [
        ("weight", "f8"),
        ("lags", "i8", (2,)),  # A table of lags runs from −π to π.
        ("offsets", "i8", (2,)),
        ("side", "f8"),  # of a sharp group: 1 while it is on, and −1 while it is off
        ("is_split", "i8"),  # whether a group with one offset has ever been partly on
    ]
)

_ANGLES = math.pi * (np.arange(16) + 0.5) / 16
SHARES, WEIGHTS = (1 - np.cos(_ANGLES)) / 2, np.sin(_ANGLES) / np.sin(_ANGLES).sum()
"""A rule for a mean over a law, by its quantiles. They crowd at the ends, where arcs are steep."""

_LEAST_SINE = 1e-5

Share = tuple[float, float, float, float]
"""A share, and its derivatives by u, by the swing |w| and by the phase of w."""


@inlined
def is_sharp(group: Record) -> bool:
    """Whether a group has a single lag and a single offset."""
    return group.lags[1] - group.lags[0] == group.offsets[1] - group.offsets[0] == 1


@compiled
def share_on(groups: Records, tables: Floats, u: float, swing: float, phase: float) -> Share:
    """Give r_x, where x = u + `swing` · cos(`phase` − β) − δ."""
    total = 0.0, 0.0, 0.0, 0.0
    for i in range(len(groups)):
        group = groups[i]
        lags, offsets, weight = group.lags, group.offsets, group.weight
        if is_sharp(group):
            total = _plus(total, weight, ((1 + group.side) / 2, 0.0, 0.0, 0.0))
        elif lags[1] - lags[0] == 1:
            angle = phase - tables[lags[0], KNOT]
            share, slope = look_up(tables, offsets, u + swing * math.cos(angle))
            turned = -slope * swing * math.sin(angle)
            total = _plus(total, weight, (share, slope, slope * math.cos(angle), turned))
        elif offsets[1] - offsets[0] == 1:
            level = u - tables[offsets[0], KNOT]
            total = _plus(total, weight, _arc(tables, lags, level, swing, phase))
            group.is_split |= abs(level) < swing
        else:
            always, slope = look_up(tables, offsets, u - swing)
            sometimes = look_up(tables, offsets, u + swing)[0] - always
            moves = sometimes > 1e-12
            total = _plus(total, weight, (always, 0.0 if moves else slope, 0.0, 0.0))
            for j in range(len(SHARES) * moves):
                level = u - _quantile(tables, offsets, always + sometimes * SHARES[j])
                arc = _arc(tables, lags, level, swing, phase)
                total = _plus(total, weight * sometimes * WEIGHTS[j], arc)
    return total


@inlined
def _plus(total: Share, weight: float, own: Share) -> Share:
    return (
        total[0] + weight * own[0],
        total[1] + weight * own[1],
        total[2] + weight * own[2],
        total[3] + weight * own[3],
    )


@compiled
def _arc(tables: Floats, lags: Array, level: float, swing: float, phase: float) -> Share:
    """Give the share of the lags that are on, which lie on an arc about the `phase`."""
    if abs(level) >= swing:
        return 1.0 if level > 0 else 0.0, 0.0, 0.0, 0.0
    cosine = -level / swing
    reach, sine = math.acos(cosine), max(math.sqrt(1 - cosine * cosine), _LEAST_SINE)
    ahead, ahead_slope = _wrapped(tables, lags, phase + reach)
    behind, behind_slope = _wrapped(tables, lags, phase - reach)
    by_level = (ahead_slope + behind_slope) / (swing * sine)
    return ahead - behind, by_level, by_level * cosine, ahead_slope - behind_slope


@inlined
def _wrapped(tables: Floats, lags: Array, angle: float) -> tuple[float, float]:
    """Give the lags' cumulative share, counted anew in each turn, and their density."""
    turns = np.floor(angle / (2 * math.pi) + 0.5)
    share, density = look_up(tables, lags, angle - 2 * math.pi * turns)
    return share + turns, density


@compiled
def look_up(tables: Floats, table: Array, x: float) -> tuple[float, float]:
    """Give a table's value and slope at x, from Hermite's cubic. Beyond its ends it is constant."""
    first, last = tables[table[0]], tables[table[1] - 1]
    if not first[KNOT] <= x < last[KNOT]:
        return first[VALUE] if x < first[KNOT] else last[VALUE], 0.0
    rows = _around(tables, table, KNOT, x)
    width, start, end = rows[1, KNOT] - rows[0, KNOT], rows[0, SLOPE], rows[1, SLOPE]
    s, mean = (x - rows[0, KNOT]) / width, (rows[1, VALUE] - rows[0, VALUE]) / width
    bend, twist = 3 * mean - 2 * start - end, start + end - 2 * mean
    value = rows[0, VALUE] + width * s * (start + s * (bend + s * twist))
    return value, start + s * (2 * bend + 3 * s * twist)


@inlined
def _quantile(tables: Floats, table: Array, share: float) -> float:
    rows = _around(tables, table, VALUE, share)
    along = (share - rows[0, VALUE]) / max(rows[1, VALUE] - rows[0, VALUE], 1e-300)
    return rows[0, KNOT] + min(along, 1.0) * (rows[1, KNOT] - rows[0, KNOT])


@inlined
def _around(tables: Floats, table: Array, column: int, value: float) -> Floats:
    """Give the rows from the last one on whose `column` is at most `value`."""
    low, size = table[0], table[1] - 1 - table[0]
    while size > 1:
        half = size // 2
        low, size = low + half * (tables[low + half, column] <= value), size - half
    return rows_from(tables, low)
