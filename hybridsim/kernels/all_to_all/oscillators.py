"""The plain path's oscillators, which take the step of `step_matrix` in double precision."""

import math

import numpy as np

from hybridsim.kernels import simd, step_matrix
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.simd import (
    COMPLEX,
    LANES,
    REAL,
    TINY,
    Vector,
    fused,
    join,
    load,
    magnitude,
    squared,
    store,
    times,
    total,
    where,
)
from hybridsim.model.records import Floats, Records

BLOCK = np.dtype([("zeta", COMPLEX), ("a", REAL), ("weight", REAL)], align=True)
"""Eight oscillators of one replica. `weight` is twice an oscillator's weight in Z."""

DRIFT = np.dtype([("per_pull", REAL)], align=True)
"""The turn of ζ that the step misses, for each unit of |G|². Kept apart, to stay out of cache."""

ENSEMBLE = np.dtype(
    [
        ("matrix", REAL, (7,)),  # the `step_matrix.Terms`
        ("sum", COMPLEX),
        ("weights", REAL),
        ("pull", REAL),  # the sum of |G|² since the last `tidy`
        ("susceptibility", REAL),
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
    ensemble: Record, lane: int, blocks: Records, drifts: Records, start: Start, dt: float
) -> tuple[complex, complex]:
    """Start a replica, and return its `weighted_mean_and_trend`."""
    omega, theta, frame, k, _ = start
    N = len(omega)
    weights = susceptibility = 0.0
    for n in range(blocks.shape[1] * LANES):
        # Spare lanes hold resting oscillators of no weight.
        nu, phase, share = (omega[n] - frame, theta[n], 1 / N) if n < N else (0.0, 0.0, 0.0)
        block, i = blocks[lane, n // LANES], n % LANES
        block.a[i], drifts[lane, n // LANES].per_pull[i], weight, own = tuned(nu, dt)
        weights, susceptibility = weights + share * weight, susceptibility + share * own
        block.zeta[0, i], block.zeta[1, i] = 1.0, math.tan(phase / 2)
        block.weight[i] = max(2 * share * weight, _LEAST_WEIGHT)
    ensemble.weights[lane], ensemble.susceptibility[lane] = weights, susceptibility
    return weighted_mean_and_trend(blocks[lane], 1.0, k, dt)


@inlined
def tuned(nu: float, dt: float) -> tuple[float, float, float, float]:
    """Give the a, the drift, the weight and the susceptibility χ for the frequency ν.

    An oscillator counts in Z as weight · z + iχH, which `step_matrix.low_pass` explains.
    """
    a = max(-_FASTEST, min(nu * dt / 2, _FASTEST))
    weight, lean = step_matrix.low_pass(a)
    return (*step_matrix.adjusted(a), weight, lean * dt / 2)


@inlined
def step(ensemble: Record, blocks: Records, _: Records, live: int, G: Vector, D: Vector) -> Vector:
    """Advance the first `live` replicas by one step, and return their weighted means of z."""
    simd.accumulate(ensemble.pull, squared(G))
    matrix = ensemble.matrix
    for j, term in enumerate(step_matrix.terms(G, D)):
        store(matrix[j], term)
    for lane in range(live):
        uu, vv, uv, vu = matrix[0, lane], matrix[1, lane], matrix[2, lane], matrix[3, lane]
        terms = uu, vv, uv, vu, matrix[4, lane], matrix[5, lane], matrix[6, lane]
        own, sums = blocks[lane], simd.splat(0j)
        for b in range(len(own)):
            block = own[b]
            sums = keep(block, step_matrix.applied(terms, load(block.a), load(block.zeta)), sums)
        simd.put(ensemble.sum, lane, total(sums))
    return load(ensemble.sum) - load(ensemble.weights)


@inlined
def keep(block: Record, zeta: Vector, sums: Vector) -> Vector:
    """Store a block's new ζ, and return the `sums` with its `weight` times (z + 1)/2 added."""
    # One division gives z, and a new ζ whose size swings back at every step.
    resized = zeta * (load(block.weight) / squared(zeta))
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
    zeta = load(block.zeta) * join(3 - angle * angle, 3 * angle)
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
        rotation = rotation + where(magnitude(a) < step_matrix.CUTOFF, weight * a, 0.0) * z
    Z = total(first)
    pulled = times(total(weights), Z) - times(Z.conjugate(), total(second))
    return Z, times(2j, total(rotation)) + times(k * dt / 2, pulled)


@compiled
def order_parameter(_: Record, __: int, blocks: Records, ___: Records, N: int) -> complex:
    """Give the plain mean of z, with every oscillator at full weight."""
    sums = simd.splat(0j)
    for b in range(len(blocks)):
        present = (1 << min(N - b * LANES, LANES)) - 1
        sums = sums + where(present, phasors(blocks[b]), 0j)
    return times(total(sums), 1 / N)


@inlined
def phasors(block: Record) -> Vector:
    """Give z = e^{iθ} for each oscillator in a block."""
    zeta = load(block.zeta)
    return zeta * zeta * (1 / squared(zeta))


@inlined
def step_infinite(state: Floats, G: Vector, D: Vector, damping: float) -> Vector:
    """Take an RK4 step for infinitely many oscillators, with Lorentzian frequencies of half-width Δ.

    Their `state` is Z, which obeys the Ott–Antonsen equation Z' = −ΔZ + (H − H̄Z²)/2 in the
    turning frame. `damping` is Δh.
    """
    Z = load(state)
    first = _change(Z, fused(-0.5, D, G), damping)
    second = _change(fused(0.5, first, Z), G, damping)
    third = _change(fused(0.5, second, Z), G, damping)
    fourth = _change(Z + third, fused(0.5, D, G), damping)
    new = fused(1 / 6, fused(2, second + third, first) + fourth, Z)
    store(state, where(squared(new) < TINY * TINY, Z, new))
    return load(state)


@inlined
def _change(Z: Vector, G: Vector, damping: float) -> Vector:
    return fused(fused(join(-G.real, G.imag), Z, -damping), Z, G)
