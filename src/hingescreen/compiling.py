"""How kernels are compiled and where the machine code is kept."""

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator
from numba.core.runtime import rtsys
from platformdirs import user_cache_dir

from hingescreen.fingerprint import code_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: pruning and tie-breaking need the same segment to get the same bits everywhere.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, "_nrt": True}


def kernel(function: Function) -> Function:
    """Compile ``function`` at its first call, and keep the machine code for later processes."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # numba only notices edits to the function's own file, and its index is not safe between
    # nodes with different CPUs. A folder for each state of the code and each CPU settles both.
    folder = f"{_cpu_digest()}-{code_digest(function.__module__)}"
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root() / folder)
    try:
        dispatcher._cache = _QuickCache(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a small step into the kernels that call it. Python cannot call it.

    It counts no references to its arrays, which would cost more than it does, so it cannot
    allocate or return one.
    """
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


class _Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """The same place wherever the package is installed, since its code decides the folder."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).stem


class _Storage(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, but loading skips the set-up of the compiler, which takes most of a second."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):  # Damaged: it is compiled again.
            self.flush()
            return None


@cache
def _cache_root() -> Path:
    """The first writable place. The install folder is never used: it may be read-only."""
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache_dir("hingescreen"))):
        root = Path(base, "kernels")
        try:
            root.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(root, os.W_OK):
            return root
    return Path(tempfile.mkdtemp(prefix="hingescreen-kernels-"))


@cache
def _cpu_digest() -> str:
    name = numba.config.CPU_NAME or binding.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or binding.get_host_cpu_features().flatten()
    return hashlib.sha256(f"{numba.__version__} {name} {features}".encode()).hexdigest()[:8]
