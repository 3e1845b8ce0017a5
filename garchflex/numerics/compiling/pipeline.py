"""A shorter way through Numba's compiler, for a faster first fit.

Numba optimises every function three times and makes machine code of it, even one that is only ever inlined,
and then does all that again inside each caller. Here a helper stays unoptimised until a kernel takes it in,
and the kernel is optimised once.

This leans on Numba's internals, so a release that it was not tested with gets Numba's own pipeline.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler, typed_passes

from garchflex.numerics.compiling.lowering import KernelLowering
from garchflex.numerics.compiling.notice import announce_compiling

IS_TESTED = tuple(numba.version_info.short) in {(0, 68)}
# Passes for syntax that no kernel uses.
_NEEDLESS = (
    *(
        "WithLifting",
        "InlineClosureLikes",
        "MakeFunctionToJitFunction",
        "InlineInlinables",
        "InlineOverloads",
    ),
    *("FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites"),
    "RewriteDynamicRaises",
)
_operator_types: dict[Any, Any] = {}


class _KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, ir_module: Any) -> None:
        self._final_module.link_in(llvm.parse_assembly(str(ir_module)))

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Searching for garbage would take a tenth of the compiler's time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextmanager
def _remembering_operators(context: Any) -> Iterator[None]:
    """Numba tries dozens of rules for the type of each ``a[i]`` or ``a + b``, and does so at each one."""
    if "resolve_function_type" in vars(context) or not IS_TESTED:
        yield
        return
    resolve = context.resolve_function_type

    def remembered(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or getattr(function, "__module__", None) != "_operator":
            return resolve(function, arguments, keywords)
        if (key := (function, *arguments)) not in _operator_types:
            _operator_types[key] = resolve(function, arguments, keywords)
        return _operator_types[key]

    context.resolve_function_type = remembered
    try:
        yield
    finally:
        del context.resolve_function_type


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state, (pipeline,) = self.state, super().define_pipelines()
        if IS_TESTED:
            is_helper = state.flags.no_cpython_wrapper and state.flags.no_cfunc_wrapper
            library = _HelperLibrary if is_helper else _KernelLibrary
            state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
            pipeline.passes = [
                (KernelLowering if step is typed_passes.NativeLowering else step, label)
                for step, label in pipeline.passes
                if step.__name__ not in _NEEDLESS
            ]
            pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        announce_compiling()
        with _without_garbage_collection(), _remembering_operators(self.state.typingctx):
            return super().compile_extra(function)
