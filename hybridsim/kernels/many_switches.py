"""Take many all-to-all switches through one step, at a few instructions for each that crosses.

Like switches are sorted into blocks of one vector, and a bound on each block skips those far from
zero. In the others x is taken as the parabola through three of its values, whose roots give the
crossings, brief dips included. Their feedback on each other is added to first order. Where that
could be too coarse, as in an avalanche, the interval is halved. On the fast path the blocks
are in single precision, and hold twice as many.
"""

import math
from functools import cache

import numpy as np

from hybridsim.kernels import simd
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.simd import Vector, count, dot, fused, get, load, put, sqrt, times, total
from hybridsim.kernels.step_curve import note, projected, time_at
from hybridsim.model.records import Floats, Records

# An interval's error in the mean of r_x is estimated as width · (crossings / M)² · gain, where the
# gain, kick · Σ 1/|x'|, is how far one crossing moves the others. Both of the last factors go as h
# outside an avalanche, so the limit is `_TOLERANCE` · h³. That factor is empirical: it allows 0.006
# at h = 0.05. So is the allowance for switches that only the feedback would bring in. With a longer
# step, the error in ∫r_x dt stays what it is at h = 0.05, or rates would shift by some per cent.
_TOLERANCE, _BROUGHT_IN, _MOST_ERROR = 48.0, 4, 3e-4
# These two widths are chosen, not derived. The first bounds a step's work. Even if all of many
# switches cross, the tolerance is met before it, down to h = 0.011. The second bounds the search
# for a passage through a detector's level, so a briefer passage can go unseen.
_FINEST, _FINEST_FOR_DETECTOR = 2.0**-14, 1 / 32
MOST_JUMPS = 2 * int(1 / _FINEST)  # two for each interval
# The feedback's cubic has a crossing at τ push itself by 2τ²(1 − τ)², or 1/15 on average, where
# the true push is 0. It pushes another at τ' by max(τ' − τ, 0), or 1/6 on average.
_SELF_PUSH = 6 / 15
# Feedback divides the area by 1 − its loop gain. This chosen floor keeps that away from the pole.
_LEAST_DIVISOR = 0.5
# A crossing at the share τ of an interval in σ lies span · τ(1 − τ)/2 later as a share in time.
_MEAN_LATENESS = 1 / 12
# Two points this far from the ends of [0, 1] have its mean, 1/2, and its variance, 1/12.
_GAUSS = 0.5 - math.sqrt(1 / 12)
# The next three are for double precision and for single, and only their orders of size matter.
# Spare lanes start far off, yet finite. The memory stops decaying before it turns subnormal, which
# holds them below −1e100 or −1e15 for good.
_FAR_OFF, _LEAST_MEMORY = (-1e200, -1e35), (simd.TINY, 1e-20)
# Taken off x, so that a switch that rises from exactly zero has a root inside the interval. It is
# lost in the rounding of any ordinary x.
_NUDGE = 1e-60, 1e-30
_NEARLY_TURNING = 1.01  # Up to this τ, a turn of x could let rounding make a root NaN.
_SORTED_AT_ONCE = 64  # bits of a mask
_OVERFLOWED = -1  # in place of a number of switches

# Offsets within a layer this thick count as alike. It is chosen: about a step's change in x.
_LAYER = 0.5

Line = tuple[float, float]
"""A start, and a rise."""
Path = tuple[tuple[complex, complex, complex], Line, Line, float, float]
"""An interval as τ in [0, 1]: Q as a parabola, the line, the offsets' weight, memory, reach."""
Limit = tuple[float, float, float]
"""An interval's width, the kick of one switch in it, and the error that it may have."""
Tally = tuple[int, int, Vector, Vector, Vector, Vector]
"""The counts of crossings and of those upwards, and lane by lane the other sums of `_survey`."""
Switches = tuple[Floats, Floats, Floats]
"""Their lags, the offsets of their thresholds, and their values of x."""


def likeness(beta: Floats, offsets: Floats | None) -> Floats:
    """Give keys that sort switches with spread lags: by layers of offset, and then by lag."""
    layers = 0 if offsets is None else np.rint(offsets / _LAYER) % 1024
    return np.asarray(beta % (2 * math.pi) + 8 * layers)


