"""The one place that decides how kernels are compiled and cached."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

# Enough to vectorise sums, while infinities and NaN keep their meaning.
_FASTMATH = {"contract", "reassoc", "nsz", "arcp"}


def _compile(function: F, **options: Any) -> F:
    compiled: Any = numba.njit(nogil=True, fastmath=_FASTMATH, error_model="numpy", **options)(
        function
    )
    # With no writable cache folder, each process compiles afresh.
    with contextlib.suppress(RuntimeError, AttributeError):
        compiled.enable_caching()
    return compiled


def kernel(function: F) -> F:
    """Compile on first use, and run without the GIL."""
    return _compile(function, _nrt=True)


def bare_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so can skip reference counting.

    The counts are atomic, so threads that share an array would otherwise queue for them.
    """
    return _compile(function, _nrt=False)


def inlined(function: F) -> F:
    """A bare kernel that is small enough to paste into its callers' loops."""
    return _compile(function, _nrt=False, forceinline=True)


@intrinsic
def _prefetch(typing_context: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] + [cgutils.int32_t] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


prefetch: Callable[[Any, Any], None] = _prefetch
"""In a kernel: start loading the element at a flat offset of an array. It never faults."""
