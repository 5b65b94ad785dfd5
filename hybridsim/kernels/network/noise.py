"""Noise that depends only on a replica's key, the step and the oscillator.

A *stream* is a fixed word that serves one oscillator. A hash turns the sum of that and a word for
the step into random bits, and those into the *kicks* of two steps. A kick is the tangent of a
random angle, whose standard deviation is `deviation`.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hybridsim.kernels.jit import Record, inlined
from hybridsim.kernels.simd import blocks_for, fused, load, splat_like, store, total
from hybridsim.kernels.vector_types import INDEX, Operand, call, operand, spread
from hybridsim.kernels.views import WORD, pointer, rows_from
from hybridsim.model.records import Array, Floats, Records

_AT_ONCE = 32  # streams
_FEW = 384  # oscillators, whose kicks for eight steps stay in the cache
_LONGS, _INTS, _SINGLES, _DOUBLES = (
    ir.VectorType(kind, _AT_ONCE) for kind in (WORD, INDEX, ir.FloatType(), ir.DoubleType())
)
# Odd words without pattern, which set apart the oscillators, and the streams of each.
_GOLDEN, _APART = 0x9E3779B97F4A7C15, 0xD1B54A32D192ED03
# The shifts and multipliers of SplitMix64's mixing function, and those of Wellons's "lowbias32".
_SPLIT_MIX = (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)
_LOW_BIAS = (16, 0x7FEB352D), (15, 0x846CA68B)
_ROOT_OF_HALF = 0x3F3504F3  # as the bits of a single
# With u uniform on (−1, 1), the variance of this odd cubic is 1 and its fourth moment 3.
_LINEAR, _CUBIC = 0.607846107, 1.768569222


@inlined
def draw(kicks: Floats, streams: Array, step: int, pull: float, settings: Record) -> int:
    """Draw the kicks of the next steps if they are due, and return the first row for this step.

    `pull` is the |G| that all oscillators feel, or else 0. Without noise there are no streams.
    """
    turn, each = step & (settings.steps_per_draw - 1), _AT_ONCE // kicks.shape[1]
    # Kicks on either side of a step would add the share |G|²/3 to a locked phase's variance.
    deviation = settings.kick / (1 + pull * pull * (1 / 6))
    key = settings.key  # Read here, it is known not to change.
    for i in range(0 if turn else len(streams)):
        early, late = rows_from(kicks, i * each), rows_from(kicks, i * each + len(kicks) // 2)
        _fill(early, late, streams[i], key, step, deviation)
    return turn * len(kicks) // settings.steps_per_draw


@inlined
def calm(kicks: Floats, blocks: Records, pull: float, N: float, state: Record) -> None:
    """Take off a step's kicks the share of their mean by which Z would fluctuate too much.

    At the frequency ω of the frame, to which x answers, steps of h give the noise in Z the share
    (ω² + |H|²)h²/12 too much power. A common turn mends that, and leaves each phase's own variance.
    """
    sums = splat_like(load(kicks[0]), 0.0)
    for b in range(len(blocks)):
        sums = fused(load(blocks[b].weight), load(kicks[b]), sums)
    turn, square = state.half_turn.imag, state.r_theta * state.r_theta
    # A turn moves Z in proportion to r, and can mend nothing in an incoherent state.
    share = (turn * turn + pull * pull) * square / (6 * N * max(square * square, 0.25))
    common = share * total(sums)
    for b in range(len(blocks)):
        store(kicks[b], load(kicks[b]) - common)


def steps_per_draw(N: int, fast: bool) -> int:
    """A small system on the plain path has four streams for each oscillator, to waste no lanes."""
    return 8 if N < _FEW and not fast else 2


def key_after(key: int, steps: int) -> int:
    """Find the key whose noise goes on from where that of `key` is after so many `steps`."""
    return (key + steps * _GOLDEN + 2**63) % 2**64 - 2**63


def streams_for(N: int, keys: Array, fast: bool) -> Array:
    """Give each replica's streams, in rows. `keys` has one for each replica, or N."""
    each = steps_per_draw(N, fast) // 2
    padded = blocks_for(N * each, _AT_ONCE) * _AT_ONCE // each
    numbers = np.zeros((len(keys), each, padded), np.uint64)
    numbers[:, :, :N] = np.arange(1, N + 1) if keys.ndim == 1 else keys[:, None]
    words: Array = numbers * np.uint64(_GOLDEN)
    words += np.arange(each, dtype=np.uint64)[:, None] * np.uint64(_APART)
    words = words.reshape(len(keys), words[0].size // _AT_ONCE, _AT_ONCE)
    return (words >> np.uint64(32)).astype(np.uint32) if fast else words


@intrinsic
def _fill(
    typing: Any, first: Any, second: Any, streams: Any, key: Any, step: Any, deviation: Any
) -> Any:
    """Write two kicks for each of 32 streams. The precision of the kicks decides their law."""
    law, word = (_five_moments, _INTS) if first.dtype == np.float32 else (_normal, _LONGS)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        *halves, own, key, step, deviation = values
        seed = _mixed(builder, builder.add(key, builder.mul(step, WORD(_GOLDEN))))
        words = builder.load(pointer(context, builder, own, word), align=4)
        kicks = law(builder, seed, words, operand(builder, deviation, _SINGLES))
        for half, kick in zip(halves, kicks, strict=True):
            builder.store(kick, pointer(context, builder, half, kick.type), align=4)

    return types.void(first, second, streams, types.int64, types.int64, types.float64), generate


def _normal(builder: Any, seed: Any, streams: Any, deviation: Operand) -> list[Any]:
    """Make kicks of normal angles in doubles, by the Box–Muller transform.

    It works in single precision, and the angles reach 6.7 standard deviations.
    """
    words = _mixed(builder, builder.add(spread(builder, seed, _LONGS), streams))
    radius = _radius(builder, builder.trunc(builder.lshr(words, _LONGS(32)), _INTS)) * deviation
    angles = [radius * own for own in _direction(builder, builder.trunc(words, _INTS))]
    tangents = (angle * (angle * angle).polynomial(1, 1 / 3) for angle in angles)
    return [builder.fpext(tangent.value, _DOUBLES) for tangent in tangents]


def _radius(builder: Any, bits: Any) -> Operand:
    """√(−2 ln u), for a u in (0, 1]. That is split into 2^e m, with m within a factor √2 of 1."""
    u = Operand(builder, builder.uitofp(bits, _SINGLES)).polynomial(2.0**-33, 2.0**-32)
    pattern, digits = builder.bitcast(u.value, _INTS), _INTS(23)
    e = builder.ashr(builder.sub(pattern, _INTS(_ROOT_OF_HALF)), digits)
    m = Operand(builder, builder.bitcast(builder.sub(pattern, builder.shl(e, digits)), _SINGLES))
    s = (m - 1) / (m + 1)
    square = Operand(builder, builder.sitofp(e, _SINGLES)) * (-2 * math.log(2))
    square = s.fused((s * s).polynomial(-4, -4 / 3, -4 / 5, -4 / 7), square)
    return Operand(builder, call(builder, "sqrt", square.value))


def _direction(builder: Any, bits: Any) -> tuple[Operand, Operand]:
    """The cosine and sine of a uniform angle, from those of its half."""
    half = Operand(builder, builder.sitofp(bits, _SINGLES)) * (math.pi * 2.0**-32)
    terms = [(-1) ** (n // 2) / math.factorial(n) for n in range(12)]
    cosine, sine = (half * half).polynomial(*terms[::2]), (half * half).polynomial(*terms[1::2])
    return cosine.fused(cosine * 2, -1), cosine * 2 * (half * sine)


def _five_moments(builder: Any, seed: Any, words: Any, deviation: Operand) -> list[Any]:
    """Make kicks in singles, with a law that shares its first five moments with the normal one.

    That is all that a step of second order needs, and it takes a fifth of the instructions.
    """
    for i, (shift, factor) in enumerate(_LOW_BIAS):  # Each round takes in half of the seed.
        half_seed = builder.trunc(builder.lshr(seed, WORD(32 * i)), INDEX)
        words = builder.add(words, spread(builder, half_seed, _INTS))
        words = builder.mul(builder.xor(words, builder.lshr(words, _INTS(shift))), _INTS(factor))
    words = builder.xor(words, builder.lshr(words, _INTS(16)))
    # A tangent varies this much more than its angle.
    scale = deviation * (deviation * deviation).polynomial(1, 1)
    linear, cubic = scale * (_LINEAR * 2.0**-31), scale * (_CUBIC * 2.0**-93)
    # The low 16 bits are moved up. Below either half lie the other's, which dither it.
    turned = builder.or_(builder.shl(words, _INTS(16)), builder.lshr(words, _INTS(16)))
    uniform = (Operand(builder, builder.sitofp(bits, _SINGLES)) for bits in (words, turned))
    return [(u * (u * u).fused(cubic, linear)).value for u in uniform]


def _mixed(builder: Any, words: Any) -> Any:
    """Apply SplitMix64's mixing function to one word of 64 bits, or to a vector of them."""
    for shift, factor in _SPLIT_MIX:
        words = builder.xor(words, builder.lshr(words, words.type(shift)))
        words = builder.mul(words, words.type(factor))
    return words
