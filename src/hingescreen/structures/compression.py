"""Undoing compression, within a limit on size."""

import bz2
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

from isal import igzip, igzip_lib

from hingescreen.errors import StructureError
from hingescreen.structures.formats.detection import GZIP_MAGIC, HEAD_BYTES

MAX_UNPACKED_BYTES = 1 << 30
"""More than twice the archive's largest entry, 8glv, which is 432 MB as text."""

DAMAGE: tuple[type[Exception], ...] = (
    EOFError,
    OSError,
    igzip_lib.IsalError,  # type: ignore[assignment]
    lzma.LZMAError,
    zlib.error,
)
"""What reading a compressed stream may raise."""

_MAX_LAYERS = 3
_CHUNK_BYTES = 1 << 20
_UNCOUNTED_BYTES = 1 << 26


class _Codec(NamedTuple):
    name: str
    magic: re.Pattern[bytes]
    open: Callable[[IO[bytes]], Any]


def _open_zstd(stream: IO[bytes]) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(stream, "zstd")


_CODECS = (
    _Codec("gzip", re.compile(GZIP_MAGIC), igzip.open),
    _Codec("bzip2", re.compile(rb"BZh\d"), bz2.open),
    _Codec("xz", re.compile(rb"\xfd7zXZ"), lzma.open),
    # pzstd opens a file with a frame that is to be skipped.
    _Codec("zstd", re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"), _open_zstd),
)


def read_file(path: Path) -> bytes:
    """The bytes of a file on disk, as they are stored."""
    try:
        check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        detail = f"The file cannot be opened: {error.strerror}."
        raise StructureError("unreadable", detail) from None


def unpack(data: bytes) -> bytes:
    """Undo gzip, bzip2, xz and zstd, up to three deep and whatever the file is called."""
    for _ in range(_MAX_LAYERS):
        if not (codec := _codec_of(data)):
            break
        try:
            data = _inflate_at_once(data) or _expand(data, codec)
        except DAMAGE as error:
            is_cut = isinstance(error, EOFError) or "Truncated" in str(error)
            fault = "cut short" if is_cut else f"damaged: {error}"
            raise StructureError("unreadable", f"The {codec.name} data is {fault}.") from None
    return data


def unpacked_stream(stream: IO[bytes]) -> IO[bytes]:
    """The content of a stream that can seek, to be read once from its start."""
    codec = _codec_of(stream.read(8))
    stream.seek(0)
    return codec.open(stream) if codec else stream


def unpacked_head(stream: IO[bytes]) -> bytes:
    """The first bytes of a stream's content, or as many as can be had."""
    # bzip2 gives nothing before its first block is whole, and that holds up to 900 kB.
    head = stream.read(HEAD_BYTES)
    head += stream.read(_CHUNK_BYTES) if head.startswith(b"BZh") else b""
    for _ in range(_MAX_LAYERS):
        if codec := _codec_of(head):
            try:
                head = codec.open(io.BytesIO(head)).read(HEAD_BYTES)
            except DAMAGE:
                return b""
    return head


def check_size(n_bytes: int) -> None:
    """Refuse content that is over the limit."""
    if n_bytes > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES >> 20:,} MiB"
        raise StructureError("too_large", f"Unpacked, the file is over the limit of {limit}.")


def _codec_of(data: bytes) -> _Codec | None:
    return next((codec for codec in _CODECS if codec.magic.match(data)), None)


def _inflate_at_once(data: bytes) -> bytes | None:
    """The usual file, which is one gzip member whose last four bytes give its size."""
    size = int.from_bytes(data[-4:], "little")
    if not data.startswith(GZIP_MAGIC) or size > _UNCOUNTED_BYTES:
        return None
    inflater = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP)
    content = inflater.decompress(data, size + 1)
    return content if inflater.eof and not inflater.unused_data else None


def _expand(data: bytes, codec: _Codec) -> bytes:
    chunks, size = [], 0
    with codec.open(io.BytesIO(data)) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            check_size(size)
            # A large file is measured before it is kept, so refusing one takes little memory.
            if size <= _UNCOUNTED_BYTES:
                chunks.append(chunk)
        if size <= _UNCOUNTED_BYTES:
            return b"".join(chunks)
    chunks.clear()
    with codec.open(io.BytesIO(data)) as stream:
        return bytes(stream.read(size))
