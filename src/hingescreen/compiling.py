"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from hingescreen.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: pruning and tie-breaking need the same segment to get the same bits everywhere.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, "_nrt": True}


def kernel(function: Function) -> Function:
    """Compile ``function`` at its first call, and keep the machine code for later processes."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a small step into the kernels that call it. Python cannot call it.

    It counts no references to its arrays, which would cost more than it does, so it cannot
    allocate or return one.
    """
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))
