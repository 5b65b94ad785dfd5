"""Write the instructions that turn counters into random numbers, 32 at a time."""

from typing import Any

from llvmlite import ir

WORDS, GOLDEN = 32, 0x9E3779B97F4A7C15
WORD, INDEX = ir.IntType(64), ir.IntType(32)
LONGS, INTS, SINGLES, DOUBLES = (
    ir.VectorType(kind, WORDS) for kind in (WORD, INDEX, ir.FloatType(), ir.DoubleType())
)

_FIRST, _SECOND = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


class Singles:
    """Writes the instructions for arithmetic on a vector of singles."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _with(self, instruction: str, other: "Singles | float") -> "Singles":
        right = other.value if isinstance(other, Singles) else constant(SINGLES, float(other))
        result = getattr(self.builder, instruction)(self.value, right, flags=["contract"])
        return Singles(self.builder, result)

    def __add__(self, other: "Singles | float") -> "Singles":
        return self._with("fadd", other)

    def __mul__(self, other: "Singles | float") -> "Singles":
        return self._with("fmul", other)

    def __truediv__(self, other: "Singles") -> "Singles":
        return self._with("fdiv", other)

    def polynomial(self, constant: float, *higher: float) -> "Singles":
        return self * (self.polynomial(*higher) if higher[1:] else higher[0]) + constant


def seed_of(builder: Any, key: Any, step: Any) -> Any:
    """The 64 random bits that all of a replica's oscillators share in one step."""
    return mixed(builder, builder.add(key, builder.mul(step, WORD(GOLDEN))))


def mixed(builder: Any, words: Any) -> Any:
    """SplitMix64's mixing function."""
    for shift, factor in ((30, _FIRST), (27, _SECOND), (31, 1)):
        words = builder.xor(words, builder.lshr(words, constant(words.type, shift)))
        words = builder.mul(words, constant(words.type, factor))
    return words


def constant(kind: Any, value: float) -> Any:
    return kind([value] * WORDS if isinstance(kind, ir.VectorType) else value)


def spread(builder: Any, value: Any, kind: Any) -> Any:
    first = builder.insert_element(kind(None), value, INDEX(0))
    return builder.shuffle_vector(first, first, constant(INTS, 0))
