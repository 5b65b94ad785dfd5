"""The oscillators' frequencies and phases, in double precision and in blocks of eight.

The phases are those of the laboratory frame, which only pulses and mean frequencies need.
"""

import math

import numpy as np

from hybridsim.kernels import mean_field, simd, step_matrix
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.network.oscillators import inverted
from hybridsim.kernels.simd import LANES, REAL, Vector, fused, load, sqrt, store, store_eight, where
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
_ARCTANGENT = tuple((-1) ** n / (2 * n + 1) for n in range(8))


@compiled
def tune(
    blocks: Records,
    phases: Records,
    factors: Records,
    frame: float,
    settings: Record,
    state: Record,
) -> None:
    """Set all that the oscillators' step needs of their frequencies, in a frame turning at `frame`.

    Frequency feedback multiplies them by `factors`, and so needs this at every step.
    """
    weights = leans = simd.splat(0.0)
    for b in range(len(phases)):
        block, turn = holding(blocks, b), load(phases[b].omega) * settings.dt
        if settings.on_frequency:
            turn = turn * load(factors[min(b, len(factors) - 1)].mean)
        store(phases[b].free_turn, turn)
        a = 0.5 * (turn - frame * settings.dt)
        adjusted, drift = step_matrix.adjusted(a)
        weight, lean = step_matrix.low_pass(a, settings.cutoff)
        weight, lean = weight * load(phases[b].present), lean * load(phases[b].present)
        store_eight(block.a, b, adjusted)
        store_eight(block.drift, b, 0.5 * drift)
        store_eight(block.weight, b, weight)
        store_eight(block.lean, b, lean)
        weights, leans = weights + weight, leans + lean
    state.weight, state.lean = simd.total(weights) / settings.N, simd.total(leans) / settings.N
    state.half_turn = mean_field.polar(1.0, frame * settings.dt / 2)


@compiled
def follow(phases: Records, oscillators: Records, rotor: complex, counts: float) -> None:
    """Read the phases after a step. Whole turns are those of the free rotation."""
    for b in range(len(phases)):
        block, zeta = phases[b], simd.load_eight(holding(oscillators, b).zeta, b)
        theta, free = _argument(zeta * inverted(zeta) * rotor), load(block.free_turn)
        turn = free + step_matrix.wrapped(theta - load(block.theta) - free, 2 * math.pi)
        store(block.theta, theta)
        store(block.turn, where(simd.magnitude(turn) < LEAST_TURN, LEAST_TURN, turn))
        simd.accumulate(block.turned, turn * counts)


@inlined
def _argument(z: Vector) -> Vector:
    """Give the angle of a phasor z, to 1e-12. Halving it three times lets a short series do."""
    t = simd.magnitude(z.imag) / (1.0 + simd.magnitude(z.real))
    t = t / (1.0 + sqrt(fused(t, t, 1.0)))
    t = t / (1.0 + sqrt(fused(t, t, 1.0)))
    acute = 8.0 * t * simd.polynomial(t * t, _ARCTANGENT)
    return simd.copysign(where(z.real < 0.0, math.pi - acute, acute), z.imag)


@inlined
def holding(blocks: Records, eight: int) -> Record:
    """Find the block, of either precision, that holds the eight oscillators with this number."""
    return blocks[eight * LANES // len(blocks[0].a)]
