"""Large kernels are called by name, as in a C program, instead of being copied into their callers.

numba gives each caller a copy of all that it calls, and optimises and translates that again. A
kernel five calls deep is then compiled six times, though it is far too large to be inlined.

Where compiled kernels are kept.

numba's own cache notices edits only to a function's own file, shares an index between processes
and CPUs, and ignores a folder that it cannot write. This one has a file for each signature, in a
folder for each CPU and state of the code, so it needs no index and no lock.
"""

import hashlib
import logging
import os
import pickle
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numba
from llvmlite import binding
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.runtime import _nrt_python
from platformdirs import user_cache_dir

from hingescreen import atomic
from hingescreen.fingerprint import code_digest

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


_NOT_IN_KERNELS = frozenset({"hingescreen.atomic", "hingescreen.errors", "hingescreen.fingerprint"})

_log = logging.getLogger("hingescreen")


class KernelCache(NullCache):  # type: ignore[misc]
    """Loads from any of the cache folders, and saves to the first that takes the file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if function.__closure__:
            raise TypeError(f"{function.__qualname__} is a closure, which cannot be cached.")
        self._module, self._name = function.__module__, function.__qualname__

    def load_overload(self, signature: Any, context: Any) -> Any:
        for path in self._paths(signature):
            with suppress(OSError):
                data = path.read_bytes()
                if data[:4] == _checksum(data[4:]):
                    return load(pickle.loads(data[4:]), context)
        _say_once("Compiling kernels for this CPU. That can take a minute, and is done only once.")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds addresses of this process, so cannot be cached.")
        data = serialize.dumps(seal(result))
        for path in self._paths(signature):
            with suppress(OSError):
                with atomic.replacing(path) as partial:
                    partial.write_bytes(_checksum(data) + data)
                return
        _say_once("Compiled kernels cannot be saved. Set NUMBA_CACHE_DIR to a folder with room.")

    def _paths(self, signature: Any) -> Iterator[Path]:
        folder = f"{_cpu_digest()}-{code_digest(self._module, _NOT_IN_KERNELS)}"
        name = f"{self._module}.{self._name}-{_digest(str(signature))}.bin"
        for base in (os.environ.get("NUMBA_CACHE_DIR"), user_cache_dir("hingescreen")):
            if base:
                yield Path(base, "kernels", folder, name)
        if private := _private_temporary_folder():
            yield private / folder / name


@cache
def _private_temporary_folder() -> Path | None:
    """The last resort. What is loaded from it is run, so nobody else may be able to write there."""
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"hingescreen-kernels-{os.getuid()}")
        folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and status.st_mode == stat.S_IFDIR | 0o700:
            return folder
    return None


@cache
def _say_once(message: str) -> None:
    _log.info(message)


@cache
def _cpu_digest() -> str:
    name = numba.config.CPU_NAME or binding.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or binding.get_host_cpu_features().flatten()
    return _digest(f"{sys.implementation.cache_tag} {numba.__version__} {name} {features}")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)
