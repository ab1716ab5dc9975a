"""A plainer `range` and slice, for the short loops that a sweep makes for every effect.

numba's allow for negative steps and for ends that are out of bounds. A kernel is optimised only
once (see `linking`), which leaves some of that in its loops, and keeps them from being vectorised.
"""

from __future__ import annotations

from typing import Any

from numba import types
from numba.core import cgutils, config, imputils
from numba.extending import lower_builtin, models, register_model

from netsociality._common import Array
from netsociality.numerics.compiler.jit import subroutine
from netsociality.numerics.compiler.lanes import WIDTH, intrinsic


class _Counter(types.SimpleIteratorType):
    def __init__(self, step: int) -> None:
        self.step = step
        super().__init__(f"Counter({step})", types.int64)


@register_model(_Counter)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        fields = [("coming", types.EphemeralPointer(types.int64)), ("stop", types.int64)]
        super().__init__(manager, kind, fields)


def _start(context: Any, builder: Any, kind: Any, start: Any, stop: Any) -> Any:
    counter = context.make_helper(builder, kind)
    counter.coming, counter.stop = cgutils.alloca_once_value(builder, start), stop
    return counter._getvalue()  # noqa: SLF001


@lower_builtin("iternext", _Counter)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    counter = context.make_helper(builder, signature.args[0], arguments[0])
    value, step = builder.load(counter.coming), cgutils.intp_t(signature.args[0].step)
    result.set_valid(builder.icmp_signed("<", value, counter.stop))
    result.yield_(value)
    coming = builder.add(value, step, flags=["nsw"])
    if signature.args[0].step == WIDTH:
        # This hides the number of rounds. LLVM would unroll them, which so few never repay.
        is_within = builder.icmp_signed("<", coming, counter.stop)
        coming = builder.select(is_within, coming, counter.stop)
    builder.store(coming, counter.coming)


@intrinsic
def between(typing_context: Any, start: Any, stop: Any) -> Any:
    """range(start, stop)"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _start(context, builder, signature.return_type, *arguments)

    return _Counter(1)(types.int64, types.int64), generate


@intrinsic
def in_lanes(typing_context: Any, count: Any) -> Any:
    """range(0, count, WIDTH)"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _start(context, builder, signature.return_type, cgutils.intp_t(0), *arguments)

    return _Counter(WIDTH)(types.int64), generate


@intrinsic
def window(typing_context: Any, array: Any, start: Any, length: Any) -> Any:
    """array[start : start + length], which must lie within the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole, start, length = arguments
        view = context.make_array(array)(context, builder, whole)
        if vars(config)["BOUNDSCHECK"]:
            one_more = builder.add(view.nitems, cgutils.intp_t(1))
            cgutils.do_boundscheck(context, builder, builder.add(start, length), one_more)
        view.data = builder.gep(view.data, [start])
        view.nitems, view.shape = length, cgutils.pack_array(builder, [length])
        return imputils.impl_ret_borrowed(context, builder, array, view._getvalue())  # noqa: SLF001

    if array.ndim == 1 and array.layout == "C":
        return array(array, types.int64, types.int64), generate
    return None


@subroutine
def copy_into(source: Array, target: Array) -> None:
    """target[:] = source"""
    for k in between(0, len(source)):
        target[k] = source[k]
