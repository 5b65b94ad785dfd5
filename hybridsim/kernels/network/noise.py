"""Noise that depends only on a replica's key, the step and the oscillator.

A hash turns a counter into random bits, and those into two kicks. The counter is the sum of a word
for the step and a word for the *stream*. A stream serves one oscillator in two steps or, on the
plain path with one key for all, two oscillators in one step.
"""

import numpy as np

from hybridsim.kernels.jit import Record, inlined
from hybridsim.kernels.network import kicks as laws
from hybridsim.kernels.network.sparse import blocks_for
from hybridsim.kernels.network.words import GOLDEN, WORDS
from hybridsim.kernels.precision import by_precision
from hybridsim.kernels.simd import LANES
from hybridsim.model.records import Array, Floats

_FEW_BLOCKS = 48
_AT_ONCE = 2 * WORDS // LANES  # the blocks of doubles that one row of streams fills

_fill = by_precision(laws.normal, laws.five_moments)


@inlined
def draw(kicks: Floats, streams: Array, blocks: int, step: int, settings: Record) -> int:
    """Draw this step's kicks, and return their first row. Without noise there are no streams."""
    half = WORDS // kicks.shape[1]
    if settings.own_keys or settings.fast:
        turn, rows, stride, gap = step % 2, len(kicks) // 2, half, len(kicks) // 2
    else:
        turn = step % _AT_ONCE if blocks < _FEW_BLOCKS else 0
        rows, stride, gap = blocks, _AT_ONCE, half
    key, deviation = settings.key, settings.kick  # Read here, they are known not to change.
    for i in range(0 if turn else len(streams)):
        halves = kicks[i * stride :], kicks[i * stride + gap :]
        _fill(halves[0], halves[1], streams[i], key, step, deviation)
    return turn * rows


def key_after(key: int, steps: int) -> int:
    """Find the key whose noise goes on from where that of `key` is after so many `steps`."""
    return (key + steps * GOLDEN + 2**63) % 2**64 - 2**63


def streams_for(N: int, keys: Array, fast: bool) -> Array:
    """Give each replica's streams, in rows. `keys` has one for each replica, or N.

    On the plain path, a small system with one key draws for several steps at once, which is
    quicker and wastes no lanes.
    """
    blocks, rows = blocks_for(N), blocks_for(N, WORDS)
    if keys.ndim == 1 and not fast:
        rows = blocks if blocks < _FEW_BLOCKS else blocks_for(blocks, _AT_ONCE)
    numbers = np.zeros((len(keys), rows * WORDS), np.uint64)
    if keys.ndim == 1:
        numbers[:] = np.arange(1, rows * WORDS + 1)
    else:
        numbers[:, :N] = keys
    words = (numbers * np.uint64(GOLDEN)).reshape(len(keys), rows, WORDS)
    return (words >> np.uint64(32)).astype(np.uint32) if fast else words
