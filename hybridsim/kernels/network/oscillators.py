"""The step of oscillators that can each have a field of their own, H_n = k_n Σ_l A_nl z_l.

It is the step of `step_matrix`, with the plain path's treatment of fast oscillators. What an
oscillator sends along its edges is its *signal*: z itself or, the faster it is, its mean over a
turn. Noise turns a phase by half of its increment before the matrix, and by the rest after it.
The same code serves the plain path, in double precision, and the fast path, in single.
"""

from functools import cache

import numpy as np

from hybridsim.kernels import step_matrix
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import conjugate, squared
from hybridsim.kernels.network import history
from hybridsim.kernels.network.pairs import store_pairs
from hybridsim.kernels.precision import width
from hybridsim.kernels.simd import LANES, Vector, join, load, magnitude, splat_like, store, total
from hybridsim.model.records import Floats, Records


@cache
def block_of(real: np.dtype[np.void]) -> np.dtype[np.void]:
    """The oscillators in one vector, of doubles or of singles."""
    return np.dtype(
        [
            ("zeta", real.base, (2, *real.shape)),  # zero in spare lanes
            ("a", real),
            ("drift", real),  # half the turn of ζ that the matrix misses, for each unit of |G|²
            ("weight", real),  # The signal is weight · z + lean · iG.
            ("lean", real),
        ]
    )


@cache
def coupling_of(real: np.dtype[np.void]) -> np.dtype[np.void]:
    """Their coupling, which `feedback` sets."""
    return np.dtype(
        [
            ("pull", real),  # the mean of kh/2 over the step h
            ("pull_change", real),  # and its change across it
            (
                "missed",
                real.base,
                (2, *real.shape),
            ),  # the part of a common G that they have yet to feel
        ]
    )


RESCALE_EVERY = 64
_MEAN, _CHANGE = (55 / 24, -59 / 24, 37 / 24, -9 / 24), (3.0, -6.0, 4.0, -1.0)

Inputs = tuple[Floats, Records, Floats]
"""The history of the oscillator layer, the couplings, and the kicks of any noise."""


@kernel
def send(
    blocks: Records, inputs: Inputs, step: int, signals: Floats, N: float
) -> tuple[Vector, Vector]:
    """Write the signals as they are after `step` steps. Returns their mean, and that of z."""
    (fields, couplings, _), sent, plain = inputs, _zero(blocks), _zero(blocks)
    for b in range(len(blocks)):
        G = load(couplings[_own(couplings, b)].pull) * load(fields[step & 3, _own(fields[0], b)])
        zeta = load(blocks[b].zeta)
        sent, plain = sent + _signal(blocks[b], zeta, G, signals[b]), plain + zeta * inverted(zeta)
    return mean_of(sent, N), mean_of(plain, N)


@kernel
def predict(blocks: Records, inputs: Inputs, step: int, signals: Floats, N: float) -> Vector:
    """Write the signals after a trial step, which is of second order. Returns their mean."""
    (fields, couplings, kicks), sent = inputs, _zero(blocks)
    now, before = fields[step & 3], fields[(step - 1) & 3]
    for b in range(len(blocks)):
        block, field = blocks[b], load(now[_own(now, b)])
        G = load(couplings[_own(couplings, b)].pull) * (
            field + 0.5 * (field - load(before[_own(before, b)]))
        )
        a, zeta = load(block.a), load(block.zeta)
        if len(kicks):
            zeta = zeta * join(1.0, load(kicks[b]))
        zeta = step_matrix.tried(G, a, zeta)
        if len(kicks):
            zeta = zeta * join(1.0, load(kicks[b]))
        sent = sent + _signal(block, zeta, G, signals[b])
    return mean_of(sent, N)


@kernel
def correct(
    blocks: Records, inputs: Inputs, step: int, N: float, state: Record
) -> tuple[Vector, Vector]:
    """Take the step, now that its last fields are known. Returns the means of signals and z + 1."""
    fields, couplings, kicks = inputs
    leaning = _zero(blocks)
    for b in range(len(blocks)):
        block, values = blocks[b], history.recall(fields, step + 1, min(b, fields.shape[1] - 1))
        mean = history.combined((9 / 24, 19 / 24, -5 / 24, 1 / 24), values)
        G, D = _field_terms(mean, values[0] - values[1], couplings[_own(couplings, b)])
        _turn(block, step_matrix.terms(G, D, network=True), G, kicks, b)
        leaning = leaning + load(block.lean) * G
    sent, plain = _sum_up(blocks)
    sent = sent + join(-0.5 * leaning.imag, 0.5 * leaning.real)
    return mean_of(sent, N / 2) - state.weight, mean_of(plain, N / 2)


