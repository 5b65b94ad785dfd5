"""Vectors of eight real or complex doubles for compiled code.

They take + − * / against each other and against floats. Explicit vectors leave nothing to the
loop vectoriser: there are no scalar tails, no alias checks and no reordered sums, so every lane
rounds alike. LLVM maps a real vector to one AVX-512 register, two of AVX2 or four of NEON.

In memory a vector is a record field of type `REAL` or `COMPLEX`. A comparison gives a *mask*:
an integer with a bit for each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr
from numba.core.typing import templates
from numba.extending import intrinsic, models, register_model

from hybridsim.model.records import Records

Vector = Any
"""Eight doubles, or eight complex numbers."""

LANES = 8
REAL, COMPLEX = np.dtype(("f8", (LANES,))), np.dtype(("f8", (2, LANES)))

_BYTES = REAL.itemsize
_REAL = ir.VectorType(ir.DoubleType(), LANES)
_COMPLEX = ir.LiteralStructType([_REAL, _REAL])
_BITS, _INDEX = ir.IntType(LANES), ir.IntType(32)
_FUSE = {"flags": ["contract"]}


def allocate(shape: tuple[int, ...], dtype: np.dtype[np.void]) -> Records:
    """Zeroed records, aligned for vectors."""
    size = int(np.prod(shape)) * dtype.itemsize
    memory = np.zeros(size + _BYTES, np.uint8)
    skip = -memory.ctypes.data % _BYTES
    return memory[skip : skip + size].view(dtype).reshape(shape)


class _VectorType(types.Type):
    pass


_real, _complex = _VectorType(f"float64x{LANES}"), _VectorType(f"complex128x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _REAL if kind == _real else _COMPLEX)


def _shuffle(builder: Any, vector: Any, lanes: Any) -> Any:
    chosen = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, vector, chosen)


def _parts(builder: Any, value: Any) -> list[Any]:
    """A float or vector as one real vector, or a complex vector as two."""
    if value.type == _COMPLEX:
        return [builder.extract_value(value, i) for i in range(2)]
    if value.type == _REAL:
        return [value]
    first = builder.insert_element(ir.Constant(_REAL, None), value, _INDEX(0))
    return [_shuffle(builder, first, [0] * LANES)]


def _whole(builder: Any, parts: list[Any]) -> Any:
    return cgutils.pack_struct(builder, parts) if len(parts) == 2 else parts[0]


def _add(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    sums = [builder.fadd(a, b, **_FUSE) for a, b in zip(left, right, strict=False)]
    return sums + left[len(sums) :] + right[len(sums) :]


def _subtract(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    return _add(builder, left, [builder.fneg(part) for part in right])


def _multiply(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    products = [builder.fmul(a, b, **_FUSE) for a in left for b in right]
    if len(products) < 4:
        return products
    return _add(builder, products[:2], [builder.fneg(products[3]), products[2]])


def _divide(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    (divisor,) = right
    return [builder.fdiv(part, divisor) for part in left]


def _compare(relation: str) -> Callable[..., list[Any]]:
    def generate(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
        flags = builder.fcmp_ordered(relation, *left, *right)
        return [builder.zext(builder.bitcast(flags, _BITS), ir.IntType(64))]

    return generate


def _define(operation: Any, generate: Callable[..., list[Any]], result: Any = None) -> None:
    @templates.infer_global(operation)
    class _Typing(templates.AbstractTemplate):
        def generic(self, kinds: Any, _: Any) -> Any:
            if not {_real, _complex} & set(kinds):
                return None
            kinds = [kind if isinstance(kind, _VectorType) else types.float64 for kind in kinds]
            return (result or (_complex if _complex in kinds else _real))(*kinds)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _whole(builder, generate(builder, *(_parts(builder, each) for each in arguments)))

    for kinds in [(_VectorType,) * 2, (_VectorType, types.float64), (types.float64, _VectorType)]:
        lower_builtin(operation, *kinds)(lower)


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)
_define(operator.truediv, _divide)
_define(operator.lt, _compare("<"), types.int64)
_define(operator.gt, _compare(">"), types.int64)


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = _VectorType

    def resolve_real(self, _: Any) -> Any:
        return _real

    resolve_imag = resolve_real


lower_getattr(_VectorType, "real")(lambda _, builder, kind, value: _parts(builder, value)[0])
lower_getattr(_VectorType, "imag")(lambda _, builder, kind, value: _parts(builder, value)[1])


def _on_parts(generate: Callable[..., Any]) -> Callable[..., Any]:
    """The code generator of an intrinsic whose arguments are floats or vectors."""
    return lambda _, builder, signature, values: generate(
        builder, *(part for value in values for part in _parts(builder, value))
    )


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(_REAL, [_REAL] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def _addresses(context: Any, builder: Any, kind: Any, array: Any) -> list[Any]:
    first = builder.bitcast(
        context.make_array(kind)(context, builder, array).data, _REAL.as_pointer()
    )
    return [builder.gep(first, [_INDEX(i)]) for i in range(kind.ndim)]


@intrinsic
def load(typing: Any, field: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _addresses(context, builder, field, values[0])
        return _whole(builder, [builder.load(place, align=8) for place in places])

    return (_real if field.ndim == 1 else _complex)(field), generate


@intrinsic
def store(typing: Any, field: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        places = _addresses(context, builder, field, values[0])
        for part, place in zip(_parts(builder, values[1]), places, strict=True):
            builder.store(part, place, align=8)

    return types.void(field, vector), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A float in every lane."""
    return _real(types.float64), _on_parts(lambda builder, vector: vector)


@intrinsic
def join(typing: Any, real: Any, imag: Any) -> Any:
    """A complex vector from its parts."""
    return _complex(real, imag), _on_parts(lambda builder, *parts: _whole(builder, list(parts)))


@intrinsic
def sqrt(typing: Any, vector: Any) -> Any:
    return _real(vector), _on_parts(lambda builder, x: _call(builder, "sqrt", x))


@intrinsic
def magnitude(typing: Any, vector: Any) -> Any:
    """|x| of a real vector."""
    return _real(vector), _on_parts(lambda builder, x: _call(builder, "fabs", x))


@intrinsic
def copysign(typing: Any, size: Any, sign: Any) -> Any:
    return _real(size, sign), _on_parts(lambda builder, x, y: _call(builder, "copysign", x, y))


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Lane by lane, one of two real vectors or floats."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.bitcast(
            builder.trunc(values[0], _BITS), ir.VectorType(ir.IntType(1), LANES)
        )
        return builder.select(flags, *_parts(builder, values[1]), *_parts(builder, values[2]))

    return _real(types.int64, chosen, otherwise), generate


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of a real vector's lanes, added pairwise in a fixed order."""

    def generate(builder: Any, sums: Any) -> Any:
        while half := sums.type.count // 2:
            sums = builder.fadd(*(_shuffle(builder, sums, range(i, i + half)) for i in (0, half)))
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(_real), _on_parts(generate)


@intrinsic
def count(typing: Any, mask: Any) -> Any:
    """The number of lanes in a mask."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic
def first(typing: Any, mask: Any) -> Any:
    """The lowest lane in a mask. ``mask &= mask - 1`` then drops it."""
    zero_is_undefined = ir.IntType(1)(1)
    return types.int64(types.int64), lambda _, b, __, values: b.cttz(values[0], zero_is_undefined)
