"""The plain path's oscillators, which take the step of `step_matrix` in double precision."""

import math

import numpy as np

from hybridsim.kernels import simd, step_matrix
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.simd import LANES, REAL, Vector, fused, load, magnitude, store, total, where
from hybridsim.model.records import Floats, Records

BLOCK = np.dtype([("zeta", simd.COMPLEX), ("a", REAL), ("weight", REAL)], align=True)
"""Eight oscillators of one replica. `weight` is twice an oscillator's weight in Z."""

DRIFT = np.dtype([("per_pull", REAL)], align=True)
"""The turn of ζ that the step misses, for each unit of |G|². Kept apart, to stay out of cache."""

ENSEMBLE = np.dtype(
    [
        ("matrix", REAL, (7,)),  # the `step_matrix.Terms`
        ("sum", simd.COMPLEX),
        ("weights", REAL),
        ("pull", REAL),  # the sum of |G|² since the last `tidy`
        ("susceptibility", REAL),
        ("scratch", REAL),
    ],
    align=True,
)
"""The state that a group's oscillators share, with a lane for each replica."""

Start = tuple[Floats, Floats, float, float, bool]
"""A replica's frequencies, phases, frame and k, and whether lane 0 has the same frequencies."""

TIDY_EVERY = 64
_LEAST_WEIGHT = 1e-30
# Beyond this a, a double no longer resolves an oscillator's turn in a step, nor does it matter.
_FASTEST = 1e14


@compiled
def prepare(
    ensemble: Record, lane: int, blocks: Records, drifts: Records, start: Start, settings: Record
) -> tuple[complex, complex]:
    """Start a replica, and return its `weighted_mean_and_trend`."""
    omega, theta, frame, k, _ = start
    N, own = len(omega), blocks[lane]
    weights = susceptibility = simd.splat(0.0)
    for b in range(len(own)):
        a, drift, weight, chi = tuned(omega, b, frame, settings, ensemble.scratch)
        weights, susceptibility = weights + weight, susceptibility + chi
        store(own[b].a, a)
        store(own[b].weight, where(weight > _LEAST_WEIGHT * N, weight * (2 / N), _LEAST_WEIGHT))
        store(drifts[lane, b].per_pull, drift)
        for i in range(LANES):
            simd.put(own[b].zeta, i, complex(1, math.tan(theta[min(b * LANES + i, N - 1)] / 2)))
    ensemble.weights[lane] = total(weights) / N
    ensemble.susceptibility[lane] = total(susceptibility) / N
    return weighted_mean_and_trend(own, 1.0, k, settings.dt)


@inlined
def tuned(
    omega: Floats, eight: int, frame: float, settings: Record, scratch: Floats
) -> tuple[Vector, ...]:
    """Give the a, drift, weight and susceptibility χ of the eight oscillators with this number.

    One counts in Z as weight · z + iχH. Spare lanes copy the last oscillator, and do not count.
    """
    for i in range(LANES):
        nu = omega[min(eight * LANES + i, len(omega) - 1)] - frame
        scratch[i] = max(-_FASTEST, min(nu * settings.dt / 2, _FASTEST))
    a, drift = step_matrix.adjusted(load(scratch))
    weight, lean = step_matrix.low_pass(load(scratch), settings.cutoff)
    counts = present(eight, len(omega))
    return a, drift, weight * counts, lean * counts * (settings.dt / 2)


@inlined
def present(eight: int, N: int) -> Vector:
    """Give 1 for each of the eight oscillators with this number that is among N, and else 0."""
    return where((1 << max(0, min(N - eight * LANES, LANES))) - 1, 1.0, 0.0)


@inlined
def step(ensemble: Record, blocks: Records, _: Records, live: int, G: Vector, D: Vector) -> Vector:
    """Advance the first `live` replicas by one step, and return their weighted means of z."""
    simd.accumulate(ensemble.pull, simd.squared(G))
    for j, term in enumerate(step_matrix.terms(G, D)):
        store(ensemble.matrix[j], term)
    for lane in range(live):
        terms, own, sums = terms_of(ensemble.matrix, lane), blocks[lane], simd.splat(0j)
        for b in range(len(own)):
            block = own[b]
            sums = keep(block, step_matrix.applied(terms, load(block.a), load(block.zeta)), sums)
        simd.put(ensemble.sum, lane, total(sums))
    return load(ensemble.sum) - load(ensemble.weights)


@inlined
def terms_of(matrix: Floats, lane: int) -> step_matrix.Terms:
    """Read one replica's terms from those of the whole group."""
    uu, vv, uv, vu = matrix[0, lane], matrix[1, lane], matrix[2, lane], matrix[3, lane]
    return uu, vv, uv, vu, matrix[4, lane], matrix[5, lane], matrix[6, lane]


@inlined
def keep(block: Record, zeta: Vector, sums: Vector) -> Vector:
    """Store a block's new ζ, and return the `sums` with its `weight` times (z + 1)/2 added."""
    # One division gives z, and a new ζ whose size swings back at every step.
    resized = zeta * (load(block.weight) / simd.squared(zeta))
    store(block.zeta, resized)
    return fused(zeta.real, resized, sums)


@compiled
def tidy(ensemble: Record, lane: int, blocks: Records, drifts: Records) -> None:
    """Let each of a replica's blocks `catch_up`. This is due every `TIDY_EVERY` steps."""
    pull = ensemble.pull[lane]
    for b in range(len(blocks)):
        catch_up(blocks[b], drifts[b], pull)
    ensemble.pull[lane] = 0.0


@inlined
def catch_up(block: Record, drift: Record, pull: float) -> None:
    """Give the fast oscillators the drift that they missed, and bring each ζ back to size 1."""
    angle = pull * load(drift.per_pull)
    zeta = load(block.zeta) * simd.join(3 - angle * angle, 3 * angle)
    store(block.zeta, zeta * (1 / (magnitude(zeta.real) + magnitude(zeta.imag))))


@compiled
def weighted_mean_and_trend(
    blocks: Records, unit: float, k: float, dt: float
) -> tuple[complex, complex]:
    """Give the weighted mean of z, and dt times its derivative. The blocks hold a / `unit`."""
    first = second = rotation = simd.splat_like(load(blocks[0].a), 0j)
    weights = first.real
    for b in range(len(blocks)):
        z, weight, a = phasors(blocks[b]), 0.5 * load(blocks[b].weight), unit * load(blocks[b].a)
        weights, first, second = weights + weight, first + weight * z, second + weight * z * z
        rotation = rotation + where(magnitude(a) < math.pi / 2, weight * a, 0.0) * z
    Z = total(first)
    pulled = simd.times(total(weights), Z) - simd.times(Z.conjugate(), total(second))
    return Z, simd.times(2j, total(rotation)) + simd.times(k * dt / 2, pulled)


@compiled
def order_parameter(_: Record, __: int, blocks: Records, ___: Records, N: int) -> complex:
    """Give the plain mean of z, with every oscillator at full weight."""
    sums = simd.splat(0j)
    for b in range(len(blocks)):
        sums = fused(present(b, N), phasors(blocks[b]), sums)
    return simd.times(total(sums), 1 / N)


@inlined
def phasors(block: Record) -> Vector:
    """Give z = e^{iθ} for each oscillator in a block."""
    zeta = load(block.zeta)
    return zeta * zeta * (1 / simd.squared(zeta))
