"""The step of oscillators that can each have a field of their own, H_n = k_n Σ_l A_nl z_l.

It is the step of `step_matrix`, with its treatment of fast oscillators. What an oscillator sends
along its edges is its *signal*: z itself or, the faster it is, its mean over a turn. Noise turns a
phase by half of its increment before the matrix, and by the rest after it.
The same code serves the plain path, in double precision, and the fast path, in single.
"""

from functools import cache

import numpy as np

from hybridsim.kernels import mean_field, simd, step_matrix
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.network import history
from hybridsim.kernels.network.sparse import store_pairs
from hybridsim.kernels.simd import Vector, dot, fused, join, load, magnitude, squared, store
from hybridsim.model.records import Floats, Records


@cache
def block_of(real: np.dtype[np.void]) -> np.dtype[np.void]:
    """Give the layout of the oscillators in one vector, of doubles or of singles."""
    return np.dtype(
        [
            ("zeta", real, (2,)),  # zero in spare lanes
            ("a", real),
            ("drift", real),  # half the turn of ζ that the matrix misses, for each unit of |G|²
            ("weight", real),  # The signal is weight · z + lean · iG.
            ("lean", real),
        ]
    )


@cache
def coupling_of(real: np.dtype[np.void]) -> np.dtype[np.void]:
    """Give the layout of the coupling of one block of oscillators, which `feedback` sets."""
    return np.dtype(
        [
            ("pull", real),  # the mean of kh/2 over the step h
            ("pull_change", real),  # and its change across it
            ("missed", real, (2,)),  # what they have yet to feel of a common G
        ]
    )


RESCALE_EVERY = 64
# The weights of a field's last four values, newest first, that give its mean over the last step.
_LAST_MEAN = (9 / 24, 19 / 24, -5 / 24, 1 / 24)

Inputs = tuple[Floats, Records, Floats]
"""The history of the oscillator layer, the couplings, and the kicks of any noise."""


@compiled
def send(
    blocks: Records, inputs: Inputs, step: int, signals: Floats, N: float
) -> tuple[Vector, Vector]:
    """Write the signals as they are after `step` steps. Returns their mean, and that of z."""
    (fields, couplings, _), sent, plain = inputs, _zero(blocks), _zero(blocks)
    for b in range(len(blocks)):
        G = load(_own(couplings, b).pull) * load(_own(fields[step & 3], b))
        zeta = load(blocks[b].zeta)
        sent = sent + _signal(blocks[b], zeta, G, signals[b])
        plain = fused(zeta, inverted(zeta), plain)
    return mean_of(sent, N), mean_of(plain, N)


@compiled
def predict(blocks: Records, inputs: Inputs, step: int, signals: Floats, N: float) -> Vector:
    """Write the signals after a trial step, which is of second order. Returns their mean."""
    (fields, couplings, kicks), sent = inputs, _zero(blocks)
    now, before = fields[step & 3], fields[(step - 1) & 3]
    for b in range(len(blocks)):
        block, field = blocks[b], load(_own(now, b))
        G = load(_own(couplings, b).pull) * fused(0.5, field - load(_own(before, b)), field)
        zeta = load(block.zeta)
        if len(kicks):
            zeta = zeta * join(1.0, load(kicks[b]))
        zeta = step_matrix.tried(G, load(block.a), zeta)
        if len(kicks):
            zeta = zeta * join(1.0, load(kicks[b]))
        sent = sent + _signal(block, zeta, G, signals[b])
    return mean_of(sent, N)


@compiled
def correct(
    blocks: Records, inputs: Inputs, step: int, N: float, state: Record
) -> tuple[Vector, Vector]:
    """Take the step, now that its last fields are known. Returns the means of signals and z + 1."""
    fields, couplings, kicks = inputs
    leaning = _zero(blocks)
    for b in range(len(blocks)):
        block, coupling = blocks[b], _own(couplings, b)
        values = history.recall(fields, step + 1, min(b, fields.shape[1] - 1))
        mean, change = dot(_LAST_MEAN, values), values[0] - values[1]
        G, D = mean_field.step_terms(load(coupling.pull), load(coupling.pull_change), mean, change)
        _turn(block, step_matrix.terms(G, D), G, kicks, b)
        leaning = fused(load(block.lean), G, leaning)
    sent, plain = _sum_up(blocks)
    sent = sent + join(-0.5 * leaning.imag, 0.5 * leaning.real)
    return mean_of(sent, N / 2) - state.weight, mean_of(plain, N / 2)


