"""The fast path's oscillators: in single precision, and with only a few of the locked ones stepped.

A replica's oscillators are sorted from the fastest in the turning frame to the slowest, and fill
its blocks from block 1 on. The blocks from `stop` on are its core: they are locked, and are not
stepped. Block 0 holds the sixteen nodes that `locked_core` picks to stand in for them.

The step's matrix is kept as its difference from the identity, so that the matrix's rounding is a
fixed share of the change that it makes, however small the step.
"""

import math

import numpy as np

from hybridsim.kernels import simd, step_matrix
from hybridsim.kernels.all_to_all import locked_core
from hybridsim.kernels.all_to_all import oscillators as plain
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.simd import (
    LANES,
    REAL,
    SINGLE,
    SINGLE_COMPLEX,
    SINGLE_LANES,
    Vector,
    load,
    narrowed,
    polynomial,
    single,
    squared,
    store,
    times,
    total,
)
from hybridsim.kernels.step_matrix import UNIT
from hybridsim.kernels.views import rows_from
from hybridsim.model.records import Floats, Records

BLOCK = np.dtype([("zeta", SINGLE_COMPLEX), ("a", SINGLE), ("weight", SINGLE)], align=True)
"""Sixteen oscillators. `a` is in units of `step_matrix.UNIT`, and `weight` is N times the plain
path's. Sums of many weights are then sums of twos, which do not round."""

EXTRA = np.dtype([(name, SINGLE) for name in ("per_pull", "count", "susceptibility", "scratch")])
"""What a step does not need of a block. `count` is how many oscillators each lane stands for."""

ENSEMBLE = np.dtype(
    [
        ("matrix", SINGLE, (4,)),  # the `step_matrix.Terms` and |G|², in halves of eight lanes
        ("sums", SINGLE, (SINGLE_LANES,)),  # each replica's Re, then each one's Im
        ("weights", REAL),
        ("pull", REAL),
        ("susceptibility", REAL),
        ("cores", locked_core.CORE, (LANES,)),
        ("each", "f8"),  # 1 / N
        ("steps", "i8"),
        ("padding", "f8", (6,)),  # to whole vectors
    ]
)
"""The state that a group's oscillators share, with a lane for each replica."""

# Keeps |ζ|² within single precision. Only oscillators of next to no weight are beyond it.
_LARGEST_A = 1e3
_COSINE, _SINE = step_matrix.COSINE[:5], step_matrix.SINE[:5]


@compiled
def prepare(
    ensemble: Record, lane: int, blocks: Records, extras: Records, start: plain.Start, dt: float
) -> tuple[complex, complex]:
    """Start a replica, sorted from fastest to slowest, and return its weighted mean and trend."""
    omega, theta, frame, k, like_first = start
    own, own_extras, N = blocks[lane], extras[lane], len(omega)
    if not like_first:
        _set_frequencies(own, own_extras, omega, frame, dt)
    source = 0 if like_first else lane
    weights = susceptibility = single(0.0)
    for b in range(1, len(own)):
        block, extra = blocks[source, b], extras[source, b]
        store(own[b].a, load(block.a))
        store(own[b].weight, load(block.weight))
        store(own_extras[b].per_pull, load(extra.per_pull))
        store(own_extras[b].count, load(extra.count))
        weights = weights + load(block.weight)
        susceptibility = susceptibility + load(extra.susceptibility)
    ensemble.each = 1 / N
    ensemble.weights[lane] = total(weights) / 2
    ensemble.susceptibility[lane] = total(susceptibility)
    _set_phases(own, theta)
    Z, trend = plain.weighted_mean_and_trend(rows_from(own, 1), UNIT, k / N, dt)
    pull = k * math.sqrt(squared(Z)) / N * dt / 2
    locked_core.begin(ensemble.cores[lane], own, own_extras, pull, N)
    return times(1 / N, Z), times(1 / N, trend)


