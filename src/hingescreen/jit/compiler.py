"""How kernels are compiled: by numba, less the steps that only cost time here."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from hingescreen.jit.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: pruning and tie-breaking need the same segment to get the same bits everywhere.
_OPTIONS = {"nopython": True, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile ``function`` at its first call, and keep the machine code for later processes."""
    options = _OPTIONS | {"forceinline": False, "_nrt": True}
    dispatcher = _Dispatcher(function, targetoptions=options, pipeline_class=_Compiler)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a small step into the kernels that call it. Python cannot call it.

    It counts no references to its arrays, which would cost more than it does, so it cannot
    allocate or return one.
    """
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, _Dispatcher(function, targetoptions=options, pipeline_class=_Compiler))


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """One version for each type, not one more for each constant that a caller passes."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class _Compiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        kind = _InlinedLibrary if self.state.flags.forceinline else _Library
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Left to the passes over the whole module, which would do it all again."""
        module.data_layout = self._codegen._data_layout


class _InlinedLibrary(_Library):
    """Code that only ever runs inside its callers needs no machine code of its own."""

    def _finalize_final_module(self) -> None:
        names = (gv.name for gv in self._final_module.global_variables if "NumbaEnv" in gv.name)
        stub = "".join(f'@"{name}" = common global ptr null\n' for name in names)
        self._codegen._add_module(binding.parse_assembly(stub))
        self._codegen._engine.finalize_object()
        self._finalized = True
