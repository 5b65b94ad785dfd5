"""The step of oscillators that all feel one field, which needs no trial step.

The mean signal Z is extrapolated from its last four values. Once the step is taken, the error of
that is known, and the oscillators are given what they missed with the next one.
"""

from hybridsim.kernels import step_matrix
from hybridsim.kernels.jit import Record, inlined
from hybridsim.kernels.lanes import conjugate, squared
from hybridsim.kernels.network import history
from hybridsim.kernels.network.oscillators import Inputs, field_terms, mean_of, turn
from hybridsim.kernels.simd import Vector, join, load, store
from hybridsim.model.records import Records

_MEAN, _CHANGE = (55 / 24, -59 / 24, 37 / 24, -9 / 24), (3.0, -6.0, 4.0, -1.0)


@inlined
def step(blocks: Records, inputs: Inputs, N: float, state: Record) -> tuple[Vector, Vector]:
    """Returns the new means of the signals and of z."""
    fields, couplings, kicks = inputs
    past, pull = history.recall(fields, state.step, 0), load(couplings[0].pull)
    change = history.combined(_CHANGE, past)
    G, D = field_terms(history.combined(_MEAN, past), change, couplings[0])
    G = G + load(state.missed)
    terms, sent, plain = step_matrix.terms(G, D, network=True), join(0.0, 0.0), join(0.0, 0.0)
    for b in range(len(blocks)):
        u, inverse = turn(blocks[b], terms, G, kicks, b)
        plain, sent = plain + u * inverse, sent + (load(blocks[b].weight) * u) * inverse
    Z = (mean_of(sent, N / 2) - state.weight) * join(1.0, pull * state.lean)
    share = 9 / 24 if state.step else 1 / 2
    missed = (share * pull) * (Z - (past[0] + change))
    store(state.missed, missed)
    # That would have moved each z by missed − conj(missed) z². At an unsafe step, this diverges.
    if squared(missed) < 0.01:
        Z = Z + missed - conjugate(missed) * (past[0] * past[0])
    return Z, mean_of(plain, N / 2) - 1.0