@inlined
def _set_frequencies(
    blocks: Records, extras: Records, omega: Floats, frame: float, dt: float
) -> None:
    """Set all that depends on the frequencies. Spare lanes copy the last one, with no weight."""
    N = len(omega)
    for n in range((len(blocks) - 1) * SINGLE_LANES):
        b, i = 1 + n // SINGLE_LANES, n % SINGLE_LANES
        nu, count = omega[min(n, N - 1)] - frame, 1.0 if n < N else 0.0
        a, extras[b].per_pull[i], weight, susceptibility = plain.tuned(nu, dt)
        blocks[b].a[i] = max(-_LARGEST_A, min(a, _LARGEST_A)) * (1 / UNIT)
        blocks[b].weight[i] = max(2 * count * weight, locked_core.LEAST_WEIGHT)
        extras[b].count[i] = count
        extras[b].susceptibility[i] = count * susceptibility / N


@inlined
def _set_phases(blocks: Records, theta: Floats) -> None:
    """Set ζ to the square of e^{iθ/4}, whose series is short once θ is within ±π."""
    for b in range(1, len(blocks)):
        zeta = blocks[b].zeta
        for i in range(SINGLE_LANES):
            phase = theta[min((b - 1) * SINGLE_LANES + i, len(theta) - 1)]
            zeta[0, i] = step_matrix.wrapped(phase / 4, math.pi / 2)
        angle = load(zeta[0])
        cos, sin = polynomial(angle * angle, _COSINE), angle * polynomial(angle * angle, _SINE)
        root = simd.join(cos, sin)
        store(zeta, root * root)


@inlined
def step(
    ensemble: Record, blocks: Records, extras: Records, live: int, G: Vector, D: Vector
) -> Vector:
    """Advance the first `live` replicas by one step, and return their weighted means of z."""
    simd.accumulate(ensemble.pull, squared(G))
    uu, vv, uv, vu, tilt, uv_slope, vu_slope = step_matrix.difference_terms(G, D)
    shared = ensemble.matrix
    store(shared[0], narrowed(uu, vv))
    store(shared[1], narrowed(uv, vu))
    store(shared[2], narrowed(uv_slope, vu_slope))
    store(shared[3], narrowed(tilt, squared(G)))
    for lane in range(live):
        core, own, sums, high = ensemble.cores[lane], blocks[lane], single(0j), LANES + lane
        uu, vv, uv, vu = shared[0, lane], shared[0, high], shared[1, lane], shared[1, high]
        terms = uu, vv, uv, vu, shared[3, lane], shared[2, lane], shared[2, high]
        for b in range(core.start, core.stop):
            block = own[b]
            zeta = step_matrix.added(terms, load(block.a), load(block.zeta))
            sums = plain.keep(block, zeta, sums)
        store(ensemble.sums[lane], sums.real)
        store(ensemble.sums[high], sums.imag)
    ensemble.steps += 1
    if ensemble.steps % locked_core.WATCH_EVERY == 0:
        _watch(ensemble, blocks, extras, live)
    return (simd.widened(simd.totals(ensemble.sums)) - load(ensemble.weights)) * ensemble.each


@compiled
def _watch(ensemble: Record, blocks: Records, extras: Records, live: int) -> None:
    for lane in range(live):
        pull = math.sqrt(ensemble.matrix[3, LANES + lane])
        locked_core.watch(ensemble.cores[lane], blocks[lane], extras[lane], pull)


@compiled
def tidy(ensemble: Record, lane: int, blocks: Records, extras: Records) -> None:
    """Let the stepped blocks `catch_up`, and review the core for the field since the last time."""
    core, pull = ensemble.cores[lane], ensemble.pull[lane]
    for b in range(core.start, core.stop):
        plain.catch_up(blocks[b], extras[b], pull)
    locked_core.review(core, blocks, extras, math.sqrt(pull * (1 / plain.TIDY_EVERY)))
    ensemble.pull[lane] = 0.0


@compiled
def order_parameter(
    ensemble: Record, lane: int, blocks: Records, extras: Records, N: int
) -> complex:
    """Give the plain mean of z, with every oscillator at full weight."""
    core, sums = ensemble.cores[lane], single(0j)
    for b in range(core.start, core.stop):
        sums = sums + plain.phasors(blocks[b]) * load(extras[b].count)
    return times(total(sums), 1 / N)
