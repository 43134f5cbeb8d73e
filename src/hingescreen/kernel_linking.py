"""Large kernels are called by name, as in a C program, instead of being copied into their callers.

numba gives each caller a copy of all that it calls, and optimises and translates that again. A
kernel five calls deep is then compiled six times, though it is far too large to be inlined.
"""

from functools import cache
from typing import Any, NamedTuple

from llvmlite import binding
from numba.core import compiler
from numba.core.runtime import _nrt_python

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
    *parts, environments = result._reduce()
    # Unpickling an environment imports its module, and one without constants is never read.
    payload = (*parts, tuple(own for own in environments if own.consts))
    return Compiled(payload, symbols, callees, library.for_callers)


def load(compiled: Compiled, context: Any) -> Any:
    """The inverse of ``seal``."""
    _name_runtime_functions()
    codegen = context.codegen()
    for symbol, code in compiled.callees.items():
        if symbol not in _loaded:
            _loaded[symbol] = code
            codegen._engine._ee.add_object_file(binding.ObjectFileRef.from_data(code))
    codegen._engine._defined_symbols.update(compiled.symbols)
    result = compiler.CompileResult._rebuild(context, *compiled.payload)
    result.library.for_callers = compiled.for_callers
    _loaded.update(dict.fromkeys(compiled.for_callers.keys() - _loaded.keys(), result.library))
    return result


@cache
def _name_runtime_functions() -> None:
    """All of ``rtsys.initialize`` that compiled code needs. The rest compiles, and takes 50 ms."""
    for name, address in _nrt_python.c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def _callees(library: Any) -> dict[str, bytes]:
    """In an order in which they can be loaded: each after all that it calls."""
    found: dict[str, bytes] = {}
    for callee in library._linking_libraries:
        if not hasattr(callee, "for_callers"):
            callee.for_callers = _callees(callee)
        found |= callee.for_callers
    return found
