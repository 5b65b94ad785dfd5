"""The step of oscillators that each feel a field of their own, H_n = k_n Σ_l A_nl z_l.

It is the matrix step on the half angle ζ that `hybridsim.kernels.oscillators` derives, with the
same treatment of fast oscillators: G is the mean of Hh/2 over the step h, D its change, and
a = νh/2. What an oscillator sends along its edges is its *signal*: z itself or, the faster it is,
its mean over a turn. Noise turns a phase by half of its increment before the matrix, and by the
other half after it.
"""

import math

import numpy as np

from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import TINY, conjugate, squared
from hybridsim.kernels.network import feedback, history
from hybridsim.kernels.network.angles import phasor, wrapped
from hybridsim.kernels.network.pairs import store_pairs
from hybridsim.kernels.simd import (
    COMPLEX,
    REAL,
    Vector,
    copysign,
    join,
    load,
    magnitude,
    splat,
    sqrt,
    store,
    total,
    where,
)
from hybridsim.model.records import Floats, Records

BLOCK = np.dtype(
    [
        ("zeta", COMPLEX),  # zero in spare lanes
        ("a", REAL),
        ("drift", REAL),  # half the turn of ζ that the matrix misses, for each unit of |G|²
        ("weight", REAL),  # The signal is weight · z + lean · iG.
        ("lean", REAL),
    ],
    align=True,
)

LOOK, PREDICT, CORRECT = range(3)
"""What a `sweep` does: nothing but signal, a trial step, or the step itself."""

RESCALE_EVERY = 64

_CUTOFF, _LARGEST_A = 1.5, 1e7
# The mean and the change of the field, from its values at the step's end, its start, and before.
_MEANS = ((0.0, 1.0, 0.0, 0.0), (0.0, 1.5, -0.5, 0.0), (9 / 24, 19 / 24, -5 / 24, 1 / 24))
_CHANGES = ((0.0, 0.0, 0.0, 0.0), (0.0, 1.0, -1.0, 0.0), (1.0, -1.0, 0.0, 0.0))


@kernel
def tune(
    blocks: Records,
    phases: Records,
    factors: Records,
    frame: float,
    settings: Record,
    state: Record,
) -> None:
    """Set all that depends on the frequencies, for a frame that turns at the frequency `frame`."""
    weights = leans = splat(0.0)
    for b in range(len(blocks)):
        block, turn = blocks[b], load(phases[b].omega) * settings.dt
        if settings.on_frequency:
            turn = turn * load(factors[min(b, len(factors) - 1)].mean)
        store(phases[b].free_turn, turn)
        a = 0.5 * (turn - frame * settings.dt)
        adjusted, drift = _adjusted(a)
        store(block.a, adjusted)
        store(block.drift, 0.5 * drift)
        speed = a * (2 / _CUTOFF)
        cube = speed * speed * speed
        weight = load(phases[b].present) / (1.0 + cube * cube * speed * speed)
        lean = weight * cube * cube * speed * (1 / _CUTOFF)
        store(block.weight, weight)
        store(block.lean, lean)
        weights, leans = weights + weight, leans + lean
    state.weight, state.lean = total(weights) / settings.N, total(leans) / settings.N
    angle = frame * settings.dt / 2
    state.half_turn = complex(math.cos(angle), math.sin(angle))


@inlined
def _adjusted(a: Vector) -> tuple[Vector, Vector]:
    """The a that makes the free rotation exact, and the slowing by the field that it misses."""
    z = phasor(wrapped(a, math.pi))
    slow = 6.0 * z.imag / (3.0 * z.real + sqrt(9.0 + 3.0 * z.imag * z.imag))
    fast = where(magnitude(slow) < 3 / _LARGEST_A, copysign(splat(_LARGEST_A), slow), 3.0 / slow)
    chosen = where(magnitude(a) < math.pi / 2, slow, -1.0 * fast)
    square = chosen * chosen
    slowed = (4.5 + 1.5 * square) / (chosen * (9.0 + square * (3.0 + square)))
    return chosen, where(magnitude(a) < 0.5, 0.0, slowed - 0.5 / a)


@inlined
def field_terms(mean: Vector, change: Vector, k: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
    """G and D, from the mean and the change of the signals' sum and of kh/2."""
    return k[0] * mean + (k[1] * (1 / 12)) * change, k[0] * change + k[1] * mean


@inlined
def turned(block: Record, G: Vector, D: Vector, kick: Vector) -> Vector:
    """ζ after the step, times some real number."""
    a, pull = load(block.a), squared(G)
    half_kick = join(1.0, kick + pull * load(block.drift))
    zeta = load(block.zeta) * half_kick
    diagonal = join((3.0 + pull) - a * a, 3.0 * a + 0.5 * (G.real * D.imag - G.imag * D.real))
    across = 3.0 * G + a * join(0.5 * D.imag, -0.5 * D.real)
    return (diagonal * zeta + across * conjugate(zeta)) * half_kick


@inlined
def inverted(zeta: Vector) -> Vector:
    """ζ/|ζ|², which is as good a ζ, and gives z when multiplied by ζ. Zero stays zero."""
    return zeta * (1.0 / (zeta.real * zeta.real + (zeta.imag * zeta.imag + TINY * TINY * TINY)))


@inlined
def mean_of(sums: Vector, N: float) -> Vector:
    return join(total(sums.real), total(sums.imag)) * (1 / N)


@kernel
def sweep(
    stage: int,
    step: int,
    blocks: Records,
    inputs: tuple[Floats, Records, Floats],
    signals: Floats,
    settings: Record,
) -> tuple[Vector, Vector]:
    """Take every oscillator through one stage of a step. Returns the means of signals and of z."""
    fields, couplings, kicks = inputs
    means, changes, sent, plain = _MEANS[stage], _CHANGES[stage], join(0.0, 0.0), join(0.0, 0.0)
    for b in range(len(blocks)):
        block, values = blocks[b], history.recall(fields, step + 1, min(b, fields.shape[1] - 1))
        k = feedback.coupling(couplings[min(b, len(couplings) - 1)], settings)
        G, D = field_terms(history.combined(means, values), history.combined(changes, values), k)
        zeta = load(block.zeta) if stage == LOOK else turned(block, G, D, load(kicks[b]))
        inverse = inverted(zeta)
        if stage == CORRECT:
            store(block.zeta, inverse)
        z = zeta * inverse
        signal = load(block.weight) * z + load(block.lean) * join(-1.0 * G.imag, G.real)
        store_pairs(signals[b], signal)
        sent, plain = sent + signal, plain + z
    return mean_of(sent, settings.N), mean_of(plain, settings.N)


@kernel
def rescale(blocks: Records) -> None:
    """Bring each ζ back to size 1, from which it wanders."""
    for block in blocks:
        zeta = load(block.zeta)
        store(block.zeta, zeta * (1.0 / (magnitude(zeta.real) + magnitude(zeta.imag) + TINY)))
