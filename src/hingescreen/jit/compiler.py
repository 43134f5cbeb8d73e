"""The decorators that compile this package's numerical loops with numba.

There are two ways to compile, which give the same results. ``numba_internals`` halves the time of
the first run and starts later ones sooner, but uses private names of numba. Where those are not as
it expects, or the environment sets ``HINGESCREEN_PLAIN_NUMBA``, ``numba.njit`` and numba's own
cache are used instead.
"""

import os
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

import numba

from hingescreen.jit import kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])

KNOWN_NUMBA_VERSIONS = ("0.68",)
"""The releases whose internals have been tested. Add one when ``tests/jit`` passes with it."""

# No fastmath: pruning and tie-breaking need the same segment to get the same bits everywhere.
_OPTIONS = {"error_model": "numpy", "nogil": True}


def kernel(function: Function) -> Function:
    """Compile ``function`` at its first call, and keep the machine code for later processes."""
    if internals:
        return cast(Function, internals.cached_dispatcher(function, _OPTIONS))
    return cast(Function, _njit_with_cache(function))


def inline(function: Function) -> Function:
    """Compile a small function into the kernels that call it. Python cannot call it.

    It does no reference counting on its arrays, which would cost more than its work, so it cannot
    allocate or return an array.
    """
    if internals:
        return cast(Function, internals.inlined_dispatcher(function, _OPTIONS))
    return cast(Function, numba.njit(function, forceinline=True, **_OPTIONS))


def _njit_with_cache(function: Callable[..., Any]) -> Any:
    """numba's cache misses an edit to a callee in another file, so each code has its own folder."""
    folder = kernel_cache.writable_folder(function.__module__, "numba")
    if folder is None:
        return numba.njit(function, **_OPTIONS)
    if not any(folder.iterdir()):
        kernel_cache.say_once(
            f"Compiling kernels with the standard compiler of numba {numba.__version__}. That can "
            "take a few minutes, and is done only once."
        )
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = usual


def _load_internals() -> ModuleType | None:
    release = ".".join(numba.__version__.split(".")[:2])
    if release not in KNOWN_NUMBA_VERSIONS or os.environ.get("HINGESCREEN_PLAIN_NUMBA"):
        return None
    try:
        from hingescreen.jit import numba_internals
    except (ImportError, AttributeError):
        return None
    return numba_internals


internals = _load_internals()
"""The module ``numba_internals``, or None if only numba's public interface is used."""
