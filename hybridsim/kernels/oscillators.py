"""The plain path's oscillators, which take the step of `step_matrix` in double precision.

Each oscillator's a is adjusted so that its free rotation is exact, however fast. One that turns
more than half a time in a step gets an a too large to lock falsely.
"""

import math

import numpy as np

from hybridsim.kernels import step_matrix
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import accumulate, get, squared
from hybridsim.kernels.simd import (
    COMPLEX,
    LANES,
    REAL,
    Vector,
    join,
    load,
    magnitude,
    splat_like,
    store,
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

# Z is sampled once a step, so rotation faster than this many radians a step would alias.
CUTOFF = 1.5
_LEAST_WEIGHT, LARGEST_A = 1e-30, 1e7


@kernel
def prepare(
    ensemble: Record, lane: int, blocks: Records, drifts: Records, start: Start, dt: float
) -> tuple[complex, complex]:
    """Start a replica, and return its `weighted_mean_and_trend`.

    A low-pass weight takes an oscillator's unresolved rotation out of Z. What stays of it is
    its mean over a turn, iH/(2ν); together these add iχH to Z, where χ is the susceptibility.
    """
    omega, theta, frame, k, _ = start
    N = len(omega)
    weights = susceptibility = 0.0
    for n in range(blocks.shape[1] * LANES):
        # Spare lanes hold resting oscillators of no weight.
        nu, phase, share = (omega[n] - frame, theta[n], 1 / N) if n < N else (0.0, 0.0, 0.0)
        weight = low_pass(nu, dt)
        if weight < 1:
            susceptibility += share * (1 - weight) / (2 * nu)
        weights += share * weight
        block, i = blocks[lane, n // LANES], n % LANES
        block.zeta[0, i], block.zeta[1, i] = 1.0, math.tan(phase / 2)
        block.weight[i] = max(2 * share * weight, _LEAST_WEIGHT)
        block.a[i], drifts[lane, n // LANES].per_pull[i] = adjusted(nu * dt / 2)
    ensemble.weights[lane], ensemble.susceptibility[lane] = weights, susceptibility
    return weighted_mean_and_trend(blocks[lane], 1.0, k, dt)


@inlined
def low_pass(nu: float, dt: float) -> float:
    return 1 / (1 + (nu * dt / CUTOFF) ** 8)


@inlined
def adjusted(a: float) -> tuple[float, float]:
    """The value with which the step turns a free ζ by `a`, up to whole half turns, and the drift.

    The field slows a drifting ζ by |G|²/(2a) a step. The drift is what the matrix misses of that.
    """
    tangent = math.tan(a)
    slow = 6 * tangent / (3 + math.sqrt(9 + 12 * tangent * tangent))
    if abs(a) < 0.5:
        return slow, 0.0
    chosen = slow if abs(a) < math.pi / 2 else max(-LARGEST_A, min(-3 / slow, LARGEST_A))
    diagonal = 3 - chosen * chosen
    slowed = (1.5 * diagonal / chosen + 3 * chosen) / (9 * chosen * chosen + diagonal * diagonal)
    return chosen, slowed - 0.5 / a


@inlined
def step(ensemble: Record, blocks: Records, _: Records, live: int, G: Vector, D: Vector) -> Vector:
    """Advance the first `live` replicas by one step, and return their weighted means of z."""
    accumulate(ensemble.pull, squared(G))
    shared = ensemble.matrix
    for j, term in enumerate(step_matrix.terms(G, D, network=False)):
        store(shared[j], term)
    for lane in range(live):
        own, sums = shared[:, lane], join(0.0, 0.0)
        terms = own[0], own[1], own[2], own[3], own[4], own[5], own[6]
        for b in range(blocks.shape[1]):
            block = blocks[lane, b]
            zeta = step_matrix.applied(terms, load(block.a), load(block.zeta), network=False)
            sums = sums + keep(block, zeta)
        ensemble.sum[0, lane], ensemble.sum[1, lane] = total(sums.real), total(sums.imag)
    return load(ensemble.sum) - load(ensemble.weights)


@inlined
def keep(block: Record, zeta: Vector) -> Vector:
    """Store a block's new ζ, and return its `weight` times (z + 1)/2."""
    # One division gives z, and a new ζ whose size swings back at every step.
    resized = zeta * (load(block.weight) / squared(zeta))
    store(block.zeta, resized)
    return zeta.real * resized


@kernel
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


@kernel
def weighted_mean_and_trend(
    blocks: Records, unit: float, k: float, dt: float
) -> tuple[complex, complex]:
    """The weighted mean of z, and dt times its derivative. The blocks hold a / `unit`."""
    weights = splat_like(load(blocks[0].weight), 0.0)
    first = second = rotation = join(weights, weights)
    for block in blocks:
        z, weight = phasors(block), 0.5 * load(block.weight)
        weights, first, second = weights + weight, first + weight * z, second + weight * z * z
        a = unit * load(block.a)
        rotation = rotation + where(magnitude(a) < CUTOFF, weight * a, 0.0) * z
    Z = _total(first)
    pulled = total(weights) * Z - Z.conjugate() * _total(second)
    return Z, 2j * _total(rotation) + k * dt / 2 * pulled


@kernel
def order_parameter(_: Record, __: int, blocks: Records, ___: Records, N: int) -> complex:
    """The plain mean of z, with every oscillator at full weight."""
    sums = join(0.0, 0.0)
    for b in range(N // LANES):
        sums = sums + phasors(blocks[b])
    Z = _total(sums)
    for i in range(N % LANES):
        zeta = get(blocks[N // LANES].zeta, i)
        Z += zeta * zeta * (1 / squared(zeta))
    return Z * (1 / N)


@inlined
def phasors(block: Record) -> Vector:
    zeta = load(block.zeta)
    return zeta * zeta * (1 / squared(zeta))


@inlined
def _total(z: Vector) -> complex:
    return complex(total(z.real), total(z.imag))
