"""Teach Numba the vectors of `simd`, and write the instructions of their arithmetic.

No instruction has a fast-math flag. So LLVM neither reorders a sum nor fuses a product with one,
and the records do not depend on how it optimises. Only `Operand.fused` fuses.
"""

import operator
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

from llvmlite import ir
from numba import extending, types

from hybridsim.kernels.views import WORD, ValueType, members, packed

DOUBLES, SINGLES = ir.VectorType(ir.DoubleType(), 8), ir.VectorType(ir.FloatType(), 16)
INDEX = ir.IntType(32)


class VectorType(ValueType):
    """Eight doubles or sixteen singles. A complex vector is a pair of real ones."""

    def __init__(self, component: Any, is_complex: bool) -> None:
        self.component, self.is_complex = component, is_complex
        name = f"{'complex' if is_complex else 'real'}_{component.count}"
        if is_complex:
            real, llvm = VectorType(component, False), ir.LiteralStructType([component] * 2)
            super().__init__(name, llvm, {"real": real, "imag": real})
        else:
            super().__init__(name, component, {})

    def read(self, context: Any, builder: Any, value: Any, name: str) -> Any:
        return builder.extract_value(value, ["real", "imag"].index(name))


class Operand:
    """A number or vector in LLVM's code, real or complex, whose operators write instructions."""

    def __init__(self, builder: Any, *components: Any) -> None:
        self.builder, self.components = builder, components

    @property
    def value(self) -> Any:
        """The one LLVM value that Numba knows it by."""
        is_complex = len(self.components) == 2
        return packed(self.builder, self.components) if is_complex else self.components[0]

    def each(self, change: Callable[..., Any], *others: "Operand") -> "Operand":
        """Apply a function of LLVM values to the real component, and to any imaginary one."""
        columns = zip(self.components, *(other.components for other in others), strict=True)
        return Operand(self.builder, *(change(*column) for column in columns))

    def __neg__(self) -> "Operand":
        return self.each(self.builder.fneg)

    def __add__(self, other: "Operand | float") -> "Operand":
        pairs = zip_longest(self.components, self._like(other).components)
        sums = (self.builder.fadd(x, y) if x and y else x or y for x, y in pairs)
        return Operand(self.builder, *sums)

    def __sub__(self, other: "Operand | float") -> "Operand":
        return self + -self._like(other)

    def __mul__(self, other: "Operand | float") -> "Operand":
        return self.fused(other, Operand(self.builder))

    def __truediv__(self, other: "Operand") -> "Operand":
        (divisor,) = other.components
        return self.each(lambda x: self.builder.fdiv(x, divisor))

    def __lt__(self, other: "Operand") -> "Operand":
        flags = self.builder.fcmp_ordered("<", self.value, other.value)
        mask = self.builder.bitcast(flags, ir.IntType(flags.type.count))
        return Operand(self.builder, self.builder.zext(mask, WORD))

    def fused(self, factor: "Operand | float", addend: "Operand | float") -> "Operand":
        """Multiply and add, without rounding the products if the processor can avoid it."""
        builder, (a, *b), (c, *d) = self.builder, self.components, self._like(factor).components
        real = [(a, c), *((builder.fneg(x), y) for x in b for y in d)]
        imag = [*((x, c) for x in b), *((a, y) for y in d)]
        sums = []
        for products, total in zip_longest((real, imag), self._like(addend).components):
            for x, y in products:
                total = call(builder, "fmuladd", x, y, total) if total else builder.fmul(x, y)
            sums.append(total)
        return Operand(builder, *filter(None, sums))

    def polynomial(self, *coefficients: "Operand | float") -> "Operand":
        """Evaluate it here by Horner's rule. The coefficients begin with the constant."""
        value = self._like(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            value = self.fused(value, coefficient)
        return value

    def _like(self, other: "Operand | float") -> "Operand":
        if isinstance(other, Operand):
            return other
        llvm = self.components[0].type
        return Operand(self.builder, spread(self.builder, ir.DoubleType()(other), llvm))


def call(builder: Any, name: str, *values: Any) -> Any:
    """Call one of LLVM's own functions, whose arguments and result all have one type."""
    llvm = values[0].type
    is_vector = isinstance(llvm, ir.VectorType)
    suffix = f"v{llvm.count}{llvm.element.intrinsic_name}" if is_vector else llvm.intrinsic_name
    kind = ir.FunctionType(llvm, [llvm] * len(values))
    function = builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", fnty=kind)
    return builder.call(function, values)


def shuffle(builder: Any, lanes: Sequence[int], vector: Any, second: Any = None) -> Any:
    """Pick lanes of a vector, or of two set end to end."""
    chosen = ir.VectorType(INDEX, len(lanes))(list(lanes))
    return builder.shuffle_vector(vector, second or vector, chosen)


def spread(builder: Any, value: Any, llvm: Any) -> Any:
    """Put a number in every lane of the LLVM type `llvm`, unless it has that type already."""
    if value.type == llvm:
        return value
    if value.type != llvm.element:
        value = builder.fptrunc(value, llvm.element)
    return shuffle(builder, [0] * llvm.count, builder.insert_element(llvm(None), value, INDEX(0)))


def converted(builder: Any, vector: Any, like: Any) -> Any:
    """Give a vector of any length the precision of the LLVM type `like`."""
    llvm = ir.VectorType(like.element, vector.type.count)
    return (builder.fptrunc if like == SINGLES else builder.fpext)(vector, llvm)


def operand(builder: Any, value: Any, component: Any) -> Operand:
    """Wrap a number or a vector. A number is spread over the LLVM type `component`."""
    is_complex = isinstance(value.type, ir.LiteralStructType)
    components = members(builder, value) if is_complex else [value]
    return Operand(builder, *(spread(builder, each, component) for each in components))


def common_type(kinds: Sequence[Any], is_complex: bool | None = None) -> Any:
    """The type that holds all of these. By default it is complex if any of them is."""
    vectors = [kind for kind in kinds if isinstance(kind, VectorType)]
    if is_complex is None:
        is_complex = any(isinstance(kind, types.Complex) for kind in kinds)
        is_complex |= any(kind.is_complex for kind in vectors)
    if vectors:
        return VectorType(vectors[0].component, is_complex)
    return types.complex128 if is_complex else types.float64


def lanewise(generate: Callable[..., Operand], *kinds: Any, result: Any = None) -> tuple[Any, Any]:
    """Give the signature and the code of an intrinsic that acts on each lane alike.

    `generate` gets an `Operand` for each number or vector in the arguments, tuples unpacked.
    """

    def taken_as(kind: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return types.Tuple([*map(taken_as, kind)])
        return common_type([kind])

    def unpacked(kind: Any) -> list[Any]:
        return list(kind) if isinstance(kind, types.BaseTuple) else [kind]

    arguments = [*map(taken_as, kinds)]
    every = [each for kind in arguments for each in unpacked(kind)]
    result = result or common_type(every)
    component = getattr(common_type([*every, result]), "component", ir.DoubleType())

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = []
        for kind, value in zip(arguments, values, strict=True):
            own = members(builder, value) if isinstance(kind, types.BaseTuple) else [value]
            operands += [operand(builder, each, component) for each in own]
        return generate(*operands).value

    return result(*arguments), lower


def _define(operation: Callable[..., Any], result: Any = None) -> None:
    """Let vectors take a binary operator, with each other and with numbers."""

    def typer(left: Any, right: Any) -> Any:
        if isinstance(left, VectorType) or isinstance(right, VectorType):
            return lanewise(operation, left, right, result=result)[0]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, generate = lanewise(operation, *signature.args, result=result)
        return generate(context, builder, signature, values)

    extending.type_callable(operation)(lambda _: typer)
    for kinds in [(VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)]:
        extending.lower_builtin(operation, *kinds)(lower)


for _operation in (operator.add, operator.sub, operator.mul, operator.truediv):
    _define(_operation)
for _operation in (operator.lt, operator.gt):
    _define(_operation, types.int64)


@extending.type_callable(operator.neg)
def _type_negation(_: Any) -> Any:
    return lambda vector: vector if isinstance(vector, VectorType) else None


@extending.lower_builtin(operator.neg, VectorType)
def _negation(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return (-operand(builder, values[0], signature.return_type.component)).value
