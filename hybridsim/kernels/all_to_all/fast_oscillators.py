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
from hybridsim.kernels.all_to_all.locked_core import LEAST_WEIGHT
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.simd import LANES, REAL, SINGLE, Vector, load, polynomial, store, store_eight
from hybridsim.kernels.step_matrix import UNIT
from hybridsim.kernels.views import rows_from
from hybridsim.model.records import Floats, Records

BLOCK = np.dtype([("zeta", simd.SINGLE_COMPLEX), ("a", SINGLE), ("weight", SINGLE)], align=True)
"""Sixteen oscillators. `a` is in units of `step_matrix.UNIT`, and `weight` is N times the plain
path's. Sums of many weights are then sums of twos, which do not round."""

EXTRA = np.dtype([(name, SINGLE) for name in ("per_pull", "count", "susceptibility", "scratch")])
"""What a step does not need of a block. `count` is how many oscillators each lane stands for."""

ENSEMBLE = np.dtype(
    [
        ("matrix", "f4", (8, LANES)),  # the `step_matrix.Terms`, and |G|²
        ("sums", SINGLE, (simd.SINGLE_LANES,)),  # each replica's Re, then each one's Im
        ("weights", REAL),
        ("pull", REAL),
        ("susceptibility", REAL),
        ("scratch", REAL),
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
    ensemble: Record,
    lane: int,
    blocks: Records,
    extras: Records,
    start: plain.Start,
    settings: Record,
) -> tuple[complex, complex]:
    """Start a replica, sorted from fastest to slowest, and return its weighted mean and trend."""
    omega, theta, frame, k, like_first = start
    own, own_extras, N, dt = blocks[lane], extras[lane], len(omega), settings.dt
    if not like_first:
        _set_frequencies(own, own_extras, omega, frame, settings, ensemble.scratch)
    source = 0 if like_first else lane
    weights = susceptibility = simd.single(0.0)
    for b in range(1, len(own)):
        block, extra = blocks[source, b], extras[source, b]
        store(own[b].a, load(block.a))
        store(own[b].weight, load(block.weight))
        store(own_extras[b].per_pull, load(extra.per_pull))
        store(own_extras[b].count, load(extra.count))
        weights = weights + load(block.weight)
        susceptibility = susceptibility + load(extra.susceptibility)
    ensemble.each = 1 / N
    ensemble.weights[lane] = simd.total(weights) / 2
    ensemble.susceptibility[lane] = simd.total(susceptibility)
    _set_phases(own, theta)
    Z, trend = plain.weighted_mean_and_trend(rows_from(own, 1), UNIT, k / N, dt)
    pull = k * math.sqrt(simd.squared(Z)) / N * dt / 2
    locked_core.begin(ensemble.cores[lane], own, own_extras, pull, N)
    return simd.times(1 / N, Z), simd.times(1 / N, trend)


@inlined
def _set_frequencies(
    blocks: Records, extras: Records, omega: Floats, frame: float, settings: Record, scratch: Floats
) -> None:
    """Set all that depends on the frequencies, working in double precision."""
    for i in range(2 * (len(blocks) - 1)):
        block, extra = blocks[1 + i // 2], extras[1 + i // 2]
        a, drift, weight, chi = plain.tuned(omega, i, frame, settings, scratch)
        a = simd.where(simd.magnitude(a) < _LARGEST_A, a, simd.copysign(_LARGEST_A, a))
        store_eight(block.a, i, a * (1 / UNIT))
        store_eight(block.weight, i, simd.where(weight > LEAST_WEIGHT, 2 * weight, LEAST_WEIGHT))
        store_eight(extra.per_pull, i, drift)
        store_eight(extra.count, i, plain.present(i, len(omega)))
        store_eight(extra.susceptibility, i, chi * (1 / len(omega)))


@inlined
def _set_phases(blocks: Records, theta: Floats) -> None:
    """Set ζ to the square of e^{iθ/4}, whose series is short once θ is within ±π."""
    for b in range(1, len(blocks)):
        zeta = blocks[b].zeta
        for i in range(simd.SINGLE_LANES):
            phase = theta[min((b - 1) * simd.SINGLE_LANES + i, len(theta) - 1)]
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
    simd.accumulate(ensemble.pull, simd.squared(G))
    for j, term in enumerate((*step_matrix.difference_terms(G, D), simd.squared(G))):
        store_eight(ensemble.matrix[j], 0, term)
    # Each replica is summed a turn after its step, so that the divisions wait for nothing.
    for lane in range(live + 1):
        if lane < live:
            core, own = ensemble.cores[lane], blocks[lane]
            terms = plain.terms_of(ensemble.matrix, lane)
            for b in range(core.start, core.stop):
                store(own[b].zeta, step_matrix.added(terms, load(own[b].a), load(own[b].zeta)))
        if lane:
            core, own, sums = ensemble.cores[lane - 1], blocks[lane - 1], simd.single(0j)
            for b in range(core.start, core.stop):
                sums = plain.keep(own[b], load(own[b].zeta), sums)
            store(ensemble.sums[lane - 1], sums.real)
            store(ensemble.sums[LANES + lane - 1], sums.imag)
    ensemble.steps += 1
    if ensemble.steps % locked_core.WATCH_EVERY == 0:
        _watch(ensemble, blocks, extras, live)
    store(ensemble.sums[0], simd.totals(ensemble.sums))
    Z = simd.join(simd.load_eight(ensemble.sums[0], 0), simd.load_eight(ensemble.sums[0], 1))
    return (Z - load(ensemble.weights)) * ensemble.each


@compiled
def _watch(ensemble: Record, blocks: Records, extras: Records, live: int) -> None:
    """Let each replica check that its core still holds."""
    for lane in range(live):
        pull = math.sqrt(np.float64(ensemble.matrix[7, lane]))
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
    core, sums = ensemble.cores[lane], simd.single(0j)
    for b in range(core.start, core.stop):
        sums = sums + plain.phasors(blocks[b]) * load(extras[b].count)
    return simd.times(simd.total(sums), 1 / N)
