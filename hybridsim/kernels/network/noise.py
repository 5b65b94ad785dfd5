"""Normal random numbers that depend only on a replica's key, the step and the oscillator.

SplitMix64's mixing function turns a counter into 64 random bits, and the Box–Muller transform
turns those into two normal numbers. It works on 32 words at once, in single precision. The
numbers reach 6.7 standard deviations. The counter is the sum of a word for the step and a word
for the *stream*. A stream serves two oscillators in one step or, if each oscillator has a key of
its own, one oscillator in two steps.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hybridsim.kernels.jit import Record, inlined
from hybridsim.kernels.simd import LANES, address
from hybridsim.model.records import Array, Floats

_WORDS, _FEW_BLOCKS = 32, 48
_HALF = _WORDS // LANES
_AT_ONCE = 2 * _HALF  # the blocks that those words fill
_GOLDEN, _FIRST, _SECOND = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_ROOT_OF_HALF = 0x3F3504F3  # as the bits of a single
_WORD, _INDEX = ir.IntType(64), ir.IntType(32)
_LONGS, _INTS, _SINGLES, _DOUBLES = (
    ir.VectorType(kind, _WORDS) for kind in (_WORD, _INDEX, ir.FloatType(), ir.DoubleType())
)


@inlined
def draw(kicks: Floats, streams: Array, blocks: int, step: int, settings: Record) -> int:
    """Draw this step's kicks, and return their first row. Without noise there are no streams.

    A kick is the tangent of a normal angle, whose standard deviation is `settings.kick`.
    """
    if settings.own_keys:
        turn, rows, stride, gap = step % 2, len(kicks) // 2, _HALF, len(kicks) // 2
    else:
        turn = step % _AT_ONCE if blocks < _FEW_BLOCKS else 0
        rows, stride, gap = blocks, _AT_ONCE, _HALF
    for i in range(0 if turn else len(streams)):
        halves = kicks[i * stride :], kicks[i * stride + gap :]
        _fill_blocks(halves[0], halves[1], streams[i], settings.key, step, settings.kick)
    return turn * rows


def key_after(key: int, steps: int) -> int:
    """Find the key whose noise goes on from where that of `key` is after so many `steps`."""
    return (key + steps * _GOLDEN + 2**63) % 2**64 - 2**63


def streams_for(blocks: int, keys: Array) -> Array:
    """Give the streams' words, in rows that each fill `_AT_ONCE` blocks of kicks.

    `keys` is one key or N. A small system with one draws for several steps at once, which is
    quicker and wastes no lanes.
    """
    if np.ndim(keys):
        numbers = np.zeros(-(-blocks // _HALF) * _WORDS, np.uint64)
        numbers[: len(keys)] = keys
    else:
        rows = blocks if blocks < _FEW_BLOCKS else -(-blocks // _AT_ONCE)
        numbers = np.arange(1, rows * _WORDS + 1, dtype=np.uint64)
    return (numbers * np.uint64(_GOLDEN)).reshape(-1, _WORDS)


def buffer_size(streams: Array) -> int:
    return len(streams) * _AT_ONCE


@intrinsic
def _fill_blocks(
    typing: Any, first: Any, second: Any, streams: Any, key: Any, step: Any, deviation: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        *halves, own, key, step, deviation = values

        def place(kind: Any, array: Any, vector: Any) -> Any:
            data = address(context, builder, kind, array, _WORDS)
            return builder.bitcast(data, vector.as_pointer())

        seed = _mixed(builder, builder.add(key, builder.mul(step, _WORD(_GOLDEN))))
        offsets = builder.load(place(streams, own, _LONGS), align=8)
        words = _mixed(builder, builder.add(_spread(builder, seed, _LONGS), offsets))
        high = builder.trunc(builder.lshr(words, _constant(_LONGS, 32)), _INTS)
        scale = _spread(builder, builder.fptrunc(deviation, _SINGLES.element), _SINGLES)
        radius = _radius(builder, high) * _Singles(builder, scale)
        parts = _direction(builder, builder.trunc(words, _INTS))
        for half, part in zip(halves, parts, strict=True):
            angle = radius * part
            tangent = builder.fpext((angle * (angle * angle).polynomial(1, 1 / 3)).value, _DOUBLES)
            builder.store(tangent, place(first, half, _DOUBLES), align=8)

    return types.void(first, second, streams, types.int64, types.int64, types.float64), generate


class _Singles:
    """Writes the instructions for arithmetic on a vector of singles."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _with(self, instruction: str, other: "_Singles | float") -> "_Singles":
        right = other.value if isinstance(other, _Singles) else _constant(_SINGLES, float(other))
        result = getattr(self.builder, instruction)(self.value, right, flags=["contract"])
        return _Singles(self.builder, result)

    def __add__(self, other: "_Singles | float") -> "_Singles":
        return self._with("fadd", other)

    def __mul__(self, other: "_Singles | float") -> "_Singles":
        return self._with("fmul", other)

    def __truediv__(self, other: "_Singles") -> "_Singles":
        return self._with("fdiv", other)

    def polynomial(self, constant: float, *higher: float) -> "_Singles":
        return self * (self.polynomial(*higher) if higher[1:] else higher[0]) + constant


def _radius(builder: Any, bits: Any) -> _Singles:
    """√(−2 ln u), for a u in (0, 1]. That is split into 2^e m, with m within a factor √2 of 1."""
    u = _Singles(builder, builder.uitofp(bits, _SINGLES)).polynomial(2.0**-33, 2.0**-32)
    pattern, digits = builder.bitcast(u.value, _INTS), _constant(_INTS, 23)
    e = builder.ashr(builder.sub(pattern, _constant(_INTS, _ROOT_OF_HALF)), digits)
    m = _Singles(builder, builder.bitcast(builder.sub(pattern, builder.shl(e, digits)), _SINGLES))
    s = (m + -1) / (m + 1)
    square = _Singles(builder, builder.sitofp(e, _SINGLES)) * (-2 * math.log(2))
    square += s * (s * s).polynomial(-4, -4 / 3, -4 / 5, -4 / 7)
    kind = ir.FunctionType(_SINGLES, [_SINGLES])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{_WORDS}f32")
    return _Singles(builder, builder.call(root, [square.value]))


def _direction(builder: Any, bits: Any) -> tuple[_Singles, _Singles]:
    """The cosine and sine of a uniform angle, from those of its half."""
    half = _Singles(builder, builder.sitofp(bits, _SINGLES)) * (math.pi * 2.0**-32)
    terms = [(-1) ** (n // 2) / math.factorial(n) for n in range(12)]
    cosine, sine = (half * half).polynomial(*terms[::2]), (half * half).polynomial(*terms[1::2])
    twice = half * sine * 2
    return cosine * (cosine * 2) + -1, twice * cosine


def _mixed(builder: Any, words: Any) -> Any:
    for shift, factor in ((30, _FIRST), (27, _SECOND), (31, 1)):
        words = builder.xor(words, builder.lshr(words, _constant(words.type, shift)))
        words = builder.mul(words, _constant(words.type, factor))
    return words


def _constant(kind: Any, value: float) -> Any:
    return kind([value] * _WORDS if isinstance(kind, ir.VectorType) else value)


def _spread(builder: Any, value: Any, kind: Any) -> Any:
    first = builder.insert_element(kind(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _constant(_INTS, 0))
