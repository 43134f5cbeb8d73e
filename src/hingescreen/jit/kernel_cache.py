"""Where compiled kernels are kept on disk.

There is a folder for each kind of CPU and each version of a module's code, including all that the
module imports, and in it a file for each kernel and signature. So the cache needs no index and no
lock, nodes of different kinds can share it, and it can be read where it cannot be written.
"""

import hashlib
import logging
import os
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
from llvmlite import binding
from platformdirs import user_cache_dir

from hingescreen import atomic
from hingescreen.fingerprint import code_digest

_NOT_COMPILED = frozenset(
    f"hingescreen.{name}" for name in ("atomic", "errors", "fingerprint", "process", "sharding")
)
"""No kernel uses anything of these modules, so an edit to one need not recompile any."""
_CANNOT_SAVE = "Compiled kernels cannot be saved. Set NUMBA_CACHE_DIR to a folder with room."

_log = logging.getLogger("hingescreen")


def read(module: str, kernel: str, signature: str) -> bytes | None:
    """A kernel's saved code, from the first cache folder that holds an undamaged copy."""
    for folder in _folders(module):
        with suppress(OSError):
            content = (folder / _file_name(module, kernel, signature)).read_bytes()
            if content[:4] == _checksum(content[4:]):
                return content[4:]
    return None


def write(module: str, kernel: str, signature: str, code: bytes) -> None:
    """Save a kernel's code in the first cache folder that takes it."""
    for folder in _folders(module):
        with suppress(OSError):
            with atomic.replacing(folder / _file_name(module, kernel, signature)) as partial:
                partial.write_bytes(_checksum(code) + code)
            return
    say_once(_CANNOT_SAVE)


def writable_folder(module: str, name: str) -> Path | None:
    """A subfolder of the first of the module's cache folders that can be written."""
    for folder in _folders(module):
        with suppress(OSError):
            (folder / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder / name).close()
            return folder / name
    say_once(_CANNOT_SAVE)
    return None


@cache
def say_once(message: str) -> None:
    _log.info(message)


def _folders(module: str) -> Iterator[Path]:
    """The cache folders for a module's kernels, in order of preference."""
    name = f"{_platform_digest()}-{code_digest(module, _NOT_COMPILED)}"
    for base in (os.environ.get("NUMBA_CACHE_DIR"), user_cache_dir("hingescreen")):
        if base:
            yield Path(base, "kernels", name)
    if private := _private_temporary_folder():
        yield private / name


def _file_name(module: str, kernel: str, signature: str) -> str:
    return f"{module}.{kernel}-{_digest(signature)}.bin"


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
def _platform_digest() -> str:
    """Of all that machine code depends on besides its source: Python, the compiler and the CPU."""
    versions = f"{sys.implementation.cache_tag} {numba.__version__} {llvmlite.__version__}"
    name = numba.config.CPU_NAME or binding.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or binding.get_host_cpu_features().flatten()
    return _digest(f"{versions} {name} {features}")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)