@cache
def layouts(vector: np.dtype[np.void]) -> tuple[np.dtype[np.void], np.dtype[np.void]]:
    """Give the types of a block and of its bounds.

    Each lane of the bounds describes a block: its mean switch, and how far the others are from it.
    """
    block = [("lag", vector, (2,)), ("x_0", vector), ("offset", vector)]  # The lag is e^{iβ}.
    radii = [(f"{name}_radius", vector) for name in ("lag", "x_0", "offset")]
    return np.dtype(block), np.dtype(block + radii)


@compiled
def prepare(blocks: Records, bounds: Records, start: Switches, shift: float) -> None:
    """Take in sorted switches, with `shift` off their starts."""
    beta, offsets, x_0 = start
    M, lanes, far_off = len(beta), _lanes(blocks), _by_precision(_FAR_OFF, blocks)
    for b in range(len(bounds) * lanes):
        bound, j, size = bounds[b // lanes], b % lanes, min(lanes, M - b * lanes)
        bound.x_0[j] = far_off
        if size <= 0:
            continue
        block, lag, x = blocks[b], 0j, 0.0
        low, high = math.inf, -math.inf
        for i in range(size, lanes):
            block.x_0[i] = far_off
        for i in range(size):
            m = b * lanes + i
            put(block.lag, i, complex(math.cos(beta[m]), math.sin(beta[m])))
            block.x_0[i], block.offset[i] = x_0[m] - shift, offsets[m]
            low, high = min(low, offsets[m]), max(high, offsets[m])
            lag, x = lag + get(block.lag, i), x + block.x_0[i]
        put(bound.lag, j, times(lag, 1 / size))
        bound.x_0[j] = x / size
        bound.offset[j], bound.offset_radius[j] = (low + high) / 2, (high - low) / 2
        lag_radius = x_0_radius = 0.0
        for i in range(size):
            lag_radius = max(lag_radius, simd.squared(get(block.lag, i) - get(bound.lag, j)))
            x_0_radius = max(x_0_radius, abs(block.x_0[i] - bound.x_0[j]))
        bound.lag_radius[j], bound.x_0_radius[j] = math.sqrt(lag_radius), x_0_radius


@inlined
def cross(
    curve: Record, blocks: Records, bounds: Records, detector: Record, dt: float, jumps: Records
) -> None:
    """Bend the curve's line, and note how the number of switches that are on moves.

    If x has overflowed, the line becomes NaN.
    """
    M = curve.rows
    tolerance = min(_TOLERANCE * dt * dt * dt, _MOST_ERROR / dt) * M * M
    position, width, time = 0, 1.0, 0.0  # The interval starts at σ = position · width.
    while position * width < 1:
        start, before = position * width, curve.on
        path = _path(curve, start, width, _by_precision(_LEAST_MEMORY, blocks))
        kick = curve.kick * width
        limit = width, kick, tolerance if width > _FINEST else math.inf
        on, ups, downs, delay, response = _survey(path, blocks, bounds, M, limit)
        if on == _OVERFLOWED:
            curve.level = math.nan
            return
        crossings = ups + downs
        # Both ends may be past a detector's level, and r_x still leave it in between.
        hidden = min(on, on + ups - downs) >= detector.on_level * M > on - downs
        hidden |= max(on, on + ups - downs) <= detector.off_level * M < on + ups
        if _too_coarse(crossings, response[0], limit) or (hidden and width > _FINEST_FOR_DETECTOR):
            position, width = 2 * position, width / 2
            continue

        change = on + ups - downs - before
        area = change - delay  # ∫(switches on − before) over the interval
        if crossings > 1:
            # The feedback is kick times the cubic area (3τ² − 2τ³) + change (τ³ − τ²), scaled by
            # the pushes that a crossing feels over those modelled. It moves each crossing by its
            # value over |x'|, which gives a linear equation for the area.
            felt, modelled = (crossings - 1) * kick, crossings - (1 - _SELF_PUSH)
            area = modelled * area + felt * change * (response[2] - response[1])
            divisor = modelled - felt * (3 * response[1] - 2 * response[2])
            area /= max(_LEAST_DIVISOR * modelled, divisor)
            area = min(max(area, on - downs - before), on + ups - before)
        curve.slope += curve.kick * change
        curve.level += curve.kick * (area * width - change * (start + width))
        curve.on += change
        end = dt if start + width == 1 else time_at(curve, start + width)
        if crossings or change:
            _note_jumps(curve, jumps, time, end - time, area, change)
        position, time = position + 1, end
        while position % 2 == 0:
            position, width = position // 2, 2 * width


@inlined
def _too_coarse(crossings: int, slowness: float, limit: Limit) -> bool:
    """Whether an interval must be halved. `slowness` is the sum of 1/|x'| over its crossings."""
    width, kick, tolerance = limit
    gain = min(kick * slowness, 1.0)  # No crossing moves by more than the interval.
    return width * (crossings + _BROUGHT_IN) * (crossings + _BROUGHT_IN) * gain > tolerance


@inlined
def _note_jumps(
    curve: Record, jumps: Records, time: float, span: float, area: float, change: int
) -> None:
    """Note two jumps, at Gauss's points, with the same area and change as the crossings."""
    area -= span * _MEAN_LATENESS * change
    early = (area - _GAUSS * change) * (1 / (1 - 2 * _GAUSS))
    seen = min(max(early, min(change, 0)), max(change, 0))
    note(curve, jumps, time + _GAUSS * span, early, curve.on - change + seen)
    note(curve, jumps, time + (1 - _GAUSS) * span, change - early, float(curve.on))


@inlined
def _path(curve: Record, start: float, width: float, least_memory: float) -> Path:
    """Describe the curve in the interval of σ that has this `start` and `width`."""
    Q = curve.Q
    value = simd.polynomial(start, (Q[0], Q[1], Q[2], Q[3]))
    slope = times(width, simd.polynomial(start, (Q[1], times(2, Q[2]), times(3, Q[3]))))
    bend = times(width * width, fused(3 * start, Q[3], Q[2]))
    twist = times(width * width * width, Q[3])
    # 1.5τ² − 0.5τ equals τ³ at τ = 0, 1/2 and 1.
    parabola = value, fused(-0.5, twist, slope), fused(1.5, twist, bend)
    line = curve.level + curve.slope * start, curve.slope * width
    felt = 1 - curve.memory + curve.growth * start, curve.growth * width
    return parabola, line, felt, max(curve.memory, least_memory), curve.reach


@inlined
def _survey(
    path: Path, blocks: Records, bounds: Records, M: int, limit: Limit
) -> tuple[int, int, int, float, tuple[float, float, float]]:
    """Count the switches that start on, turn on and turn off, if there is no feedback.

    Then come Σ ±τ over the crossings at τ, and Σ τⁿ/|x'| for n = 0, 2, 3: how a push moves them.
    If the blocks that cross as a whole show the interval to be too coarse, only they are counted.
    """
    (Q_0, Q_1, Q_2), (line, rise), felt, memory, _ = path
    lanes, nudge = _lanes(blocks), _by_precision(_NUDGE, blocks)
    on, whole, whole_slowness, zero = 0, 0, 0.0, simd.splat_like(load(blocks[0].x_0), 0.0)
    tally = 0, 0, zero, zero, zero, zero
    for begin in range(0, len(blocks), _SORTED_AT_ONCE):
        above, near, through, slowness_through = _sort_out(path, bounds, begin)
        on += lanes * count(above)
        last = len(blocks) - 1 - begin
        if last < _SORTED_AT_ONCE:
            # Higher bits stand for no block. Only NaN, or an x that swamps `_FAR_OFF`, sets them.
            if (above | near) & (-2 << last):
                return _OVERFLOWED, 0, 0, 0.0, (0.0, 0.0, 0.0)
            on -= (above >> last & 1) * (len(blocks) * lanes - M)
            through &= (1 << last) - 1  # The last block may not be full.
        whole, whole_slowness = whole + count(through), whole_slowness + slowness_through
        if _too_coarse(lanes * whole, lanes * whole_slowness, limit):
            return 0, lanes * whole, 0, 0.0, (lanes * whole_slowness, 0.0, 0.0)
        while near:
            block = blocks[begin + simd.first(near)]
            near &= near - 1
            lag, offset = load(block.lag), load(block.offset)
            # x = value + 2 half_slope τ + bend τ²
            value = projected(Q_0, lag, fused(memory, load(block.x_0), line))
            value = value - fused(felt[0], offset, nudge)
            half_slope = projected(times(0.5, Q_1), lag, fused(-0.5 * felt[1], offset, 0.5 * rise))
            bend = projected(Q_2, lag, 0.0)
            speed = sqrt(fused(half_slope, half_slope, -value * bend))  # |x'|/2 at a root, or NaN
            pivot = half_slope + simd.copysign(speed, half_slope)
            root, slowness, starts_on = -value / pivot, 1 / speed, value > 0.0  # 2/|x'|
            on += count(starts_on)
            if half_slope * fused(_NEARLY_TURNING, bend, half_slope) < nudge:
                rising, other = pivot > 0.0, -pivot / bend
                tally = _counted(tally, (root > 0.0) & (root < 1.0), rising, root, slowness)
                tally = _counted(tally, (other > 0.0) & (other < 1.0), ~rising, other, slowness)
            else:  # No x turns, so its ends tell whether it crosses, long before the root can.
                ends_on = fused(2.0, half_slope, value + bend) > 0.0
                tally = _counted(tally, starts_on ^ ends_on, ends_on, root, slowness)
    crossings, ups, delay, response_0, response_2, response_3 = tally
    response = 0.5 * total(response_0), 0.5 * total(response_2), 0.5 * total(response_3)
    return on, ups, crossings - ups, total(delay), response


@inlined
def _counted(tally: Tally, inside: int, rising: int, root: Vector, slowness: Vector) -> Tally:
    """Add the roots that are `inside` the interval to the sums of a survey."""
    crossings, ups, delay, response_0, response_2, response_3 = tally
    tau, weight = simd.where(inside, root, 0.0), simd.where(inside, slowness, 0.0)
    counts, second = (crossings + count(inside), ups + count(inside & rising)), weight * tau * tau
    delay, response_0 = delay + simd.where(rising, tau, -tau), response_0 + weight
    return (*counts, delay, response_0, response_2 + second, fused(second, tau, response_3))


@inlined
def _sort_out(path: Path, bounds: Records, begin: int) -> tuple[int, int, int, float]:
    """Mask the blocks from `begin` on: those that stay on, are near zero, and cross as a whole.

    Then comes the sum of 1/|x'| over the last kind, roughly.
    """
    (Q_0, Q_1, Q_2), (line, rise), felt, memory, reach = path
    Q_end = Q_0 + Q_1 + Q_2
    lanes = _lanes(bounds)
    above = near = through = 0
    slowness = simd.splat_like(load(bounds[0].x_0), 0.0)
    for i in range(min(_SORTED_AT_ONCE // lanes, len(bounds) - begin // lanes)):
        bound = bounds[begin // lanes + i]
        lag, offset = load(bound.lag), load(bound.offset)
        base = fused(memory, load(bound.x_0), fused(-felt[0], offset, line))
        at_start = projected(Q_0, lag, base)
        at_end = projected(Q_end, lag, base + fused(-felt[1], offset, rise))
        # A parabola stays between its ends and this point, where their tangents meet.
        corner = projected(times(-0.5, Q_2), lag, 0.5 * (at_start + at_end))
        radii = load(bound.lag_radius), load(bound.x_0_radius), load(bound.offset_radius)
        margin = dot((reach, memory, felt[0] + felt[1]), radii)
        side = simd.copysign(1.0, at_start)
        apart, early, late = simd.magnitude(at_start) > margin, side * corner, side * at_end
        clear, crosses = apart & (early > margin) & (late > margin), apart & (late < -margin)
        slowness = slowness + simd.where(crosses, side / (at_start - at_end), 0.0)
        above |= (clear & (at_start > 0.0)) << (lanes * i)
        near |= (clear ^ ((1 << lanes) - 1)) << (lanes * i)
        through |= crosses << (lanes * i)
    return above, near, through, total(slowness)


@inlined
def _lanes(blocks: Records) -> int:
    """The number of lanes in a block, which is a constant in the compiled code."""
    return len(blocks[0].x_0)


@inlined
def _by_precision(values: tuple[float, float], blocks: Records) -> float:
    return values[0] if _lanes(blocks) == simd.LANES else values[1]
