"""From a file's bytes to its content, within a limit on size."""

import io
from pathlib import Path

from isal import igzip, igzip_lib

from hingescreen.errors import StructureError
from hingescreen.structures.formats.detection import GZIP_MAGIC

MAX_UNPACKED_BYTES = 1 << 30
"""More than twice the archive's largest entry, 8glv, which is 432 MB as text."""

_MAX_LAYERS = 3
_CHUNK_BYTES = 1 << 20
_UNCOUNTED_BYTES = 1 << 26


def read_file(path: Path) -> bytes:
    """The bytes of a structure file as they are stored."""
    try:
        check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise StructureError(
            "unreadable", f"The file cannot be opened: {error.strerror}."
        ) from None


def unpack(data: bytes) -> bytes:
    """Undo gzip, however often it was applied and whatever the file is called."""
    try:
        for _ in range(_MAX_LAYERS):
            if data.startswith(GZIP_MAGIC):
                data = _inflate(data)
    except EOFError:
        raise StructureError("unreadable", "The gzip data is cut short.") from None
    except (OSError, igzip_lib.IsalError) as error:  # type: ignore[misc]
        raise StructureError("unreadable", f"The gzip data is damaged: {error}.") from None
    return data


def check_size(n_bytes: int) -> None:
    """Refuse content that is over the limit."""
    if n_bytes > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES >> 20:,} MiB"
        raise StructureError("too_large", f"Unpacked, the file is over the limit of {limit}.")


def _inflate(data: bytes) -> bytes:
    chunks, size = [], 0
    with igzip.open(io.BytesIO(data)) as stream:  # type: ignore[no-untyped-call]
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            check_size(size)
            # A large file is measured before it is kept, so refusing one takes little memory.
            if size <= _UNCOUNTED_BYTES:
                chunks.append(chunk)
        if size <= _UNCOUNTED_BYTES:
            return b"".join(chunks)
    chunks.clear()
    with igzip.open(io.BytesIO(data)) as stream:  # type: ignore[no-untyped-call]
        return bytes(stream.read(size))
