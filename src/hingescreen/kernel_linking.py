"""Large kernels are called by name, as in a C program, instead of being copied into their callers.

numba gives each caller a copy of all that it calls, and optimises and translates that again. A
kernel five calls deep is then compiled six times, though it is far too large to be inlined.
"""

from typing import Any, NamedTuple

from llvmlite import binding
from numba.core import compiler

_LARGE = 250  # Lines of LLVM code, which is about where LLVM stops inlining.

_loaded: dict[str, Any] = {}


class Compiled(NamedTuple):
    """A kernel in a form that another process can load."""

    payload: tuple[Any, ...]
    symbols: list[str]
    callees: dict[str, bytes]
    """The machine code of the large kernels that it calls, however indirectly, by symbol."""
    for_callers: dict[str, bytes]
    """The same, and its own code if it is large."""


def seal(result: Any) -> Compiled:
    """Call this once a kernel is compiled, before any caller links it."""
    library, symbol = result.library, result.fndesc.llvm_func_name
    callees = library.for_callers = _callees(library)
    if str(library.get_function(symbol)).count("\n") > _LARGE:
        library._shared_module = binding.parse_assembly("")
        library.for_callers = callees | {symbol: library._get_compiled_object()}
        _loaded[symbol] = library
    symbols = [function.name for function in library.get_defined_functions()]
    return Compiled(result._reduce(), symbols, callees, library.for_callers)


def load(compiled: Compiled, context: Any) -> Any:
    """The inverse of ``seal``."""
    codegen, nothing = context.codegen(), binding.parse_assembly("").as_bitcode()
    for symbol, code in compiled.callees.items():
        if symbol not in _loaded:
            _loaded[symbol] = codegen.unserialize_library((symbol, "object", (code, nothing)))
    codegen._engine._defined_symbols.update(compiled.symbols)
    result = compiler.CompileResult._rebuild(context, *compiled.payload)
    result.library.for_callers = compiled.for_callers
    _loaded.update(dict.fromkeys(compiled.for_callers.keys() - _loaded.keys(), result.library))
    return result


def _callees(library: Any) -> dict[str, bytes]:
    """In an order in which they can be loaded: each after all that it calls."""
    found: dict[str, bytes] = {}
    for callee in library._linking_libraries:
        if not hasattr(callee, "for_callers"):
            callee.for_callers = _callees(callee)
        found |= callee.for_callers
    return found
