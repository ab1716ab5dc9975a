"""The one place that decides how kernels are compiled and cached."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba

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
