"""Named tuples that kernels pass to each other by address.

numba passes a tuple as all its fields, and an array as seven. A call with a model and a state then
has hundreds of arguments, and the code that copies them is slow to compile.
"""

from __future__ import annotations

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

C = TypeVar("C", bound=type)


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
        super().__init__(f"&{target}")

    @property
    def key(self) -> Any:
        return self.target


def by_reference(kind: C) -> C:
    """For a named tuple that is made in Python. A kernel can read its fields, and pass it on.

    A subclass may fix some fields in a dictionary `CONSTANTS`, and its kernels are compiled with
    those values.
    """

    @typeof_impl.register(kind)
    def typeof(value: Any, context: Any) -> Any:
        target = typeof_impl.dispatch(tuple)(value, context)
        return None if target is None else Reference(target)

    return kind


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@unbox(Reference)
def _unbox(kind: Any, value: Any, unboxer: Any) -> Any:
    """The tuple lies on the stack of the kernel's entry point, for as long as the call lasts."""
    context, builder, native = unboxer.context, unboxer.builder, unboxer.unbox(kind.target, value)
    address = cgutils.alloca_once_value(builder, native.value)

    def release() -> None:
        if native.cleanup:
            native.cleanup()
        if context.enable_nrt:
            context.nrt.decref(builder, kind.target, builder.load(address))

    return NativeValue(address, native.is_error, release)


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Any, name: str) -> Any:  # type: ignore[override,unused-ignore]
        return dict(zip(kind.target.fields, kind.target, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Any, address: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    if name in (constants := getattr(kind.instance_class, "CONSTANTS", {})):
        return context.get_constant(kind.target[index], constants[name])
    field = builder.load(cgutils.gep_inbounds(builder, address, 0, index))
    # No kernel changes a field, so a loop need read it only once.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return imputils.impl_ret_borrowed(context, builder, kind.target[index], field)
