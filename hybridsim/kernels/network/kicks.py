"""Two laws for the kicks of noise. Each makes two kicks from the word of each of 32 streams.

A kick is the tangent of a random angle, whose standard deviation is `deviation`.
"""

import math
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hybridsim.kernels.network.words import (
    DOUBLES,
    INDEX,
    INTS,
    LONGS,
    SINGLES,
    WORD,
    WORDS,
    Singles,
    constant,
    mixed,
    seed_of,
    spread,
)
from hybridsim.kernels.precision import pointer
from hybridsim.kernels.simd import address

_ROOT_OF_HALF = 0x3F3504F3  # as the bits of a single
# With u uniform on (−1, 1), the variance of this odd cubic is 1 and its fourth moment 3.
_LINEAR, _CUBIC = 0.607846107, 1.768569222
# The two multipliers of Wellons's hash "lowbias32".
_MULTIPLIERS = 0x7FEB352D, 0x846CA68B


@intrinsic
def normal(
    typing: Any, first: Any, second: Any, streams: Any, key: Any, step: Any, deviation: Any
) -> Any:
    """Fill 32 doubles of `first` and of `second`, by the Box–Muller transform.

    It works in single precision, and the angles reach 6.7 standard deviations.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        *halves, own, key, step, deviation = values

        place = partial(_place, context, builder)
        seed = seed_of(builder, key, step)
        offsets = builder.load(place(streams, own), align=8)
        words = mixed(builder, builder.add(spread(builder, seed, LONGS), offsets))
        high = builder.trunc(builder.lshr(words, constant(LONGS, 32)), INTS)
        scale = spread(builder, builder.fptrunc(deviation, SINGLES.element), SINGLES)
        radius = _radius(builder, high) * Singles(builder, scale)
        parts = _direction(builder, builder.trunc(words, INTS))
        for half, part in zip(halves, parts, strict=True):
            angle = radius * part
            tangent = builder.fpext((angle * (angle * angle).polynomial(1, 1 / 3)).value, DOUBLES)
            builder.store(tangent, place(first, half), align=8)

    return types.void(first, second, streams, types.int64, types.int64, types.float64), generate


def _radius(builder: Any, bits: Any) -> Singles:
    """√(−2 ln u), for a u in (0, 1]. That is split into 2^e m, with m within a factor √2 of 1."""
    u = Singles(builder, builder.uitofp(bits, SINGLES)).polynomial(2.0**-33, 2.0**-32)
    pattern, digits = builder.bitcast(u.value, INTS), constant(INTS, 23)
    e = builder.ashr(builder.sub(pattern, constant(INTS, _ROOT_OF_HALF)), digits)
    m = Singles(builder, builder.bitcast(builder.sub(pattern, builder.shl(e, digits)), SINGLES))
    s = (m + -1) / (m + 1)
    square = Singles(builder, builder.sitofp(e, SINGLES)) * (-2 * math.log(2))
    square += s * (s * s).polynomial(-4, -4 / 3, -4 / 5, -4 / 7)
    kind = ir.FunctionType(SINGLES, [SINGLES])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WORDS}f32")
    return Singles(builder, builder.call(root, [square.value]))


def _direction(builder: Any, bits: Any) -> tuple[Singles, Singles]:
    """The cosine and sine of a uniform angle, from those of its half."""
    half = Singles(builder, builder.sitofp(bits, SINGLES)) * (math.pi * 2.0**-32)
    terms = [(-1) ** (n // 2) / math.factorial(n) for n in range(12)]
    cosine, sine = (half * half).polynomial(*terms[::2]), (half * half).polynomial(*terms[1::2])
    twice = half * sine * 2
    return cosine * (cosine * 2) + -1, twice * cosine


@intrinsic
def five_moments(
    typing: Any, first: Any, second: Any, streams: Any, key: Any, step: Any, deviation: Any
) -> Any:
    """Fill 32 singles of each, with a law that shares its first five moments with the normal one.

    That is all that a step of second order needs, and it takes a fifth of the instructions.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        *halves, own, key, step, deviation = values
        place, seed = partial(_place, context, builder), seed_of(builder, key, step)

        def shifted(shift: Any, words: Any, bits: int) -> Any:
            return shift(words, constant(INTS, bits))

        words = builder.load(place(streams, own), align=4)
        for i, multiplier in enumerate(_MULTIPLIERS):  # Each round takes in half of the seed.
            half_seed = builder.trunc(builder.lshr(seed, WORD(32 * i)), INDEX)
            words = builder.add(words, spread(builder, half_seed, INTS))
            words = builder.xor(words, shifted(builder.lshr, words, 16 - i))
            words = builder.mul(words, constant(INTS, multiplier))
        words = builder.xor(words, shifted(builder.lshr, words, 16))
        scale = Singles(
            builder, spread(builder, builder.fptrunc(deviation, SINGLES.element), SINGLES)
        )
        scale *= (scale * scale).polynomial(1, 1)  # A tangent varies this much more than its angle.
        linear, cubic = scale * (_LINEAR * 2.0**-31), scale * (_CUBIC * 2.0**-93)
        # The low 16 bits are moved up. Below either half lie the other's, which dither it.
        turned = builder.or_(shifted(builder.shl, words, 16), shifted(builder.lshr, words, 16))
        for half, bits in zip(halves, (words, turned), strict=True):
            u = Singles(builder, builder.sitofp(bits, SINGLES))
            builder.store((u * (u * u * cubic + linear)).value, place(first, half), align=4)

    return types.void(first, second, streams, types.int64, types.int64, types.float64), generate


def _place(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return pointer(builder, address(context, builder, kind, array, WORDS), WORDS)
