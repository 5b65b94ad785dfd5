"""Arrays and records as compiled code sees them: pointers, with no counts of references.

Numba counts the references to its own arrays at every call and every slice. That would make the
kernels up to seven times slower. So Python hands a kernel its arrays in a `Bundle`, which keeps
them alive, and compiled code finds them as the bundle's attributes.

Each array is then a *view*. It has `len` and `shape`, and takes whole numbers from zero up as
indices. It has no slices but `rows_from`, and a loop must run over its indices. An element of a
structured array is a *record*, whose fields are read and set as attributes.

With NUMBA_BOUNDSCHECK=1, an index outside its view raises an IndexError.
"""

import hashlib
import operator
from array import array
from collections.abc import Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

WORD, BYTES = ir.IntType(64), ir.IntType(8).as_pointer()


class Bundle:
    """A named tuple of contiguous arrays, or of further such tuples, as a kernel's argument."""

    def __init__(self, arrays: Any) -> None:
        self._arrays, self._words = arrays, array("q")
        self.numba_type = _bundle_type(self._enter(arrays))
        self.address, _ = self._words.buffer_info()

    def _enter(self, own: Any) -> tuple[Any, ...]:
        """List the address and the shape of each array, and return all that decides the type."""
        if isinstance(own, tuple):
            return own._fields, tuple(map(self._enter, own))  # type: ignore[attr-defined]
        if not own.flags.c_contiguous:
            raise ValueError("A kernel takes only contiguous arrays.")
        self._words.extend((own.ctypes.data, *own.shape))
        return own.dtype, own.ndim


class ValueType(types.Type):
    """A Numba type that is one value of the LLVM type `llvm`, and has some typed `attributes`."""

    def __init__(self, name: str, llvm: Any, attributes: dict[str, Any]) -> None:
        super().__init__(name)
        self.llvm, self.attributes = llvm, attributes

    def __init_subclass__(cls) -> None:
        extending.register_model(cls)(_Model)

    def read(self, context: Any, builder: Any, value: Any, name: str) -> Any:
        """Write the instructions that give one attribute of a value."""
        raise NotImplementedError


class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: ValueType) -> None:
        super().__init__(manager, kind, kind.llvm)


@extending.infer_getattr
class _Attributes(AttributeTemplate):
    key = ValueType

    def generic_resolve(self, kind: ValueType, name: str) -> Any:
        return kind.attributes.get(name)


@extending.lower_getattr_generic(ValueType)
def _get_attribute(context: Any, builder: Any, kind: ValueType, value: Any, name: str) -> Any:
    return kind.read(context, builder, value, name)


