"""Calls from one kernel to another that is chosen only as the program runs.

numba pastes a copy of a callee into its caller, so each combination of callees would be compiled
anew. Here the caller gets two addresses instead: of the callee's machine code, and of its argument.
"""

from __future__ import annotations

from collections.abc import Hashable
from itertools import chain
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils

from netsociality._common import Array
from netsociality.numerics.compiler.jit import require_compiler
from netsociality.numerics.compiler.lanes import intrinsic
from netsociality.numerics.compiler.references import Reference

_MACHINE_CODE: dict[tuple[Any, Hashable], int] = {}
"""By kernel and the kinds of its argument's fields, since numba is slow to find a tuple's type."""


class Calls:
    """Some kernels, each with its one argument: a named tuple of arrays, numbers and such tuples.

    `table` has a row for each, which `call` takes. It is valid for as long as this object lives.
    """

    def __init__(self, calls: list[tuple[Any, tuple[Any, ...]]]) -> None:
        self._calls = calls
        self._records, code = list[Array](), []
        for kernel, argument in calls:
            words, kinds = _laid_out(argument)
            if (kernel, kinds) not in _MACHINE_CODE:
                _MACHINE_CODE[kernel, kinds] = _machine_code(kernel, argument)
            self._records.append(np.array(words, np.int64))
            code.append(_MACHINE_CODE[kernel, kinds])
        self.table = np.column_stack([code, [each.ctypes.data for each in self._records]])


def _machine_code(kernel: Any, argument: tuple[Any, ...]) -> int:
    require_compiler()
    signature = (Reference(numba.typeof(argument)),)
    if signature not in kernel.overloads:
        kernel.compile(signature)
    compiled = kernel.overloads[signature]
    if compiled.signature.return_type not in (types.float64, types.none):
        raise TypeError(f"{kernel.__qualname__} must return a float, or nothing.")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _laid_out(value: Any) -> tuple[list[int], Any]:
    """A value's words as numba has them in memory, and all that its type depends on."""
    if isinstance(value, tuple):
        words, kinds = zip(*map(_laid_out, value), strict=True)
        return list(chain.from_iterable(words)), (type(value), kinds)
    if isinstance(value, np.ndarray):
        no_owner, flags = [0, 0], value.flags
        sizes = [value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides]
        layout = flags.c_contiguous, flags.f_contiguous, flags.writeable
        return no_owner + sizes, (value.dtype, value.ndim, layout)
    if isinstance(value, bool) or not isinstance(value, int | float | np.int64):
        raise TypeError(f"A field must be an array, an int or a float, not {value!r}.")
    return [int(np.array(value).view(np.int64))], type(value)


@intrinsic
def call(typing_context: Any, code: Any, argument: Any) -> Any:
    """Make the call in one row of a `Calls.table`. A kernel that returns nothing gives zero."""

    def generate(context: Any, builder: Any, signature: Any, addresses: Any) -> Any:
        convention, takes = context.call_conv, (types.voidptr,)
        kind = convention.get_function_type(types.float64, takes)
        function = builder.inttoptr(addresses[0], kind.as_pointer())
        given = [builder.inttoptr(addresses[1], cgutils.voidptr_t)]
        status, result = convention.call_function(builder, function, types.float64, takes, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.float64(types.int64, types.int64), generate


@intrinsic
def call_python(typing_context: Any, address: Any) -> Any:
    """Call the Python function with this `id`, which gives a float. Any error passes through."""

    def generate(context: Any, builder: Any, signature: Any, addresses: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        returned = python.call_function_objargs(builder.inttoptr(addresses[0], python.pyobj), [])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, returned)):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)
        result = python.float_as_double(returned)
        python.decref(returned)
        python.gil_release(lock)
        return result

    return types.float64(types.int64), generate
