"""Telling the format of a structure file from its content."""

import re
from typing import Literal

from hingescreen.text import to_utf8

Format = Literal["mmcif", "bcif", "pdb", "gro", "pqr"]
"""PDBQT counts as PDB format, which it follows as far as the B-factor."""

FORMAT_NAMES = "mmCIF, BinaryCIF, PDB, PDBQT, PQR or GRO format"
GZIP_MAGIC = b"\x1f\x8b"
HEAD_BYTES = 1 << 16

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


def detect_format(data: bytes) -> Format | None:
    """The format that the first bytes of an unpacked file show."""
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


def _is_pqr(head: bytes) -> bool:
    """Whether the first atom ends in a charge and a radius, and is not in PDB format's columns."""
    start = 0 if head.startswith(b"ATOM") else head.find(b"\nATOM") + 1
    line = head[start : start + 200].partition(b"\n")[0]
    if _PDB_ATOM.match(line) or not (atom := PQR_ATOM.match(line)):
        return False
    # An occupancy and a B-factor in a shifted line would have two decimals.
    has_more_decimals = len(atom["charge"].partition(b".")[2]) > 2
    return has_more_decimals or (float(atom["charge"]) < 1 and float(atom["radius"]) < 3)
