"""Where compiled kernels are kept.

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
from typing import Any

import numba
from llvmlite import binding
from numba.core import serialize
from numba.core.caching import NullCache
from platformdirs import user_cache_dir

from hingescreen import atomic, kernel_linking
from hingescreen.fingerprint import code_digest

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
                    return kernel_linking.load(pickle.loads(data[4:]), context)
        _say_once("Compiling kernels for this CPU. That can take a minute, and is done only once.")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds addresses of this process, so cannot be cached.")
        data = serialize.dumps(kernel_linking.seal(result))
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
