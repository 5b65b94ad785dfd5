"""What the switches feed back: each oscillator's coupling k, or the factor s on its frequency.

It relaxes exactly, given the times at which switches flip.
"""

import math

import numpy as np

from hybridsim.kernels.jit import Record, inlined
from hybridsim.kernels.lanes import LEAST_SINGLE_K, TINY, accumulate
from hybridsim.kernels.network.sparse import Columns
from hybridsim.kernels.precision import store_eight, store_uniform
from hybridsim.kernels.simd import LANES, REAL, load, magnitude, splat, store, total, where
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
    (by_end, on_average), sums = _relaxed(settings.dt * settings.inverse_tau), splat(0.0)
    half, least = settings.dt / 2, LEAST_SINGLE_K if settings.fast else TINY
    for b in range(len(blocks)):
        block, value = blocks[b], load(blocks[b].value)
        gap = _scale(settings) * load(block.input) - value
        mean, value = value + gap * on_average + load(block.missed), value + gap * by_end
        store(block.value, where(magnitude(value) < least, 0.0, value))
        store(block.mean, mean)
        pull = splat(settings.K * half) if settings.on_frequency else mean * half
        change = gap * (0.0 if settings.on_frequency else by_end * half)
        if len(blocks) == 1:  # It may stand for all.
            store_uniform(couplings[0].pull, pull)
            store_uniform(couplings[0].pull_change, change)
        else:
            own = couplings[b * LANES // len(couplings[0].pull)]
            store_eight(own.pull, b, pull)
            store_eight(own.pull_change, b, change)
        store(block.missed, splat(0.0))
        sums = sums + mean
    return total(sums) * settings.feedback_share


@inlined
def mean_value(blocks: Records, settings: Record) -> float:
    sums = splat(0.0)
    for block in blocks:
        sums = sums + load(block.value)
    return total(sums) * settings.feedback_share


@inlined
def flipped(
    blocks: Records, layer: Columns, m: int, change: float, remaining: float, settings: Record
) -> None:
    """Take in that switch m turned on (`change` 1) or off (−1), `remaining` before the end."""
    by_end, on_average = _relaxed(remaining * settings.inverse_tau)
    size = change * _scale(settings)
    value, missed = size * by_end, size * on_average * remaining / settings.dt
    if not len(layer.starts):
        accumulate(blocks[0].input, splat(change / settings.M))
        accumulate(blocks[0].value, splat(value / settings.M))
        accumulate(blocks[0].missed, splat(missed / settings.M))
        return
    for j in range(layer.starts[m], layer.starts[m + 1]):
        block, lane = blocks[layer.targets[j] // LANES], layer.targets[j] % LANES
        block.input[lane] += layer.weights[j] * change
        block.value[lane] += layer.weights[j] * value
        block.missed[lane] += layer.weights[j] * missed


@inlined
def _scale(settings: Record) -> float:
    return 1.0 if settings.on_frequency else settings.K


@inlined
def _relaxed(span: float) -> tuple[float, float]:
    """The share of a gap that closes within `span` relaxation times: by the end, and on average.

    `mean_field._relaxation` has one more term and rounds differently. Stored results fix both.
    """
    if abs(span) < 5e-3:
        on_average = span * (1 / 2 - span * (1 / 6 - span * (1 / 24)))
    else:
        on_average = 1 + math.expm1(-span) / span
    return span * (1 - on_average), on_average
