"""What the switches feed back: each oscillator's coupling k, or the factor s on its frequency.

It relaxes exactly, given the times at which switches flip.
"""

import numpy as np

from hybridsim.kernels import simd
from hybridsim.kernels.jit import Record, inlined
from hybridsim.kernels.mean_field import flushed, relaxation
from hybridsim.kernels.network.sparse import Columns
from hybridsim.kernels.simd import LANES, REAL, accumulate, fused, load, splat, store, total
from hybridsim.model.records import Records

BLOCK = np.dtype(
    [
        ("value", REAL),
        ("input", REAL),  # the weights of the switches that are on
        ("mean", REAL),  # of the value over the present step
        ("missed", REAL),  # what flips added to the mean of the last step, after it was taken
    ],
    align=True,
)


@inlined
def relax(blocks: Records, couplings: Records, settings: Record) -> float:
    """Take a step as if no switch flipped. Returns the value's mean over it and over the nodes."""
    (by_end, on_average), sums = relaxation(settings.dt * settings.inverse_tau), splat(0.0)
    half = settings.pull_per_k
    for b in range(len(blocks)):
        block, value = blocks[b], load(blocks[b].value)
        gap = fused(_scale(settings), load(block.input), -value)
        mean = fused(gap, on_average, value) + load(block.missed)
        store(block.value, flushed(fused(gap, by_end, value), settings))
        store(block.mean, mean)
        pull = splat(settings.K * half) if settings.on_frequency else mean * half
        change = gap * (0.0 if settings.on_frequency else by_end * half)
        if not settings.own_feedback:
            store(couplings[0].pull, simd.in_lane(pull, 0))
            store(couplings[0].pull_change, simd.in_lane(change, 0))
        else:
            own = couplings[b * LANES // len(couplings[0].pull)]
            simd.store_eight(own.pull, b, pull)
            simd.store_eight(own.pull_change, b, change)
        store(block.missed, 0.0)
        sums = sums + mean
    return total(sums) * settings.feedback_share


@inlined
def mean_value(blocks: Records, settings: Record) -> float:
    """Give the mean of k or s over the oscillators."""
    sums = splat(0.0)
    for b in range(len(blocks)):
        sums = sums + load(blocks[b].value)
    return total(sums) * settings.feedback_share


@inlined
def flipped(
    blocks: Records, layer: Columns, m: int, change: float, remaining: float, settings: Record
) -> None:
    """Take in that switch m turned on (`change` 1) or off (−1), `remaining` before the end."""
    by_end, on_average = relaxation(remaining * settings.inverse_tau)
    size = change * _scale(settings)
    value, missed = size * by_end, size * on_average * remaining / settings.dt
    if not len(layer.starts):
        accumulate(blocks[0].input, change / settings.M)
        accumulate(blocks[0].value, value / settings.M)
        accumulate(blocks[0].missed, missed / settings.M)
        return
    for j in range(layer.starts[m], layer.starts[m + 1]):
        target, weight = layer.targets[j], layer.weights[j]
        block, lane = blocks[target // LANES], target % LANES
        block.input[lane] += weight * change
        block.value[lane] += weight * value
        block.missed[lane] += weight * missed


@inlined
def _scale(settings: Record) -> float:
    return 1.0 if settings.on_frequency else settings.K
