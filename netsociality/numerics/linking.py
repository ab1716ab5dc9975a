"""A kernel calls its own copies of its subroutines, so that a seed fixes its results.

numba puts a copy of each subroutine into every kernel and optimises it again there, but a call goes
to whichever copy the process loaded first. The copies round differently, and a chain can amplify
that. Results would then depend on what ran earlier, and on whether the kernel came from the cache.
"""

from __future__ import annotations

from typing import Any

from numba.core import codegen, compiler

from netsociality._progress import compiling
from netsociality._threads import stop_if_abandoned


class _SelfContainedLibrary(codegen.JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        stop_if_abandoned()
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":  # LLVM's "any copy will do"
                function.linkage = "internal"
        super()._finalize_final_module()


class SelfContainedCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        stop_if_abandoned()
        self.state.library = _SelfContainedLibrary(
            self.state.targetctx.codegen(), func.__qualname__
        )
        self.state.library.enable_object_caching()
        with compiling():
            return super().compile_extra(func)


class _SourceOnlyLibrary(codegen.JITCodeLibrary):
    """A subroutine runs only as a kernel's copy, so its own machine code would be wasted work.

    That work would be repeated at every level of nesting.
    """

    def _optimize_final_module(self) -> None:
        """Each kernel optimises its copy."""

    def _finalize_final_module(self) -> None:
        source: Any = self._final_module  # type: ignore[has-type,unused-ignore]
        self._final_module = source.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM's "emit nothing"
        super()._finalize_final_module()
        self._given_to_engine, self._final_module = self._final_module, source


class SubroutineCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        stop_if_abandoned()
        self.state.library = _SourceOnlyLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
