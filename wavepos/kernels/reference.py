"""Named tuples by reference.

Numba hands a tuple over field by field, and ours hold hundreds of words. A pointer makes every
kernel's code several times smaller, and so much quicker to compile.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_model


class Reference(types.Type):
    """The address of a named tuple. It has the same attributes."""

    def __init__(self, pointee: Any) -> None:
        self.pointee = pointee
        super().__init__(f"&{pointee}")

    def field(self, name: str) -> Any:
        """Return the type of an attribute. A tuple inside stays a reference."""
        kind = self.pointee[self.pointee.fields.index(name)]
        return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.pointee).get_value_type().as_pointer())


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.field(name) if name in kind.pointee.fields else None


@lower_getattr_generic(Reference)
def _read(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    field = cgutils.gep_inbounds(builder, address, 0, kind.pointee.fields.index(name))
    return field if isinstance(kind.field(name), Reference) else builder.load(field)


@intrinsic
def refer(typing: Any, record: Any) -> Any:
    """Return a reference to a named tuple, good until the calling kernel returns."""
    return Reference(record)(record), lambda _, builder, __, x: cgutils.alloca_once_value(
        builder, x[0]
    )
