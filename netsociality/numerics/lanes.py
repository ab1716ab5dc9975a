"""Eight doubles as one value in a kernel.

LLVM vectorises for long loops, and ours over an expansion's rank are a few dozen long. These
operations are vector instructions by construction, on any processor.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, config
from numba.extending import models, overload, register_model

from netsociality._common import Array

# A kernel calls an intrinsic without its first argument, which numba's annotations do not say.
intrinsic: Callable[[Any], Any] = extending.intrinsic

WIDTH = 8
_BARE: Any = {"_nrt": False}
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def aligned_zeros(shape: tuple[int, ...]) -> Array:
    """Zeros that start on a cache line, so that no load of lanes straddles two."""
    size = math.prod(shape)
    padded = np.zeros(size + WIDTH)
    start = -padded.ctypes.data // 8 % WIDTH
    return padded[start : start + size].reshape(shape)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(
    context: Any, builder: Any, signature: Any, arguments: Any, checked: bool = True
) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    for lane in (0, WIDTH - 1) if checked and vars(config)["BOUNDSCHECK"] else ():
        offset = builder.add(arguments[1], cgutils.intp_t(lane))
        cgutils.do_boundscheck(context, builder, offset, array.nitems)
    return builder.gep(array.data, [arguments[1]])


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(cgutils.int32_t, WIDTH), order)
    return builder.shuffle_vector(vector, vector, mask)


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, cgutils.int32_t(0))
    return _shuffle(builder, first, [0] * WIDTH)


@intrinsic
def load(typing_context: Any, array: Any, offset: Any) -> Any:
    """The doubles from a flat offset of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    if array.dtype == types.float64 and array.layout == "C":
        return _LANES(array, types.int64), generate
    return None


@intrinsic
def store(typing_context: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    if array.dtype == types.float64 and array.layout == "C":
        return types.void(array, types.int64, _LANES), generate
    return None


@intrinsic
def splat(typing_context: Any, value: Any) -> Any:
    """A number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(builder, arguments[0])

    return _LANES(types.float64), generate


@intrinsic
def total(typing_context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for distance in (4, 2, 1):
            swapped = _shuffle(builder, vector, [lane ^ distance for lane in range(WIDTH)])
            vector = builder.fadd(vector, swapped)
        return builder.extract_element(vector, cgutils.int32_t(0))

    return types.float64(_LANES), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, offset: Any) -> Any:
    """Start loading the element at a flat offset. It never faults."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, checked=False)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] + [cgutils.int32_t] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        read_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *read_data])
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


@intrinsic
def sqrt(typing_context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64")
        return builder.call(root, arguments)

    return _LANES(_LANES), generate


@intrinsic
def where_positive(typing_context: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        positive = builder.fcmp_ordered(">", arguments[0], _VECTOR([0.0] * WIDTH))
        return builder.select(positive, *arguments[1:])

    return _LANES(_LANES, _LANES, _LANES), generate


def _define(symbol: Any, instruction: str) -> None:
    """An operator on two lanes, or on lanes and then a number."""

    @intrinsic
    def apply(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            other = arguments[1] if right == _LANES else _spread(builder, arguments[1])
            return getattr(builder, instruction)(arguments[0], other, flags=("contract",))

        return _LANES(left, right), generate

    @overload(symbol, jit_options=_BARE)
    def resolve(left, right):  # type: ignore[no-untyped-def]  # numba compares the annotations
        if left == _LANES and right in (_LANES, types.float64):
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