class ViewType(ValueType):
    """The address of an array's first element, and the size of each axis."""

    def __init__(self, dtype: np.dtype[Any], ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        llvm = ir.LiteralStructType([BYTES, *[WORD] * ndim])
        shape = types.UniTuple(types.int64, ndim)
        super().__init__(f"view({_type_of(dtype, 0)}, {ndim})", llvm, {"shape": shape})

    def read(self, context: Any, builder: Any, value: Any, name: str) -> Any:
        return packed(builder, members(builder, value)[1:], ir.ArrayType(WORD, self.ndim))


class RecordType(ValueType):
    """The address of one element of a structured array."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        own = {name: np.empty((), dtype)[name] for name in dtype.names}
        self.shapes = {name: field.shape for name, field in own.items()}
        fields = {name: _type_of(field.dtype, field.ndim) for name, field in own.items()}
        super().__init__(_short_name("record", dtype), BYTES, fields)

    def place(self, builder: Any, record: Any, name: str) -> Any:
        return builder.gep(record, [WORD(self.dtype.fields[name][1])], inbounds=True)

    def read(self, context: Any, builder: Any, value: Any, name: str) -> Any:
        place, sizes = self.place(builder, value, name), map(WORD, self.shapes[name])
        return _value_at(context, builder, self.attributes[name], place, list(sizes))


class BundleType(ValueType):
    """The address of some named views, among which further bundles lie in place."""

    def __init__(self, fields: dict[str, ValueType]) -> None:
        own = [k.llvm.pointee if isinstance(k, BundleType) else k.llvm for k in fields.values()]
        name = _short_name("bundle", [(name, kind.name) for name, kind in fields.items()])
        super().__init__(name, ir.LiteralStructType(own).as_pointer(), fields)

    def place(self, builder: Any, bundle: Any, name: str) -> Any:
        number = list(self.attributes).index(name)
        return builder.gep(bundle, [WORD(0), ir.IntType(32)(number)], inbounds=True)

    def read(self, context: Any, builder: Any, value: Any, name: str) -> Any:
        place = self.place(builder, value, name)
        return place if isinstance(self.attributes[name], BundleType) else builder.load(place)


extending.typeof_impl.register(Bundle)(lambda bundle, _: bundle.numba_type)


@extending.unbox(BundleType)
def _unbox_bundle(kind: BundleType, bundle: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(bundle, "address")
    address = c.unbox(types.int64, number).value
    c.pyapi.decref(number)
    return extending.NativeValue(c.builder.inttoptr(address, kind.llvm))


@cache
def _bundle_type(layout: tuple[Any, Any]) -> Any:
    if isinstance(layout[0], np.dtype):
        return _type_of(*layout)
    return BundleType({name: _bundle_type(own) for name, own in zip(*layout, strict=True)})


def _short_name(word: str, layout: object) -> str:
    """Numba tells types apart by their names, and writes these into every function's symbol."""
    return f"{word}_{hashlib.sha256(repr(layout).encode()).hexdigest()[:12]}"


@cache
def _type_of(dtype: np.dtype[Any], ndim: int) -> Any:
    """The type of an array of `dtype`, or of one element if it has no axes."""
    if ndim:
        return ViewType(dtype, ndim)
    return RecordType(dtype) if dtype.names else numba.from_dtype(dtype)


def members(builder: Any, whole: Any) -> list[Any]:
    """Take an LLVM struct or array apart."""
    return [builder.extract_value(whole, i) for i in range(len(whole.type))]


def packed(builder: Any, values: Sequence[Any], llvm: Any = None) -> Any:
    """Put values together, as a struct unless another LLVM type is given."""
    whole = (llvm or ir.LiteralStructType([value.type for value in values]))(ir.Undefined)
    for i, value in enumerate(values):
        whole = builder.insert_value(whole, value, i)
    return whole


def _value_at(context: Any, builder: Any, kind: Any, place: Any, sizes: list[Any]) -> Any:
    if isinstance(kind, ValueType):
        return packed(builder, [place, *sizes]) if sizes else place
    return builder.load(builder.bitcast(place, context.get_value_type(kind).as_pointer()), align=1)


def _store_at(builder: Any, place: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(place, value.type.as_pointer()), align=1)


def _locate(context: Any, builder: Any, kind: ViewType, view: Any, index: Any) -> tuple[Any, Any]:
    """Find the address at one index or a tuple of them, and the sizes of the remaining axes."""
    (first, *sizes), offset = members(builder, view), None
    indices = [index] if index.type == WORD else members(builder, index)
    for axis, size in enumerate(sizes):
        offset = builder.mul(offset, size, flags=["nsw"]) if axis else indices[0]
        if 0 < axis < len(indices):
            offset = builder.add(offset, indices[axis], flags=["nsw"])
        if axis < len(indices) and numba.config.BOUNDSCHECK:
            cgutils.do_boundscheck(context, builder, indices[axis], size)
    offset = builder.mul(offset, WORD(kind.dtype.itemsize), flags=["nsw"])
    return builder.gep(first, [offset], inbounds=True), sizes[len(indices) :]


def pointer(context: Any, builder: Any, view: Any, llvm: Any, offset: Any = None) -> Any:
    """Point to a vector or array of the LLVM type `llvm`, `offset` numbers into a view."""
    first = builder.bitcast(builder.extract_value(view, 0), llvm.element.as_pointer())
    if numba.config.BOUNDSCHECK:
        size = WORD(1)
        for each in members(builder, view)[1:]:
            size = builder.mul(size, each)
        last = builder.add(offset or WORD(0), WORD(llvm.count - 1))
        cgutils.do_boundscheck(context, builder, last, size)
    return builder.bitcast(builder.gep(first, [offset]) if offset else first, llvm.as_pointer())


def _indexing(view: ViewType, index: Any) -> tuple[Any, Any]:
    """The type that an index is converted to, and the type of what it picks."""
    if isinstance(index, types.BaseTuple):
        return types.UniTuple(types.int64, len(index)), _type_of(view.dtype, view.ndim - len(index))
    return types.int64, _type_of(view.dtype, view.ndim - 1)


@extending.type_callable(operator.getitem)
def _type_get_item(_: Any) -> Any:
    def typer(view: Any, index: Any) -> Any:
        if not isinstance(view, ViewType):
            return None
        index, item = _indexing(view, index)
        return item(view, index)

    return typer


@extending.type_callable(operator.setitem)
def _type_set_item(_: Any) -> Any:
    return lambda view, index, value: (
        types.void(view, *_indexing(view, index)) if isinstance(view, ViewType) else None
    )


@extending.type_callable(len)
def _type_len(_: Any) -> Any:
    return lambda view: types.int64 if isinstance(view, ViewType) else None


@extending.lower_builtin(operator.getitem, ViewType, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    place, sizes = _locate(context, builder, signature.args[0], *values)
    return _value_at(context, builder, signature.return_type, place, sizes)


@extending.lower_builtin(operator.setitem, ViewType, types.Any, types.Number)
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> None:
    _store_at(builder, _locate(context, builder, signature.args[0], *values[:2])[0], values[2])


@extending.lower_builtin(len, ViewType)
def _len(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@extending.lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    _store_at(builder, signature.args[0].place(builder, values[0], name), values[1])


@extending.intrinsic
def rows_from(typing: Any, view: Any, start: Any) -> Any:
    """Give ``view[start:]``, for a `start` from zero up to the length."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        (first, length, *sizes), offset = members(builder, values[0]), values[1]
        for size in (*sizes, WORD(view.dtype.itemsize)):
            offset = builder.mul(offset, size)
        rest = builder.sub(length, values[1])
        return packed(builder, [builder.gep(first, [offset]), rest, *sizes])

    return view(view, types.int64), generate


@extending.intrinsic
def row_of(typing: Any, bundle: Any, number: Any) -> Any:
    """Bundle one row of each view in a bundle. The result lasts until this line runs again."""
    fields = {name: _indexing(view, number)[1] for name, view in bundle.attributes.items()}

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = cgutils.alloca_once(builder, signature.return_type.llvm.pointee)
        for name, kind in bundle.attributes.items():
            view = bundle.read(context, builder, values[0], name)
            place, sizes = _locate(context, builder, kind, view, values[1])
            row = _value_at(context, builder, fields[name], place, sizes)
            builder.store(row, signature.return_type.place(builder, result, name))
        return result

    return BundleType(fields)(bundle, types.int64), generate
