"""Decoding text as editors, Windows and spreadsheets save it, and saying an age in words."""

import codecs
import re
import time
from pathlib import Path

from hingescreen.errors import InputError

MAX_TEXT_BYTES = 1 << 30
UNDECODED = "\N{REPLACEMENT CHARACTER}"
NOT_UTF8 = "is in a legacy encoding, which the file does not name. Save the file as UTF-8."

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with every line end as a line feed.

    A legacy code page cannot be told from another, so its letters may occur only in comments.
    """
    text = decode(read_bytes(path), path)
    if UNDECODED in text:
        for number, line in enumerate(text.split("\n"), 1):
            if UNDECODED in f" {line}".partition(" #")[0]:
                raise InputError(f"{path} line {number}: {line.strip()!r} {NOT_UTF8}")
    return text


def read_bytes(path: Path) -> bytes:
    """The bytes of a list or a config file."""
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_TEXT_BYTES >> 20:,} MiB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def decode(data: bytes, path: Path) -> str:
    """The text in ``data``, with ``UNDECODED`` for each byte that its encoding does not allow."""
    data = to_utf8(data)
    if b"\0" in data:
        kind = "compressed. Unpack it first" if data.startswith(b"\x1f\x8b") else "not a text file"
        raise InputError(f"{path} is {kind}.")
    return data.decode(errors="replace")


def to_utf8(data: bytes) -> bytes:
    """Recode wide encodings, drop byte-order marks, and turn CR and CRLF into line feeds."""
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode()
    if not data.isascii():
        # Files joined with `cat` have marks in the middle too.
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x1b" in data:  # Colour codes, in what was copied from a terminal.
        data = re.sub(rb"\x1b\[[0-9;]*[mK]", b"", data)
    return data.rstrip(b"\x1a")  # The end-of-file mark of DOS.


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside nearly every letter.
    even, odd = data[0:200:2], data[1:200:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def describe_age(moment: float) -> str:
    """The time since ``moment``, in seconds since 1970, such as ``3 days``."""
    seconds = max(time.time() - moment, 0)
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if count := int(seconds // length):
            return f"{count:,} {unit}{'s' * (count > 1)}"
    return "less than a minute"
