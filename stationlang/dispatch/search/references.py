"""Lets kernels pass a named tuple of tables as one pointer, and index them without checks.

numba would pass every field of every array, some 200 words for each call, and test each index for
a minus sign. Without that the search is twice as fast, and compiles sooner. To kernels it makes no
difference, except that such a table cannot be sliced or iterated over.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

from numba import extending
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.np import arrayobj

T = TypeVar("T")

# numba's extension interface has no type annotations.
_extend, _templates, _arrays, _llvm = cast(
    tuple[Any, ...], (extending, templates, arrayobj, cgutils)
)
_lower: Callable[..., Callable[[T], T]] = _extend.lower_builtin


class _Reference(types.Type):
    """To a named tuple, or to an array in one."""

    def __init__(self, target: Any, name: str) -> None:
        self.target = target
        super().__init__(name)


@_extend.register_model(_Reference)
class _Pointer(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)  # type: ignore[no-untyped-call]


def _refer(_: Any, tables: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return _llvm.alloca_once_value(builder, arguments[0])

    return _Reference(tables, tables.instance_class.__name__)(tables), generate


class _Identity(Protocol):
    def __call__(self, tables: T) -> T: ...


reference: _Identity = _extend.intrinsic(_refer)
"""The same tables, for as long as the calling kernel runs."""


@_templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _Reference

    def generic_resolve(self, tables: _Reference, name: str) -> Any:  # type: ignore[override]
        field = tables.target[tables.target.fields.index(name)]
        return field if isinstance(field, types.Number) else _Reference(field, f"{tables}.{name}")


def _field(_: Any, builder: Any, tables: _Reference, pointer: Any, name: str) -> Any:
    position = tables.target.fields.index(name)
    field = _llvm.gep_inbounds(builder, pointer, 0, position)
    return builder.load(field) if isinstance(tables.target[position], types.Number) else field


_extend.lower_getattr_generic(_Reference)(_field)


@_templates.infer_global(len)
@_templates.infer_global(operator.getitem)
@_templates.infer_global(operator.setitem)
class _Rows(templates.AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        table: Any = arguments[0]
        if not isinstance(arguments[0], _Reference):
            return None
        row, index = table.target.dtype, cast(Any, types.intp)
        return (index(table), row(table, index), types.none(table, index, row))[len(arguments) - 1]


def _part(context: Any, builder: Any, table: _Reference, pointer: Any, name: str) -> Any:
    position = context.data_model_manager[table.target].get_field_position(name)
    return builder.load(_llvm.gep_inbounds(builder, pointer, 0, position))


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = _part(context, builder, signature.args[0], arguments[0], "data")
    return builder.gep(data, [arguments[1]], inbounds=True)


@_lower(len, _Reference)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _part(context, builder, signature.args[0], arguments[0], "nitems")


@_lower(operator.getitem, _Reference, types.Integer)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row = _row(context, builder, signature, arguments)
    return _arrays.load_item(context, builder, signature.args[0].target, row)


@_lower(operator.setitem, _Reference, types.Integer, types.Any)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row = _row(context, builder, signature, arguments)
    _arrays.store_item(context, builder, signature.args[0].target, arguments[2], row)
    return context.get_dummy_value()
