"""The one place that decides how kernels are compiled and cached."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from netsociality.numerics.cache import enable_cache
from netsociality.numerics.linking import SelfContainedCompiler

F = TypeVar("F", bound=Callable[..., Any])

# Enough to vectorise sums, while infinities and NaN keep their meaning.
_FASTMATH = {"contract", "reassoc", "nsz", "arcp"}


def _compile(function: Any, **options: Any) -> Any:
    shared = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    settings: dict[str, Any] = shared | {"fastmath": _FASTMATH} | options
    return numba.njit(**settings)(function)


def _compile_cached(function: Any, **options: Any) -> Any:
    compiled = _compile(function, pipeline_class=SelfContainedCompiler, **options)
    enable_cache(compiled)
    return compiled


def kernel(function: F) -> F:
    """Compile on first use, and run without the GIL."""
    return _compile_cached(function, _nrt=True)


def bare_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so can skip reference counting.

    The counts are atomic, so threads that share an array would otherwise queue for them.
    """
    return _compile_cached(function, _nrt=False)


def subroutine(function: F) -> F:
    """A bare kernel that only kernels may call.

    Leaving out the entry point saves much compiling, but a call from Python then crashes.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """A subroutine that is small enough to paste into its callers' loops."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def view_of(function: F) -> F:
    """A helper that returns a slice of an array. No subroutine may, so its text is pasted in."""
    return _compile(function, inline="always")
