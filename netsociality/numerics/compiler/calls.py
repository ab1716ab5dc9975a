"""Calls from one kernel to another that is chosen only as the program runs.

numba pastes a copy of a callee into its caller, so each combination of callees would be compiled
anew. Here the caller gets two addresses instead: of the callee's machine code, and of its argument.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils

from netsociality.numerics.compiler.jit import require_compiler
from netsociality.numerics.compiler.lanes import intrinsic
from netsociality.numerics.compiler.references import Reference


class Calls:
    """Some kernels, each with its one argument: a named tuple of arrays, numbers and such tuples.

    `table` has a row for each, which `call` takes. It is valid for as long as this object lives.
    """

    def __init__(self, calls: list[tuple[Any, tuple[Any, ...]]]) -> None:
        self._calls = calls
        self._records = [np.array(_words(argument), np.int64) for _, argument in calls]
        code = [_machine_code(kernel, argument) for kernel, argument in calls]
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


def _words(value: Any) -> list[int]:
    """A value as numba lays it out in memory."""
    if isinstance(value, tuple):
        return [word for field in value for word in _words(field)]
    if isinstance(value, np.ndarray):
        no_owner = [0, 0]
        sizes = [value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides]
        return no_owner + sizes
    if numba.typeof(value) not in (types.int64, types.float64):
        raise TypeError(f"A field must be an array, an int or a float, not {value!r}.")
    return [int(np.array(value).view(np.int64))]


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
