"""A vector of eight doubles for compiled code, with + − * / against vectors and floats.

Explicit vectors leave nothing to the loop vectoriser: there are no scalar tails, no alias
checks and no reordered sums. LLVM maps a vector to one AVX-512 register, two of AVX2 or four
of NEON. Vectors live in *blocks*: an array of shape (blocks, FIELDS, LANES), aligned to 64 bytes.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from hybridsim.records import Floats

LANES = 8
FIELDS = 8  # Fixed, so that a field's offset is a constant in the instruction.
_BYTES = 8 * LANES
_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LLVM_BLOCK = ir.ArrayType(_LLVM_VECTOR, FIELDS)
_LANE = ir.IntType(32)


def allocate_blocks(items: int) -> Floats:
    """Zeroed, aligned blocks with a lane for each of `items`."""
    size = -(-items // LANES) * FIELDS * LANES
    memory = np.zeros(size + LANES)
    skip = -memory.ctypes.data % _BYTES // 8
    return memory[skip : skip + size].reshape(-1, FIELDS, LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float64x{LANES}")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM_VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    blocks, block, field = arguments[:3]
    data = context.make_array(signature.args[0])(context, builder, blocks).data
    return builder.gep(builder.bitcast(data, _LLVM_BLOCK.as_pointer()), [block, field])


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_LANE, LANES), lanes))


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _LLVM_VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_LLVM_VECTOR, None), value, _LANE(0))
    return _shuffle(builder, first, [0] * LANES)


@intrinsic
def load(typing: Any, blocks: Any, block: Any, field: Any) -> Any:
    """``blocks[block, field, :]`` as a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=_BYTES)

    return _vector(blocks, types.intp, types.intp), generate


@intrinsic
def store(typing: Any, blocks: Any, block: Any, field: Any, vector: Any) -> Any:
    """``blocks[block, field, :] = vector``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=_BYTES)

    return types.void(blocks, types.intp, types.intp, _vector), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A vector with `value` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_vector(builder, arguments[0])

    return _vector(types.float64), generate


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, added pairwise in a fixed order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, half = arguments[0], LANES // 2
        while half:
            sums = builder.fadd(sums, _shuffle(builder, sums, [i ^ half for i in range(LANES)]))
            half //= 2
        return builder.extract_element(sums, _LANE(0))

    return types.float64(_vector), generate


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = [_as_vector(builder, argument) for argument in arguments]
            return getattr(builder, instruction)(*operands, flags=["contract"])

        return _vector(left, right), generate

    # Numba requires the two signatures to be the same, annotations included.
    @overload(operation, jit_options={"forceinline": True})
    def select(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        matches = {left, right} in ({_vector}, {_vector, types.float64})
        return implementation if matches else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
