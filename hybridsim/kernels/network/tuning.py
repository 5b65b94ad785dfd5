"""What an oscillator's step needs to know of its frequency.

`hybridsim.kernels.oscillators` explains these numbers. Here they are worked out on vectors, since
frequency feedback changes them at every step.
"""

import math

from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.network.angles import phasor, wrapped
from hybridsim.kernels.network.oscillators import holding
from hybridsim.kernels.oscillators import CUTOFF, LARGEST_A
from hybridsim.kernels.precision import store_eight
from hybridsim.kernels.simd import (
    Vector,
    copysign,
    load,
    magnitude,
    splat,
    sqrt,
    store,
    total,
    where,
)
from hybridsim.model.records import Records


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
    for b in range(len(phases)):
        block, turn = holding(blocks, b), load(phases[b].omega) * settings.dt
        if settings.on_frequency:
            turn = turn * load(factors[min(b, len(factors) - 1)].mean)
        store(phases[b].free_turn, turn)
        a = 0.5 * (turn - frame * settings.dt)
        adjusted, drift = _adjusted(a)
        store_eight(block.a, b, adjusted)
        store_eight(block.drift, b, 0.5 * drift)
        speed = a * (2 / CUTOFF)
        cube = speed * speed * speed
        weight = load(phases[b].present) / (1.0 + cube * cube * speed * speed)
        lean = weight * cube * cube * speed * (1 / CUTOFF)
        store_eight(block.weight, b, weight)
        store_eight(block.lean, b, lean)
        weights, leans = weights + weight, leans + lean
    state.weight, state.lean = total(weights) / settings.N, total(leans) / settings.N
    angle = frame * settings.dt / 2
    state.half_turn = complex(math.cos(angle), math.sin(angle))


@inlined
def _adjusted(a: Vector) -> tuple[Vector, Vector]:
    """The a that makes the free rotation exact, and the slowing by the field that it misses."""
    z = phasor(wrapped(a, math.pi))
    slow = 6.0 * z.imag / (3.0 * z.real + sqrt(9.0 + 3.0 * z.imag * z.imag))
    fast = where(magnitude(slow) < 3 / LARGEST_A, copysign(splat(LARGEST_A), slow), 3.0 / slow)
    chosen = where(magnitude(a) < math.pi / 2, slow, -1.0 * fast)
    square = chosen * chosen
    slowed = (4.5 + 1.5 * square) / (chosen * (9.0 + square * (3.0 + square)))
    return chosen, where(magnitude(a) < 0.5, 0.0, slowed - 0.5 / a)
