"""The step of `kernels.oscillators` in single precision, for the oscillators outside the core.

Its matrix is kept as its difference from the identity, so that the matrix's rounding is a fixed
share of the change that it makes, however small the step.
"""

import math

import numpy as np

from hybridsim.kernels import oscillators as plain
from hybridsim.kernels import step_matrix
from hybridsim.kernels.fast import locking
from hybridsim.kernels.fast.layout import LEAST_WEIGHT
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import accumulate, scaled, squared
from hybridsim.kernels.simd import (
    LANES,
    SINGLE_LANES,
    Vector,
    join,
    load,
    narrowed,
    single,
    store,
    total,
    totals,
    widened,
)
from hybridsim.kernels.step_matrix import UNIT
from hybridsim.model.records import Floats, Records

# Keeps |ζ|² within single precision. Only oscillators of next to no weight are beyond it.
_LARGEST_A = 1e3


@kernel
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
    ensemble.weights[lane], ensemble.susceptibility[lane] = (
        total(weights) / 2,
        total(susceptibility),
    )
    _set_phases(own, theta)
    Z, trend = plain.weighted_mean_and_trend(own[1:], UNIT, k / N, dt)
    locking.begin(ensemble.cores[lane], own, own_extras, k * abs(Z) / N * dt / 2, N)
    return scaled(1 / N, Z), scaled(1 / N, trend)


@inlined
def _set_frequencies(
    blocks: Records, extras: Records, omega: Floats, frame: float, dt: float
) -> None:
    """Spare lanes hold copies of the last oscillator, with no weight."""
    N = len(omega)
    for n in range((len(blocks) - 1) * SINGLE_LANES):
        b, i = 1 + n // SINGLE_LANES, n % SINGLE_LANES
        nu, count = omega[min(n, N - 1)] - frame, 1.0 if n < N else 0.0
        weight = plain.low_pass(nu, dt)
        a, extras[b].per_pull[i] = plain.adjusted(nu * dt / 2)
        blocks[b].a[i] = max(-_LARGEST_A, min(a, _LARGEST_A)) * (1 / UNIT)
        blocks[b].weight[i] = max(2 * count * weight, LEAST_WEIGHT)
        extras[b].count[i] = count
        extras[b].susceptibility[i] = count * (1 - weight) / (2 * nu * N) if weight < 1 else 0.0


@inlined
def _set_phases(blocks: Records, theta: Floats) -> None:
    """Set ζ to the square of e^{iθ/4}, whose series is short once θ is within ±π."""
    for b in range(1, len(blocks)):
        zeta = blocks[b].zeta
        for i in range(SINGLE_LANES):
            phase = theta[min((b - 1) * SINGLE_LANES + i, len(theta) - 1)]
            zeta[0, i] = phase / 4 - math.pi / 2 * np.rint(phase * (0.5 / math.pi))
        angle, root = load(zeta[0]), join(single(1.0), 0.0)
        for order in range(9, 0, -1):
            root = join(-1.0 * root.imag, root.real) * (angle * (1 / order)) + 1.0
        store(zeta, root * root)


@inlined
def step(
    ensemble: Record, blocks: Records, extras: Records, live: int, G: Vector, D: Vector
) -> Vector:
    """Advance the first `live` replicas by one step, and return their weighted means of z."""
    accumulate(ensemble.pull, squared(G))
    uu, vv, uv, vu, tilt, uv_slope, vu_slope = step_matrix.difference_terms(G, D)
    shared = ensemble.matrix
    store(shared[0], narrowed(uu, vv))
    store(shared[1], narrowed(uv, vu))
    store(shared[2], narrowed(uv_slope, vu_slope))
    store(shared[3], narrowed(tilt, squared(G)))
    for lane in range(live):
        core, own, sums = ensemble.cores[lane], blocks[lane], join(single(0.0), 0.0)
        low, high = shared[:, lane], shared[:, LANES + lane]
        terms = low[0], high[0], low[1], high[1], low[3], low[2], high[2]
        for b in range(core.start, core.stop):
            block = own[np.uint64(b)]
            zeta = step_matrix.added(terms, load(block.a), load(block.zeta))
            sums = sums + plain.keep(block, zeta)
        store(ensemble.sums[lane], sums.real)
        store(ensemble.sums[LANES + lane], sums.imag)
    ensemble.steps += 1
    if ensemble.steps % locking.WATCH_EVERY == 0:
        _watch(ensemble, blocks, extras, live)
    return (widened(totals(ensemble.sums)) - load(ensemble.weights)) * ensemble.each


@kernel
def _watch(ensemble: Record, blocks: Records, extras: Records, live: int) -> None:
    for lane in range(live):
        pull = math.sqrt(ensemble.matrix[3, LANES + lane])
        locking.watch(ensemble.cores[lane], blocks[lane], extras[lane], pull)


@kernel
def tidy(ensemble: Record, lane: int, blocks: Records, extras: Records) -> None:
    """Let the stepped blocks `catch_up`, and review the core for the field since the last time."""
    core, pull = ensemble.cores[lane], ensemble.pull[lane]
    for b in range(core.start, core.stop):
        plain.catch_up(blocks[b], extras[b], pull)
    locking.review(core, blocks, extras, math.sqrt(pull * (1 / plain.TIDY_EVERY)))
    ensemble.pull[lane] = 0.0


@kernel
def order_parameter(
    ensemble: Record, lane: int, blocks: Records, extras: Records, N: int
) -> complex:
    """The plain mean of z, with every oscillator at full weight."""
    core, sums = ensemble.cores[lane], join(single(0.0), 0.0)
    for b in range(core.start, core.stop):
        sums = sums + plain.phasors(blocks[b]) * load(extras[b].count)
    return complex(total(sums.real) / N, total(sums.imag) / N)
