"""The pulse drive: an oscillator gives a switch 1 while θ − β lies in [0, π].

Each phase is taken to move evenly within a step, so the edges of pulses are located, and no
oscillator is too fast. With the triangle wave T(φ) = |φ| on [−π, π], a pulse is (1 + T')/2, and
its mean over a turn Δ is (1 + ΔT/Δ)/2. Each function here gives, for every switch, the drive's
mean over the step as the real part and its value at the end as the imaginary part.
"""

import math

import numpy as np

from hybridsim.kernels import simd
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.network.history import Tables, unpack
from hybridsim.kernels.network.oscillators import mean_of
from hybridsim.kernels.network.sparse import SPACING, Rows, gather, multiply, store_pairs
from hybridsim.kernels.simd import LANES, Vector, join, load, magnitude, splat, store, where
from hybridsim.kernels.step_matrix import wrapped
from hybridsim.model.records import Floats, Records

BIN = np.dtype([("switch", "i8"), ("side", "f8"), ("sums", "f8", (3,))])
"""A switch, in the order of the lags modulo π. `side` is −1 if its lag lies beyond π."""


@inlined
def _pulse(phase: Vector, turn: Vector) -> Vector:
    """Give the mean pulse over a `turn` that ends at `phase`, plus i times its value there."""
    end, start = wrapped(phase, 2 * math.pi), wrapped(phase - turn, 2 * math.pi)
    return join(0.5 + 0.5 * (magnitude(end) - magnitude(start)) / turn, where(end < 0.0, 0.0, 1.0))


@compiled
def with_one_lag(
    phases: Records, rows: Rows, tables: Tables, sums: Floats, settings: Record
) -> None:
    """Sum the pulses if all switches have one lag, so that each oscillator sends one signal."""
    everything, table = splat(0j), tables[0]
    for b in range(len(phases)):
        block = phases[b]
        pulse = _pulse(load(block.theta) - settings.lag, load(block.turn)) * load(block.present)
        store_pairs(table[b], pulse)
        everything = everything + pulse
    if len(rows.starts):
        multiply(rows, table, tables[1])
        unpack(rows, tables[1], sums)
    else:
        store(sums[0], mean_of(everything, settings.N))


@compiled
def along_edges(phases: Records, rows: Rows, lags: Floats, table: Floats, sums: Floats) -> None:
    """Sum the pulses for spread lags on a graph. `lags` are in the order of the `rows`."""
    for b in range(len(phases)):
        store_pairs(table[b], join(load(phases[b].theta), load(phases[b].turn)))
    for i in range(len(rows.places)):
        drive = splat(0j)
        for j in range(rows.starts[i], rows.starts[i + 1]):
            source = gather(table, rows.sources[j])
            pulse = _pulse(source.real - load(lags[i]), source.imag)
            if len(rows.weights):
                pulse = pulse * load(rows.weights[j])
            edge = magnitude(source.imag) > 0.0  # Padding does not turn.
            drive = drive + where(edge, pulse, 0j)
        for lane in range(LANES):
            m = rows.places[i, lane] // SPACING
            own = simd.times(rows.scales[m // LANES, m % LANES], simd.in_lane(drive, lane))
            simd.put(sums[m // LANES], m % LANES, own)


@compiled
def all_to_all(phases: Records, bins: Records, lags: Floats, sums: Floats, N: int) -> None:
    """Sum the pulses for spread `lags`, sorted modulo π, in a time of order N log M.

    Modulo π, T(θ − β) is ±|θ − β| plus a constant, so running sums over the lags give its total.
    """
    for j in range(len(bins)):
        bins[j].sums[0] = bins[j].sums[1] = bins[j].sums[2] = 0.0
    constant = slope = value = 0.0
    for n in range(N):
        theta, turn = phases[n // LANES].theta[n % LANES], phases[n // LANES].turn[n % LANES]
        for phase, weight, at_end in ((theta, 1 / turn, 1.0), (theta - turn, -1 / turn, 0.0)):
            folded = wrapped(phase, 2 * math.pi)
            sign = -1.0 if folded < 0 else 1.0
            folded += (1 - sign) * math.pi / 2
            constant += weight * ((1 - sign) * math.pi / 2 + sign * folded)
            slope -= sign * weight
            value += sign * at_end
            passed = _count_up_to(lags, folded)
            if passed < len(bins):
                bins[passed].sums[0] -= 2 * sign * weight * folded
                bins[passed].sums[1] += 2 * sign * weight
                bins[passed].sums[2] -= 2 * sign * at_end
    for j in range(len(bins)):
        own, m = bins[j], bins[j].switch
        constant, slope, value = constant + own.sums[0], slope + own.sums[1], value + own.sums[2]
        sums[m // LANES, 0, m % LANES] = 0.5 + own.side * (constant + slope * lags[j]) / (2 * N)
        sums[m // LANES, 1, m % LANES] = 0.5 + own.side * value / (2 * N)


@inlined
def _count_up_to(rising: Floats, value: float) -> int:
    """Count the numbers up to `value` in a `rising` array, by a bisection with no branches."""
    low, size = 0, len(rising)
    while size > 1:
        half = size // 2
        low, size = low + half * (rising[low + half - 1] <= value), size - half
    return low + (rising[low] <= value)
