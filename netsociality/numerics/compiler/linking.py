"""How numba turns kernels and their subroutines into machine code.

A kernel calls its own copies of its subroutines, so that a seed fixes its results. numba puts a
copy of each subroutine into every kernel and optimises it again there, but a call goes to whichever
copy the process loaded first. The copies round differently, and a chain can amplify that. Results
would then depend on what ran earlier, and on whether the kernel came from the cache.

The rest leaves out work that our kernels do not need, since a first fit waits for all of it.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import codegen, compiler, typed_passes
from numba.core.compiler_lock import global_compiler_lock

from netsociality._progress import compiling
from netsociality._threads import POLL_SECONDS, remembering_ctrl_c, stop_if_abandoned


class _Library(codegen.JITCodeLibrary):
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        """Just enough to keep the code small until the whole kernel is optimised."""
        module.data_layout = self._codegen._data_layout  # noqa: SLF001
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())  # noqa: SLF001


class _KernelLibrary(_Library):
    counts_references = True

    def _optimize_final_module(self) -> None:
        """numba's first round of passes serves only to cancel reference counts."""
        if self.counts_references:
            super()._optimize_final_module()
        else:
            passes, builder = self._codegen._module_pass_manager()  # noqa: SLF001
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        stop_if_abandoned()
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":  # LLVM's "any copy will do"
                function.linkage = "internal"
        super()._finalize_final_module()


class KernelCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        stop_if_abandoned()
        library = _KernelLibrary(self.state.targetctx.codegen(), func.__qualname__)
        library.counts_references = self.state.flags.nrt
        library.enable_object_caching()
        self.state.library = library
        with compiling(), _without_collecting():
            return super().compile_extra(func)


def in_its_turn(compile_for: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """numba compiles on one thread at a time, and its own wait for that is deaf to Ctrl-C."""
    lock = global_compiler_lock._lock  # noqa: SLF001

    def compile_when_free(signature: Any) -> Any:
        while not lock.acquire(timeout=POLL_SECONDS):
            stop_if_abandoned()
        try:
            with remembering_ctrl_c():  # the compiler runs thousands of finalisers
                return compile_for(signature)
        finally:
            lock.release()

    return compile_when_free


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes a million objects, which the collector would search again and again."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


class _SubroutineLibrary(_Library):
    """A subroutine runs only as a kernel's copy, so its own machine code would be wasted work.

    That work would be repeated at every level of nesting.
    """

    def __init__(self, generator: Any, name: str, attributes: tuple[str, ...]) -> None:
        super().__init__(generator, name)
        self._attributes, self._variables = attributes, ir.Module()

    def add_ir_module(self, module: Any) -> None:
        for value in module.global_values:
            if isinstance(value, ir.Function) and value.blocks and value.linkage != "internal":
                value.attributes.update(self._attributes)
            elif value.linkage == "common":  # numba looks for these among the machine code
                variable = ir.GlobalVariable(self._variables, value.value_type, value.name)
                variable.linkage, variable.initializer = value.linkage, value.initializer
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Each kernel optimises its copy."""

    def _finalize_final_module(self) -> None:
        source, self._final_module = self._final_module, llvm.parse_assembly(str(self._variables))
        super()._finalize_final_module()
        self._given_to_engine, self._final_module = self._final_module, source


class SubroutineCompiler(compiler.Compiler):
    attributes: ClassVar[tuple[str, ...]] = ()
    """LLVM's. As numba's options, each would have it compile `min` and the like once more."""

    def define_pipelines(self) -> list[Any]:
        """Without the search for expressions of whole arrays, which a subroutine cannot have."""
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [x for x in pipeline.passes if x[0] is not typed_passes.NopythonRewrites]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, func: Any) -> Any:
        stop_if_abandoned()
        generator = self.state.targetctx.codegen()
        self.state.library = _SubroutineLibrary(generator, func.__qualname__, self.attributes)
        return super().compile_extra(func)


class InlinedCompiler(SubroutineCompiler):
    attributes = ("alwaysinline",)


class CompactCompiler(SubroutineCompiler):
    attributes = ("noinline", "optsize")
