"""Decompressing gzip, bzip2, xz and zstd, with a limit on the decompressed size.

The codec is recognised by its magic number, never by the file's suffix.
"""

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

MAX_DECOMPRESSED_BYTES = 1 << 30
"""More than twice the largest PDB entry as of 2024, 8glv, which is 432 MB as text."""

STREAM_ERRORS: tuple[type[Exception], ...] = (
    EOFError,
    OSError,
    igzip_lib.IsalError,  # type: ignore[assignment]
    lzma.LZMAError,
    zlib.error,
)
"""The exceptions that reading a damaged compressed stream may raise."""

_MAX_LAYERS = 3  # Browsers and servers sometimes compress a file that is already compressed.
_CHUNK_BYTES = 1 << 20
_ONE_PASS_BYTES = 1 << 26
"""Larger content is decompressed twice: first to measure it, so refusing it takes little memory."""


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
    # The second alternative is a skippable frame, which pzstd writes first.
    _Codec("zstd", re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"), _open_zstd),
)


def read_file(path: Path) -> bytes:
    """The bytes of a file on disk, still compressed if the file is."""
    try:
        check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        detail = f"The file cannot be opened: {error.strerror}."
        raise StructureError("unreadable", detail) from None


def decompress(data: bytes) -> bytes:
    """``data`` without up to three layers of compression. Uncompressed data is returned as is."""
    for _ in range(_MAX_LAYERS):
        if not (codec := _codec_of(data)):
            break
        try:
            data = _inflate_in_one_call(data) or _decompress_in_chunks(data, codec)
        except STREAM_ERRORS as error:
            is_truncated = isinstance(error, EOFError) or "Truncated" in str(error)
            fault = "cut short" if is_truncated else f"damaged: {error}"
            raise StructureError("unreadable", f"The {codec.name} data is {fault}.") from None
    return data


def decompressed_stream(stream: IO[bytes]) -> IO[bytes]:
    """The content of a seekable stream, as a stream that can be read once from its start."""
    codec = _codec_of(stream.read(8))
    stream.seek(0)
    return codec.open(stream) if codec else stream


def decompressed_head(stream: IO[bytes]) -> bytes:
    """The start of a stream's content, enough to detect its format. Empty if it is damaged."""
    # bzip2 yields nothing until it has read its whole first block, which can be 900 kB.
    head = stream.read(HEAD_BYTES)
    head += stream.read(_CHUNK_BYTES) if head.startswith(b"BZh") else b""
    for _ in range(_MAX_LAYERS):
        if codec := _codec_of(head):
            try:
                head = codec.open(io.BytesIO(head)).read(HEAD_BYTES)
            except STREAM_ERRORS:
                return b""
    return head


def check_size(n_bytes: int) -> None:
    """Raise ``StructureError`` if content of this size is over ``MAX_DECOMPRESSED_BYTES``."""
    if n_bytes > MAX_DECOMPRESSED_BYTES:
        limit = f"{MAX_DECOMPRESSED_BYTES >> 20:,} MiB"
        raise StructureError("too_large", f"The file's content is over the limit of {limit}.")


def _codec_of(data: bytes) -> _Codec | None:
    return next((codec for codec in _CODECS if codec.magic.match(data)), None)


def _inflate_in_one_call(data: bytes) -> bytes | None:
    """The fast path for a single gzip member, whose last four bytes give its size. Else None."""
    size = int.from_bytes(data[-4:], "little")
    if not data.startswith(GZIP_MAGIC) or size > _ONE_PASS_BYTES:
        return None
    inflater = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP)
    content = inflater.decompress(data, size + 1)
    return content if inflater.eof and not inflater.unused_data else None


def _decompress_in_chunks(data: bytes, codec: _Codec) -> bytes:
    chunks, size = [], 0
    with codec.open(io.BytesIO(data)) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            check_size(size)
            if size <= _ONE_PASS_BYTES:
                chunks.append(chunk)
        if size <= _ONE_PASS_BYTES:
            return b"".join(chunks)
    chunks.clear()
    with codec.open(io.BytesIO(data)) as stream:
        return bytes(stream.read(size))
