"""The oscillators' phases in the laboratory frame. Only pulses and mean frequencies need them."""

import math

import numpy as np

from hybridsim.kernels.jit import kernel
from hybridsim.kernels.lanes import accumulate
from hybridsim.kernels.network.angles import argument, wrapped
from hybridsim.kernels.network.oscillators import holding, inverted
from hybridsim.kernels.precision import load_eight
from hybridsim.kernels.simd import REAL, join, load, magnitude, store, where
from hybridsim.model.records import Records

BLOCK = np.dtype(
    [
        ("omega", REAL),
        ("present", REAL),  # 1, or 0 in a spare lane
        ("free_turn", REAL),  # in a step, without coupling
        ("theta", REAL),  # within ±π
        ("turn", REAL),  # in the last step; never quite zero, since pulses divide by it
        ("turned", REAL),  # since the burn-in
    ],
    align=True,
)

LEAST_TURN = 1e-7


@kernel
def follow(phases: Records, oscillators: Records, rotor: complex, counts: float) -> None:
    """Read the phases after a step. Whole turns are those of the free rotation."""
    for b in range(len(phases)):
        block, zeta = phases[b], load_eight(holding(oscillators, b).zeta, b)
        theta = argument(zeta * inverted(zeta) * join(rotor.real, rotor.imag))
        free = load(block.free_turn)
        turn = free + wrapped(theta - load(block.theta) - free, 2 * math.pi)
        store(block.theta, theta)
        store(block.turn, where(magnitude(turn) < LEAST_TURN, LEAST_TURN, turn))
        accumulate(block.turned, turn * counts)
