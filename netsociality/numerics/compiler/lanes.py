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
from numba.extending import lower_builtin, models, register_model, type_callable

from netsociality._common import Array

# A kernel calls an intrinsic without its first argument, which numba's annotations do not say.
intrinsic: Callable[[Any], Any] = extending.intrinsic

WIDTH = 8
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


def _from_llvm(name: str) -> Any:
    """Of lanes or of a number. `math`'s is a call, which keeps a loop from being vectorised."""

    @intrinsic
    def function(typing_context: Any, value: Any) -> Any:
        given, suffix = (_LANES, f"v{WIDTH}f64") if value == _LANES else (types.float64, "f64")

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            kind = ir.FunctionType(arguments[0].type, [arguments[0].type])
            declared = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
            return builder.call(declared, arguments)

        return given(given), generate

    return function


sqrt, floor = _from_llvm("sqrt"), _from_llvm("floor")


@intrinsic
def where_positive(typing_context: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        positive = builder.fcmp_ordered(">", arguments[0], _VECTOR([0.0] * WIDTH))
        return builder.select(positive, *arguments[1:])

    return _LANES(_LANES, _LANES, _LANES), generate


@intrinsic
def gather(typing_context: Any, values: Any, places: Any, offset: Any) -> Any:
    """values[places[offset + lane]] in each lane. A place may be a whole number held as a float."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def item(argument: int, index: Any) -> Any:
            kind = signature.args[argument]
            array = context.make_array(kind)(context, builder, arguments[argument])
            checked = bool(vars(config)["BOUNDSCHECK"])
            pointer = cgutils.get_item_pointer(
                context, builder, kind, array, [index], False, checked
            )
            return builder.load(pointer)

        vector = _VECTOR(ir.Undefined)
        for lane in range(WIDTH):
            place = item(1, builder.add(arguments[2], cgutils.intp_t(lane)))
            place = context.cast(builder, place, places.dtype, types.intp)
            value = context.cast(builder, item(0, place), values.dtype, types.float64)
            vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
        return vector

    if values.ndim == places.ndim == 1:
        return _LANES(values, places, types.int64), generate
    return None


@intrinsic
def first_lanes(typing_context: Any, lanes: Any, count: Any) -> Any:
    """The first `count` lanes, and zero in the others, whatever they held."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = _spread(builder, builder.sitofp(arguments[1], ir.DoubleType()))
        kept = builder.fcmp_ordered("<", _VECTOR(list(map(float, range(WIDTH)))), count)
        return builder.select(kept, arguments[0], _VECTOR([0.0] * WIDTH))

    return _LANES(_LANES, types.int64), generate


@intrinsic
def table_rows(typing_context: Any, table: Any, numbers: Any) -> Any:
    """The four columns of a table, at a row for each lane. The rows must be in the table."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def mix(first: Any, second: Any, order: Any) -> Any:
            mask = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), list(order))
            return builder.shuffle_vector(first, second, mask)

        data = context.make_array(table)(context, builder, arguments[0]).data
        data = builder.bitcast(data, ir.VectorType(ir.DoubleType(), 4).as_pointer())
        numbers = builder.fptosi(arguments[1], ir.VectorType(cgutils.int32_t, WIDTH))
        places = (builder.extract_element(numbers, cgutils.int32_t(k)) for k in range(WIDTH))
        rows = [builder.load(builder.gep(data, [place]), align=8) for place in places]

        def transposed(a: Any, b: Any, c: Any, d: Any) -> list[Any]:
            even, odd = ([mix(a, b, o), mix(c, d, o)] for o in ((0, 4, 2, 6), (1, 5, 3, 7)))
            return [mix(x, y, o) for o in ((0, 1, 4, 5), (2, 3, 6, 7)) for x, y in (even, odd)]

        halves = zip(transposed(*rows[:4]), transposed(*rows[4:]), strict=True)
        columns = [mix(low, high, range(WIDTH)) for low, high in halves]
        return context.make_tuple(builder, signature.return_type, columns)

    if table.dtype == types.float64 and table.layout == "C":
        return types.UniTuple(_LANES, 4)(table, _LANES), generate
    return None


@intrinsic
def split_exponent(typing_context: Any, lanes: Any) -> Any:
    """m in [1, 2) and the whole k for which a positive number is m × 2ᵏ."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), WIDTH)

        def each(number: int) -> Any:
            return words([number] * WIDTH)

        # A double is a sign, 11 bits of exponent + 1023, and 52 bits of fraction.
        bits = builder.bitcast(arguments[0], words)
        mantissa = builder.or_(builder.and_(bits, each(2**52 - 1)), each(1023 << 52))
        # As the last bits of 2⁵², the exponent needs no conversion, which most processors lack.
        padded = builder.or_(builder.lshr(bits, each(52)), each((1023 + 52) << 52))
        power = builder.fsub(builder.bitcast(padded, _VECTOR), _VECTOR([2.0**52 + 1023] * WIDTH))
        parts = [builder.bitcast(mantissa, _VECTOR), power]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_LANES, 2)(_LANES), generate


def _define(symbol: Any, instruction: str) -> None:
    """An operator on two lanes, or on lanes and a number. An overload would compile more slowly."""
    kinds = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]

    @type_callable(symbol)
    def resolve(typing_context: Any) -> Any:
        return lambda left, right: _LANES if (left, right) in kinds else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        both = zip(arguments, signature.args, strict=True)
        operands = [x if kind == _LANES else _spread(builder, x) for x, kind in both]
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for each in kinds:
        lower_builtin(symbol, *each)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