@inlined
def step_in_one_field(
    blocks: Records, inputs: Inputs, N: float, state: Record
) -> tuple[Vector, Vector]:
    """Take the step if all feel one field, with no trial. Returns what `correct` does.

    The mean signal Z is extrapolated from its last four values. Once the step is taken, the error
    of that is known, and the oscillators are given what they missed with the next one.
    """
    fields, couplings, kicks = inputs
    past, pull = history.recall(fields, state.step, 0), load(couplings[0].pull)
    change = history.combined(_CHANGE, past)
    G, D = _field_terms(history.combined(_MEAN, past), change, couplings[0])
    G = G + load(couplings[0].missed)
    terms = step_matrix.terms(G, D, network=True)
    for b in range(len(blocks)):
        _turn(blocks[b], terms, G, kicks, b)
    sent, plain = _sum_up(blocks)
    Z = (mean_of(sent, N / 2) - state.weight) * join(1.0, pull * state.lean)
    share = 9 / 24 if state.step else 1 / 2
    missed = (share * pull) * (Z - (past[0] + change))
    store(couplings[0].missed, missed)
    # That would have moved each z by missed − conj(missed) z². At an unsafe step, this diverges.
    if squared(missed) < 0.01:
        Z = Z + missed - conjugate(missed) * (past[0] * past[0])
    return Z, mean_of(plain, N / 2)


@inlined
def _field_terms(mean: Vector, change: Vector, coupling: Record) -> tuple[Vector, Vector]:
    """G and D, from the mean and the change of the signals' sum."""
    pull, pull_change = load(coupling.pull), load(coupling.pull_change)
    return pull * mean + (pull_change * (1 / 12)) * change, pull * change + pull_change * mean


@inlined
def _turn(block: Record, terms: step_matrix.Terms, G: Vector, kicks: Floats, b: int) -> None:
    kick = squared(G) * load(block.drift)
    if len(kicks):
        kick = kick + load(kicks[b])
    zeta = load(block.zeta) * join(1.0, kick)
    zeta = step_matrix.applied(terms, load(block.a), zeta, network=True) * join(1.0, kick)
    store(block.zeta, zeta)


@inlined
def _sum_up(blocks: Records) -> tuple[Vector, Vector]:
    """Invert each ζ, and sum (z + 1)/2 with and without the weights.

    In a loop of its own, the division holds up no other work.
    """
    sent = plain = _zero(blocks)
    for b in range(len(blocks)):
        zeta = load(blocks[b].zeta)
        u, inverse = zeta.real, inverted(zeta)
        store(blocks[b].zeta, inverse)
        plain, sent = plain + u * inverse, sent + (load(blocks[b].weight) * u) * inverse
    return sent, plain


@inlined
def _signal(block: Record, zeta: Vector, G: Vector, pairs: Floats) -> Vector:
    size = zeta.real * zeta.real + (zeta.imag * zeta.imag + _least(zeta))
    twice = (load(block.weight) + load(block.weight)) / size * zeta.real
    signal = twice * zeta - load(block.weight) + load(block.lean) * join(-1.0 * G.imag, G.real)
    store_pairs(pairs, signal)
    return signal


@inlined
def _own(blocks: Records, b: int) -> np.uint64:
    """The number b, or that of the one block that all share."""
    return np.uint64(min(b, len(blocks) - 1))


@inlined
def inverted(zeta: Vector) -> Vector:
    """ζ/|ζ|², which is as good a ζ, and gives z when multiplied by ζ. Zero stays zero."""
    return zeta * (1.0 / (zeta.real * zeta.real + (zeta.imag * zeta.imag + _least(zeta))))


@inlined
def mean_of(sums: Vector, N: float) -> Vector:
    real, imag = sums.real, sums.imag
    return join(splat_like(real, total(real)), splat_like(imag, total(imag))) * (1 / N)


@inlined
def holding(blocks: Records, eight: int) -> Record:
    """The block that holds the eight oscillators with this number."""
    return blocks[eight * LANES // len(blocks[0].a)]


@inlined
def _zero(blocks: Records) -> Vector:
    return join(splat_like(load(blocks[0].a), 0.0), 0.0)


@inlined
def _least(zeta: Vector) -> float:
    """A number that is lost beside any |ζ|², and whose inverse is finite."""
    return 1e-300 if width(zeta) == LANES else 1e-36


@kernel
def rescale(blocks: Records) -> None:
    """Bring each ζ back to size 1, from which it wanders."""
    for block in blocks:
        zeta = load(block.zeta)
        store(
            block.zeta, zeta * (1.0 / (magnitude(zeta.real) + magnitude(zeta.imag) + _least(zeta)))
        )
