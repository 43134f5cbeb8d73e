"""Faster compiling and loading of kernels. Every private name of numba that we use is used here.

numba gives each caller a copy of all that it calls, and optimises and translates that again, so a
kernel five calls deep is compiled six times. Here a large kernel is compiled once and called by
name, as in a C program, and an inlined function gets no machine code of its own. Loading a cached
kernel skips the parts of numba's start-up that only compiling needs.

Importing this module raises ``ImportError`` or ``AttributeError`` if a name has gone, and
``compiler`` then goes on with numba's public interface.
"""

import pickle
from collections.abc import Callable, Mapping
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple

from llvmlite import binding
from numba import types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.registry import CPUDispatcher
from numba.core.runtime._nrt_python import c_helpers
from numba.core.serialize import dumps

from hingescreen.jit import kernel_cache

# A method that numba has dropped would be overridden in silence, or missed only when called.
attrgetter("_optimize_functions", "_finalize_final_module", "_get_compiled_object")(JITCodeLibrary)
attrgetter("_reduce", "_rebuild")(CompileResult)
attrgetter("compile_extra")(Compiler)
attrgetter("get_call_template")(CPUDispatcher)

_LARGE_LINES = 250
"""A kernel with more lines of LLVM code is called by name. LLVM stops inlining at about that."""

_loaded: dict[str, Any] = {}
"""The large kernels that this process has, by symbol. The values keep their code alive."""


def cached_dispatcher(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """What ``numba.njit(cache=True)`` would return."""
    dispatcher = _dispatcher(function, {**options, "forceinline": False, "_nrt": True})
    dispatcher._cache = _Cache(function)
    return dispatcher


def inlined_dispatcher(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """What ``numba.njit(forceinline=True)`` would return, but only kernels can call it."""
    inlined = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return _dispatcher(function, {**options, **inlined})


def _dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    options |= {"nopython": True, "no_cfunc_wrapper": True}
    return _Dispatcher(function, targetoptions=options, pipeline_class=_Compiler)


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile one version for each type, not one more for each constant that callers pass."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class _Compiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        kind = _InlinedLibrary if self.state.flags.forceinline else _Library
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Skip the passes over each function: those over the whole module repeat their work."""
        module.data_layout = self._codegen._data_layout


class _InlinedLibrary(_Library):
    """Code that only ever runs inside its callers needs no machine code of its own."""

    def _finalize_final_module(self) -> None:
        names = (gv.name for gv in self._final_module.global_variables if "NumbaEnv" in gv.name)
        stub = "".join(f'@"{name}" = common global ptr null\n' for name in names)
        self._codegen._add_module(binding.parse_assembly(stub))
        self._codegen._engine.finalize_object()
        self._finalized = True


class _Cache(NullCache):  # type: ignore[misc]
    """Connects one kernel's dispatcher to ``kernel_cache``."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if function.__closure__:
            raise TypeError(f"{function.__qualname__} is a closure, which cannot be cached.")
        self._module, self._name = function.__module__, function.__qualname__

    def load_overload(self, signature: Any, context: Any) -> Any:
        if saved := kernel_cache.read(self._module, self._name, str(signature)):
            return _restore(pickle.loads(saved), context)
        kernel_cache.say_once(
            "Compiling kernels for this CPU. That can take a minute, and is done only once."
        )
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds addresses of this process, so cannot be cached.")
        kernel_cache.write(self._module, self._name, str(signature), dumps(_export(result)))


class _SavedKernel(NamedTuple):
    """A compiled kernel in a form that another process can load."""

    payload: tuple[Any, ...]
    """The arguments of ``CompileResult._rebuild``."""
    symbols: list[str]
    callees: dict[str, bytes]
    """The machine code of the large kernels that it calls, however indirectly, by symbol."""
    for_callers: dict[str, bytes]
    """The same, and its own code if it is large."""


def _export(result: Any) -> _SavedKernel:
    """Also stops callers from copying a large kernel, so it must run before any is linked."""
    library, symbol = result.library, result.fndesc.llvm_func_name
    callees = library.for_callers = _large_callees(library)
    if str(library.get_function(symbol)).count("\n") > _LARGE_LINES:
        library._shared_module = binding.parse_assembly("")
        library.for_callers = callees | {symbol: library._get_compiled_object()}
        _loaded[symbol] = library
    symbols = [function.name for function in library.get_defined_functions()]
    *parts, environments = result._reduce()
    # Unpickling an environment imports its module, and one without constants is never read.
    payload = (*parts, tuple(environment for environment in environments if environment.consts))
    return _SavedKernel(payload, symbols, callees, library.for_callers)


def _restore(saved: _SavedKernel, context: Any) -> Any:
    """The inverse of ``_export``."""
    _register_runtime_symbols()
    codegen = context.codegen()
    for symbol, code in saved.callees.items():
        if symbol not in _loaded:
            _loaded[symbol] = code
            codegen._engine._ee.add_object_file(binding.ObjectFileRef.from_data(code))
    codegen._engine._defined_symbols.update(saved.symbols)
    result = CompileResult._rebuild(context, *saved.payload)
    result.library.for_callers = saved.for_callers
    _loaded.update(dict.fromkeys(saved.for_callers.keys() - _loaded.keys(), result.library))
    return result


@cache
def _register_runtime_symbols() -> None:
    """All of ``rtsys.initialize`` that compiled code needs. The rest compiles, and takes 50 ms."""
    for name, address in c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def _large_callees(library: Any) -> dict[str, bytes]:
    """Their machine code, in an order in which it can be loaded: each after all that it calls."""
    found: dict[str, bytes] = {}
    for callee in library._linking_libraries:
        if not hasattr(callee, "for_callers"):
            callee.for_callers = _large_callees(callee)
        found |= callee.for_callers
    return found
