"""The step of oscillators that all feel one field, which needs no trial step.

The mean signal Z is extrapolated from its last four values. Once the step is taken, the error of
that is known, and the oscillators are given what they missed with the next one.
"""

from hybridsim.kernels.jit import Record, inlined
from hybridsim.kernels.lanes import conjugate, squared
from hybridsim.kernels.network import history
from hybridsim.kernels.network.oscillators import field_terms, inverted, mean_of, turned
from hybridsim.kernels.simd import Vector, join, load, store
from hybridsim.model.records import Floats, Records

_MEAN, _CHANGE = (55 / 24, -59 / 24, 37 / 24, -9 / 24), (3.0, -6.0, 4.0, -1.0)


@inlined
def step(
    blocks: Records,
    past: history.Four,
    k: tuple[Vector, Vector],
    kicks: Floats,
    N: float,
    state: Record,
) -> tuple[Vector, Vector]:
    """Returns the new means of the signals and of z."""
    change = history.combined(_CHANGE, past)
    G, D = field_terms(history.combined(_MEAN, past), change, k)
    G = G + load(state.missed)
    sent = plain = join(0.0, 0.0)
    for b in range(len(blocks)):
        block = blocks[b]
        zeta = turned(block, G, D, load(kicks[b]))
        inverse = inverted(zeta)
        store(block.zeta, inverse)
        # This product is (z + 1)/2.
        plain = plain + zeta.real * inverse
        sent = sent + (load(block.weight) * zeta.real) * inverse
    Z = (mean_of(sent, N / 2) - state.weight) * join(1.0, k[0] * state.lean)
    share = 9 / 24 if state.step else 1 / 2
    missed = (share * k[0]) * (Z - (past[0] + change))
    store(state.missed, missed)
    # That would have moved each z by missed − conj(missed) z². At an unsafe step, this diverges.
    if squared(missed) < 0.01:
        Z = Z + missed - conjugate(missed) * (past[0] * past[0])
    return Z, mean_of(plain, N / 2) - 1.0
