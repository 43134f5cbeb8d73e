"""Telling the format of a structure file from its content."""

import re
from typing import Literal

from hingescreen.text import to_utf8

Format = Literal["mmcif", "bcif", "pdb"]
GZIP_MAGIC = b"\x1f\x8b"
HEAD_BYTES = 1 << 16

_CIF_START = re.compile(rb"(?:\s|#[^\n]*)*+data_", re.IGNORECASE)
_PDB_RECORD = re.compile(
    rb"^(?:(?:ATOM  |HETATM)[ \d*A-Z]{4}[\d*A-Z]|HEADER {4}|REMARK [ \d]{2}\d|CRYST1 |SEQRES )",
    re.IGNORECASE | re.MULTILINE,
)


def detect_format(data: bytes) -> Format | None:
    """The format that the first bytes of an unpacked file show."""
    head = data[:HEAD_BYTES]
    # BinaryCIF is a MessagePack map, whose size takes one or three bytes.
    if head and (0x80 < head[0] <= 0x8F or head[0] == 0xDE) and b"dataBlocks" in head:
        return "bcif"
    head = to_utf8(head)
    if _CIF_START.match(head):
        return "mmcif"
    return "pdb" if _PDB_RECORD.search(head) else None