@inlined
def step_in_one_field(
    blocks: Records, inputs: Inputs, N: float, state: Record
) -> tuple[Vector, Vector, Vector]:
    """Take the step if all feel one field, with no trial. Returns the means of signals and z + 1.

    The mean signal Z is extrapolated from its last four values. Once the step is taken, the error
    of that is known, and the oscillators are given what they missed with the next one. The third
    result is what that will add to the mean of z.
    """
    fields, couplings, kicks = inputs
    past, pull = history.recall(fields, state.step, 0), load(couplings[0].pull)
    mean, change = dot(mean_field.NEXT_MEAN, past), dot(mean_field.NEXT_CHANGE, past)
    G, D = mean_field.step_terms(pull, load(couplings[0].pull_change), mean, change)
    G = fused(mean_field.fading(pull), load(couplings[0].missed), G)
    terms = step_matrix.terms(G, D)
    for b in range(len(blocks)):
        _turn(blocks[b], terms, G, kicks, b)
    sent, plain = _sum_up(blocks)
    Z = (mean_of(sent, N / 2) - state.weight) * join(1.0, pull * state.lean)
    share = 9 / 24 if state.step else 1 / 2
    missed = (share * pull) * (Z - (past[0] + change))
    store(couplings[0].missed, missed)
    felt = mean_field.corrected(Z, missed, past[0])
    return felt, mean_of(plain, N / 2), felt - Z


@inlined
def _turn(block: Record, terms: step_matrix.Terms, G: Vector, kicks: Floats, b: int) -> None:
    """Apply the matrix to a block, with half of its drift and of its noise on either side."""
    noise = load(kicks[b]) if len(kicks) else simd.splat_like(G, 0.0)
    kick = join(1.0, fused(squared(G), load(block.drift), noise))
    store(block.zeta, step_matrix.applied(terms, load(block.a), load(block.zeta) * kick) * kick)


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
        plain, sent = fused(u, inverse, plain), fused(load(blocks[b].weight) * u, inverse, sent)
    return sent, plain


@inlined
def _signal(block: Record, zeta: Vector, G: Vector, pairs: Floats) -> Vector:
    """Give a block's signals, and write them to their row of a table as well."""
    u, v, weight = zeta.real, zeta.imag, load(block.weight)
    twice = (weight + weight) / fused(u, u, fused(v, v, _least(zeta))) * u
    signal = fused(twice, zeta, fused(load(block.lean), join(-G.imag, G.real), -weight))
    store_pairs(pairs, signal)
    return signal


@inlined
def _own(blocks: Records, b: int) -> Record:
    """Give block b, or the one block that all share."""
    return blocks[min(b, len(blocks) - 1)]


@inlined
def inverted(zeta: Vector) -> Vector:
    """Give ζ/|ζ|², which is as good a ζ, and is z when multiplied by ζ. Zero stays zero."""
    u, v = zeta.real, zeta.imag
    return zeta * (1.0 / fused(u, u, fused(v, v, _least(zeta))))


@inlined
def mean_of(sums: Vector, N: float) -> Vector:
    """Add up the lanes of `sums`, divide by N, and put the result in every lane."""
    return simd.splat_like(sums, simd.total(sums)) * (1 / N)


@inlined
def _zero(blocks: Records) -> Vector:
    return simd.splat_like(load(blocks[0].a), 0j)


@inlined
def _least(zeta: Vector) -> float:
    """A number that is lost beside any |ζ|² but that of a spare lane, and has a finite inverse."""
    return 1e-300 if simd.width(zeta) == simd.LANES else 1e-36


@compiled
def rescale(blocks: Records) -> None:
    """Bring each ζ back to size 1, from which it wanders."""
    for b in range(len(blocks)):
        zeta = load(blocks[b].zeta)
        size = magnitude(zeta.real) + magnitude(zeta.imag) + _least(zeta)
        store(blocks[b].zeta, zeta * (1.0 / size))
