"""Teach Numba the vectors of `simd`, and their arithmetic."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr
from numba.core.typing import templates
from numba.extending import models, register_model

DOUBLES, SINGLES = ir.VectorType(ir.DoubleType(), 8), ir.VectorType(ir.FloatType(), 16)
INDEX = ir.IntType(32)
FUSE = {"flags": ["contract"]}


class VectorType(types.Type):
    def __init__(self, single: bool, is_complex: bool) -> None:
        self.single, self.is_complex = single, is_complex
        super().__init__(f"{'complex' if is_complex else 'real'}{'32x16' if single else '64x8'}")

    @property
    def part(self) -> Any:
        """The LLVM type of the vector, or of its real part."""
        return SINGLES if self.single else DOUBLES


def common_type(kinds: Sequence[Any], is_complex: bool | None = None) -> VectorType:
    """The common type of floats and like vectors. By default it is complex if any of them is."""
    vectors = [kind for kind in kinds if isinstance(kind, VectorType)]
    if is_complex is None:
        is_complex = any(kind.is_complex for kind in vectors)
    return VectorType(any(kind.single for kind in vectors), is_complex)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        whole = ir.LiteralStructType([kind.part] * 2) if kind.is_complex else kind.part
        super().__init__(manager, kind, whole)


def shuffle(builder: Any, lanes: Sequence[int], vector: Any, second: Any = None) -> Any:
    """The chosen lanes of a vector, or of two set end to end."""
    chosen = ir.Constant(ir.VectorType(INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, second or vector, chosen)


def parts(builder: Any, value: Any, part: Any) -> list[Any]:
    """A float or real vector as one vector of type `part`, or a complex vector as two."""
    if isinstance(value.type, ir.LiteralStructType):
        return [builder.extract_value(value, i) for i in range(2)]
    if value.type == part:
        return [value]
    if value.type != part.element:
        value = builder.fptrunc(value, part.element)
    first = builder.insert_element(ir.Constant(part, None), value, INDEX(0))
    return [shuffle(builder, [0] * part.count, first)]


def converted(builder: Any, vector: Any, like: Any) -> Any:
    """A vector of any length, in the precision of the LLVM type `like`."""
    kind = ir.VectorType(like.element, vector.type.count)
    if vector.type == kind:
        return vector
    return (builder.fptrunc if like.element == SINGLES.element else builder.fpext)(vector, kind)


def whole(builder: Any, pieces: Sequence[Any]) -> Any:
    return cgutils.pack_struct(builder, pieces) if len(pieces) == 2 else pieces[0]


def _add(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    sums = [builder.fadd(a, b, **FUSE) for a, b in zip(left, right, strict=False)]
    return sums + left[len(sums) :] + right[len(sums) :]


def _subtract(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    return _add(builder, left, [builder.fneg(part) for part in right])


def _multiply(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    products = [builder.fmul(a, b, **FUSE) for a in left for b in right]
    if len(products) < 4:
        return products
    return _add(builder, products[:2], [builder.fneg(products[3]), products[2]])


def _divide(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    (divisor,) = right
    return [builder.fdiv(part, divisor) for part in left]


def _compare(relation: str) -> Callable[..., list[Any]]:
    def generate(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
        flags = builder.fcmp_ordered(relation, *left, *right)
        return [builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), ir.IntType(64))]

    return generate


def _define(operation: Any, generate: Callable[..., list[Any]], result: Any = None) -> None:
    @templates.infer_global(operation)
    class _Typing(templates.AbstractTemplate):
        def generic(self, kinds: Any, _: Any) -> Any:
            if len({kind.single for kind in kinds if isinstance(kind, VectorType)}) != 1:
                return None
            kinds = [kind if isinstance(kind, VectorType) else types.float64 for kind in kinds]
            return (result or common_type(kinds))(*kinds)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        part = common_type(signature.args).part
        return whole(builder, generate(builder, *(parts(builder, x, part) for x in arguments)))

    for kinds in [(VectorType,) * 2, (VectorType, types.float64), (types.float64, VectorType)]:
        lower_builtin(operation, *kinds)(lower)


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)
_define(operator.truediv, _divide)
_define(operator.lt, _compare("<"), types.int64)
_define(operator.gt, _compare(">"), types.int64)


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = VectorType

    def resolve_real(self, kind: VectorType) -> VectorType:
        return VectorType(kind.single, is_complex=False)

    resolve_imag = resolve_real


lower_getattr(VectorType, "real")(lambda _, builder, kind, z: parts(builder, z, kind.part)[0])
lower_getattr(VectorType, "imag")(lambda _, builder, kind, z: parts(builder, z, kind.part)[1])
