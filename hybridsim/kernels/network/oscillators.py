"""The step of oscillators that can each have a field of their own, H_n = k_n Σ_l A_nl z_l.

It is the step of `step_matrix`, with the plain path's treatment of fast oscillators. What an
oscillator sends along its edges is its *signal*: z itself or, the faster it is, its mean over a
turn. Noise turns a phase by half of its increment before the matrix, and by the rest after it.
"""

import numpy as np

from hybridsim.kernels import step_matrix
from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import TINY, conjugate, squared
from hybridsim.kernels.network import history
from hybridsim.kernels.network.pairs import store_pairs
from hybridsim.kernels.simd import COMPLEX, REAL, Vector, join, load, magnitude, store, total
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

RESCALE_EVERY = 64
_MEAN, _CHANGE = (55 / 24, -59 / 24, 37 / 24, -9 / 24), (3.0, -6.0, 4.0, -1.0)

Inputs = tuple[Floats, Records, Floats]
"""The history of the oscillator layer, the feedback's blocks, and the kicks of any noise."""


@kernel
def send(
    blocks: Records, inputs: Inputs, step: int, signals: Floats, N: float
) -> tuple[Vector, Vector]:
    """Write the signals as they are after `step` steps. Returns their mean, and that of z."""
    (fields, couplings, _), sent, plain = inputs, join(0.0, 0.0), join(0.0, 0.0)
    for b in range(len(blocks)):
        G = load(couplings[_own(couplings, b)].pull) * load(fields[step & 3, _own(fields[0], b)])
        zeta = load(blocks[b].zeta)
        sent, plain = sent + _signal(blocks[b], zeta, G, signals[b]), plain + zeta * inverted(zeta)
    return mean_of(sent, N), mean_of(plain, N)


@inlined
def predict(blocks: Records, inputs: Inputs, step: int, signals: Floats, N: float) -> Vector:
    """Write the signals after a trial step, which is of second order. Returns their mean."""
    (fields, couplings, kicks), sent = inputs, join(0.0, 0.0)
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


@inlined
def correct(
    blocks: Records, inputs: Inputs, step: int, N: float, state: Record
) -> tuple[Vector, Vector]:
    """Take the step, now that its last fields are known. Returns the means of signals and of z."""
    fields, couplings, kicks = inputs
    sent = leaning = plain = join(0.0, 0.0)
    for b in range(len(blocks)):
        block, values = blocks[b], history.recall(fields, step + 1, min(b, fields.shape[1] - 1))
        mean = history.combined((9 / 24, 19 / 24, -5 / 24, 1 / 24), values)
        G, D = _field_terms(mean, values[0] - values[1], couplings[_own(couplings, b)])
        u, inverse = _turn(block, step_matrix.terms(G, D, network=True), G, kicks, b)
        plain, sent = plain + u * inverse, sent + (load(block.weight) * u) * inverse
        leaning = leaning + load(block.lean) * G
    sent = sent + join(-0.5 * leaning.imag, 0.5 * leaning.real)
    return mean_of(sent, N / 2) - state.weight, mean_of(plain, N / 2) - 1.0


@inlined
def step_in_one_field(
    blocks: Records, inputs: Inputs, N: float, state: Record
) -> tuple[Vector, Vector]:
    """Take the step if all feel one field, with no trial. Returns the means of signals and of z.

    The mean signal Z is extrapolated from its last four values. Once the step is taken, the error
    of that is known, and the oscillators are given what they missed with the next one.
    """
    fields, couplings, kicks = inputs
    past, pull = history.recall(fields, state.step, 0), load(couplings[0].pull)
    change = history.combined(_CHANGE, past)
    G, D = _field_terms(history.combined(_MEAN, past), change, couplings[0])
    G = G + load(state.missed)
    terms, sent, plain = step_matrix.terms(G, D, network=True), join(0.0, 0.0), join(0.0, 0.0)
    for b in range(len(blocks)):
        u, inverse = _turn(blocks[b], terms, G, kicks, b)
        plain, sent = plain + u * inverse, sent + (load(blocks[b].weight) * u) * inverse
    Z = (mean_of(sent, N / 2) - state.weight) * join(1.0, pull * state.lean)
    share = 9 / 24 if state.step else 1 / 2
    missed = (share * pull) * (Z - (past[0] + change))
    store(state.missed, missed)
    # That would have moved each z by missed − conj(missed) z². At an unsafe step, this diverges.
    if squared(missed) < 0.01:
        Z = Z + missed - conjugate(missed) * (past[0] * past[0])
    return Z, mean_of(plain, N / 2) - 1.0


@inlined
def _field_terms(mean: Vector, change: Vector, coupling: Record) -> tuple[Vector, Vector]:
    """G and D, from the mean and the change of the signals' sum."""
    pull, pull_change = load(coupling.pull), load(coupling.pull_change)
    return pull * mean + (pull_change * (1 / 12)) * change, pull * change + pull_change * mean


@inlined
def _turn(
    block: Record, terms: step_matrix.Terms, G: Vector, kicks: Floats, b: int
) -> tuple[Vector, Vector]:
    """Step one block. The product of the two results is (z + 1)/2, or 0 in a spare lane."""
    kick = squared(G) * load(block.drift)
    if len(kicks):
        kick = kick + load(kicks[b])
    zeta = load(block.zeta) * join(1.0, kick)
    zeta = step_matrix.applied(terms, load(block.a), zeta, network=True) * join(1.0, kick)
    inverse = inverted(zeta)
    store(block.zeta, inverse)
    return zeta.real, inverse


@inlined
def _signal(block: Record, zeta: Vector, G: Vector, pairs: Floats) -> Vector:
    size = zeta.real * zeta.real + (zeta.imag * zeta.imag + TINY * TINY * TINY)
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
    return zeta * (1.0 / (zeta.real * zeta.real + (zeta.imag * zeta.imag + TINY * TINY * TINY)))


@inlined
def mean_of(sums: Vector, N: float) -> Vector:
    return join(total(sums.real), total(sums.imag)) * (1 / N)


@kernel
def rescale(blocks: Records) -> None:
    """Bring each ζ back to size 1, from which it wanders."""
    for block in blocks:
        zeta = load(block.zeta)
        store(block.zeta, zeta * (1.0 / (magnitude(zeta.real) + magnitude(zeta.imag) + TINY)))
