"""The one place that decides how kernels are compiled and cached."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload

from netsociality.numerics.compiler.cache import enable_cache
from netsociality.numerics.compiler.linking import (
    CompactCompiler,
    InlinedCompiler,
    KernelCompiler,
    SubroutineCompiler,
    in_its_turn,
)

F = TypeVar("F", bound=Callable[..., Any])

# Enough to vectorise sums, while infinities and NaN keep their meaning.
_FASTMATH = {"contract", "reassoc", "nsz", "arcp"}
_SUBROUTINE = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": SubroutineCompiler}
_INLINED: Any = _SUBROUTINE | {"pipeline_class": InlinedCompiler}
_CASES: dict[Callable[..., Any], dict[type | None, Any]] = {}

as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""For kernels. numba compiles a subroutine again for each width of integer, and each constant."""


def _compile(function: Any, **options: Any) -> Any:
    shared = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    settings: dict[str, Any] = shared | {"fastmath": _FASTMATH} | options
    return numba.njit(**settings)(function)


def require_compiler(*arguments: Any) -> None:
    if vars(numba.config)["DISABLE_JIT"]:
        raise RuntimeError(
            "NUMBA_DISABLE_JIT is set, and netsociality's kernels cannot run as plain Python, "
            "since they use vector instructions. Unset that environment variable, and start again."
        )


def _compile_cached(function: Any, **options: Any) -> Any:
    if vars(numba.config)["DISABLE_JIT"]:
        return require_compiler
    compiled = _compile(function, pipeline_class=KernelCompiler, **options)
    enable_cache(compiled)
    compiled.compile = in_its_turn(compiled.compile)
    return compiled


def kernel(function: F) -> F:
    """Compile on first use, and run without the GIL."""
    return _compile_cached(function, _nrt=True)


def bare_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so can skip reference counting.

    The counts are atomic, so threads that share an array would otherwise queue for them.
    """
    return _compile_cached(function, _nrt=False)


def step_kernel(function: F) -> F:
    """A bare kernel that is called only by its address, as `calls` arranges."""
    return _compile_cached(function, _nrt=False, no_cpython_wrapper=True)


def for_types_of(compiled: F, *arguments: Any) -> F:
    """A kernel, for calls that all have these types. It spares each the work of finding them."""
    require_compiler()
    return compiled.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]


def subroutine(function: F) -> F:
    """A bare kernel that only kernels may call.

    Leaving out the entry point saves much compiling, but a call from Python then crashes.
    """
    return _compile(function, **_SUBROUTINE)


def inlined(function: F) -> F:
    """A subroutine that is small enough to paste into its callers' loops."""
    return _compile(function, **_INLINED)


def compact(function: F) -> F:
    """A subroutine that takes a small share of its kernel's time, and so is compiled for size."""
    return _compile(function, **_SUBROUTINE | {"pipeline_class": CompactCompiler})


def view_of(function: F) -> F:
    """A helper that returns a slice of an array. No subroutine may, so its text is pasted in."""
    return _compile(function, inline="always")


def by_type(default: F) -> F:
    """A subroutine whose body depends on the class of its first argument, a named tuple.

    `case_of` gives it a body for one class, and `default` serves any other. The choice is made in
    compiling, so a kernel neither waits for nor carries a case that it does not meet.
    """
    cases = _CASES[default] = {None: inlined(default)}

    @overload(default, jit_options=_INLINED, strict=False)
    def choose(*types: Any) -> Any:
        case = cases.get(getattr(types[0], "instance_class", None), cases[None])
        return lambda *arguments: case(*arguments)

    return default


def case_of(
    generic: Callable[..., Any], kind: type, compiled_as: Callable[[Any], Any] = subroutine
) -> Callable[[F], F]:
    """Make a subroutine the body of a `by_type` function, for one class of named tuple."""

    def register(function: F) -> F:
        _CASES[generic][kind] = compiled = compiled_as(function)
        return compiled

    return register
