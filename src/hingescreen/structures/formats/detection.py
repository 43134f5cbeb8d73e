"""Recognising the format of a structure file by its content, whatever its name."""

import re
from typing import Literal

from hingescreen.errors import StructureError
from hingescreen.text import to_utf8

Format = Literal["mmcif", "bcif", "pdb", "gro", "pqr"]
"""PDBQT counts as PDB format, which it follows as far as the B-factor."""

FORMAT_NAMES = "mmCIF, BinaryCIF, PDB, PDBQT, PQR or GRO format"
GZIP_MAGIC = b"\x1f\x8b"
HEAD_BYTES = 1 << 16
"""How much of a file's start is looked at."""

_NUMBER = rb"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?"
PQR_ATOM = re.compile(
    rb"\s*(?P<record>ATOM|HETATM)\s*\d+\s+(?P<name>\S{1,4})\s*(?<![^\s\d'])(?P<residue>\S{1,5})\s+"
    rb"(?:(?P<chain>[A-Za-z]|\S(?=\s))\s*)??(?P<number>-?\d{1,6})(?P<code>[A-Za-z]?)\s+"
    rb"(?P<x>%s)\s*(?P<y>%s)\s*(?P<z>%s)\s*(?P<charge>%s)\s+(?P<radius>%s)(?:\s+[A-Za-z]{1,2})?\s*$"
    % ((_NUMBER,) * 5)
)

_CIF_START = re.compile(rb"(?:\s|#[^\n]*)*+data_", re.IGNORECASE)
_GRO_START = re.compile(
    rb"[^\n]*\n *\d+[ \t]*\n[- \d]{4}\d[^\n]{10}[ \d]{5} *-?\d*\.\d+ *-?\d*\.\d"
)
_PDB_RECORD = re.compile(
    rb"^(?:(?:ATOM  |HETATM)[ \d*A-Z]{4}[\d*A-Z]|HEADER {4}|REMARK [ \d]{2}\d|CRYST1 |SEQRES )",
    re.IGNORECASE | re.MULTILINE,
)
_PDB_ATOM = re.compile(rb".{30}(?:[- \d]{4}\.\d{3}){3}(?: *$|[- \d]{3}\.\d\d(?!\d{2}(?!\d?\.)))")

_OTHER_CONTENT = {
    rb"\s*\Z": "The file is empty.",
    rb"\s*<(?i:\?xml.{0,300}<)?(?i:!doctype html|html|head|body)": "This is an HTML page, "
    "not a structure. Download the file again.",
    rb"\s*<": "This is XML. Use the mmCIF file of the entry.",
    rb"version https://git-lfs": "This is a Git LFS pointer. Run `git lfs pull`.",
    rb"PK\x03\x04|.{257}ustar": "This is an archive. Name a file in it, as in job.zip/model.cif.",
    rb"\x1f\x9d|7z\xbc\xaf|Rar!|\x04\x22\x4d\x18": "This is compressed or archived, but not with "
    "zip, tar, gzip, bzip2, xz or zstd. Unpack it first.",
    rb".{4,8}CORD|\0\0\x07[\xc9\xcb]|CDF[\x01\x02]": "This is a trajectory. Give it as "
    "`trajectory`, with a `topology`.",
    rb"\s*PSF\b|%VERSION|.{4,8}VERSION \d": "This topology holds no coordinates. "
    "Use a PDB, mmCIF or GRO file of the same atoms.",
}
"""Files that are often mistaken for structures: a pattern for their start, and what to say."""
_ANY_OTHER_CONTENT = re.compile(b"|".join(_OTHER_CONTENT), re.DOTALL)


def detect_format(data: bytes) -> Format | None:
    """The format of a decompressed file, judged by its first bytes, or None if it is unknown."""
    head = data[:HEAD_BYTES]
    # BinaryCIF is a MessagePack map, whose size takes one or three bytes.
    if head and (0x80 < head[0] <= 0x8F or head[0] == 0xDE) and b"dataBlocks" in head:
        return "bcif"
    head = to_utf8(head)
    if _CIF_START.match(head):
        return "mmcif"
    if _GRO_START.match(head):
        return "gro"
    if _is_pqr(head):
        return "pqr"
    return "pdb" if _PDB_RECORD.search(head) else None


def refuse_other_content(data: bytes, detected: Format | None) -> None:
    """Raise ``StructureError``, saying what the file is, unless it can be read as PDB or PQR."""
    for pattern, cause in _OTHER_CONTENT.items() if _ANY_OTHER_CONTENT.match(data) else ():
        if re.match(pattern, data, re.DOTALL):
            raise StructureError("unreadable", cause)
    if detected:
        return
    if re.search(rb"(?m)^_atom_site\.", data[:1_000_000]):
        raise StructureError("unreadable", "The mmCIF does not begin with a line data_NAME.")
    # A long preamble can hide the atoms of a PDB-format file from ``detect_format``.
    if b"\nATOM  " not in data:
        raise StructureError("unreadable", f"The file is not in {FORMAT_NAMES}.")


def _is_pqr(head: bytes) -> bool:
    """Whether the first atom ends in a charge and a radius, and is not in PDB format's columns."""
    start = 0 if head.startswith(b"ATOM") else head.find(b"\nATOM") + 1
    line = head[start : start + 200].partition(b"\n")[0]
    if _PDB_ATOM.match(line) or not (atom := PQR_ATOM.match(line)):
        return False
    # A shifted PDB-format line ends in two numbers too, but those have two decimals, and an
    # occupancy of 1 or a B-factor of 3 or more is no charge or radius.
    has_more_decimals = len(atom["charge"].partition(b".")[2]) > 2
    return has_more_decimals or (float(atom["charge"]) < 1 and float(atom["radius"]) < 3)
