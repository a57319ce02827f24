"""Named tuples by reference.

Numba hands a tuple over field by field, and ours hold hundreds of words. So Python lays a tuple out
in memory once, and the kernels get its address. That makes their code several times smaller, and
lets a list of any length hold tuples of one kind.
"""

import functools
import hashlib
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.arrayobj import populate_array
from numba.np.numpy_support import from_dtype

_WORD = ir.IntType(64)
#: The words of each field: a number or an address, and up to two lengths.
_WIDTH = 3


class Reference(types.Type):
    """The address of a named tuple. It has the same attributes."""

    def __init__(self, title: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        # Types are told apart by their names.
        super().__init__(f"&{title}{hashlib.sha256(str(fields).encode()).hexdigest()[:16]}")


@functools.cache
def _array(item: Any, axes: int) -> Any:
    return types.Array(item if isinstance(item, Reference) else from_dtype(item), axes, "C")


_references: dict[tuple[Any, ...], Reference] = {}


class Memory:
    """Lays out named tuples of numbers, arrays, named tuples and lists of those, each only once.

    A kernel works on a tuple's own arrays, which live as long as this does.
    """

    def __init__(self) -> None:
        self._known: dict[int, tuple[Reference, int]] = {}
        self._kept: list[Any] = []

    def lay_out(self, record: Any) -> tuple[Reference, int]:
        """Return the type and the address of a tuple."""
        if id(record) not in self._known:
            kinds, words = zip(*map(self._field, record), strict=True)
            # Making a Numba type is slow, and so is hashing one.
            if (key := (type(record), *map(id, kinds))) not in _references:
                fields = dict(zip(record._fields, kinds, strict=True))
                _references[key] = Reference(type(record).__name__, fields)
            address = self._keep([(*each, 0, 0)[:_WIDTH] for each in words])
            self._known[id(record)] = _references[key], address
            self._kept.append(record)
        return self._known[id(record)]

    def _field(self, value: Any) -> tuple[Any, tuple[int, ...]]:
        if isinstance(value, np.ndarray):
            assert value.flags.c_contiguous and 0 < value.ndim < _WIDTH
            return _array(value.dtype, value.ndim), (value.ctypes.data, *value.shape)
        if isinstance(value, tuple):
            kind, address = self.lay_out(value)
            return kind, (address,)
        if isinstance(value, list):
            kinds, addresses = zip(*map(self.lay_out, value), strict=True)
            assert all(each is kinds[0] for each in kinds)
            return _array(kinds[0], 1), (self._keep(addresses), len(value))
        if isinstance(value, float):
            return types.float64, (int(np.float64(value).view(np.int64)),)
        return types.boolean if isinstance(value, bool | np.bool_) else types.int64, (int(value),)

    def _keep(self, words: Any) -> int:
        self._kept.append(np.array(words, dtype=np.int64))
        return self._kept[-1].ctypes.data


class Held:
    """Such a tuple as the argument of an entry point."""

    def __init__(self, record: Any) -> None:
        self._memory = Memory()
        self._numba_type_, self.address = self._memory.lay_out(record)


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, _WORD)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(Reference)
def _read(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    field, first = kind.fields[name], _WIDTH * list(kind.fields).index(name)
    words = builder.inttoptr(address, _WORD.as_pointer())
    value, *shape = (
        builder.load(cgutils.gep_inbounds(builder, words, first + index))
        for index in range(1 + getattr(field, "ndim", 0))
    )
    for word in (value, *shape):  # no kernel changes them, so they may leave a loop
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    if field == types.boolean:
        return builder.trunc(value, ir.IntType(1))
    if not shape:
        return builder.bitcast(value, context.get_value_type(field))
    array, item = context.make_array(field)(context, builder), context.get_data_type(field.dtype)
    size = _WORD(context.get_abi_sizeof(item))
    strides = [*(builder.mul(size, each) for each in shape[1:]), size]
    populate_array(array, builder.inttoptr(value, item.as_pointer()), shape, strides, size, None)
    return cgutils.make_anonymous_struct(builder, [array[index] for index in range(len(array))])


@unbox(Reference)
def _address_of(kind: Reference, held: Any, call: Any) -> NativeValue:
    number = call.pyapi.object_getattr_string(held, "address")
    address = call.pyapi.long_as_longlong(number)
    call.pyapi.decref(number)
    return NativeValue(address)
