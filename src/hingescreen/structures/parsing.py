"""From the bytes of a file in any format to gemmi structures and what is known about them."""

import re

from gemmi import cif

from hingescreen.errors import StructureError
from hingescreen.structures.compression import unpack
from hingescreen.structures.formats import binary_cif, gro_and_pqr, mmcif
from hingescreen.structures.formats.detection import FORMAT_NAMES, detect_format
from hingescreen.structures.formats.pdb import parse_pdb
from hingescreen.structures.formats.pdb_columns import to_lines
from hingescreen.structures.header import Parsed
from hingescreen.structures.sources import Wanted
from hingescreen.text import to_utf8

_OTHER_CONTENT = {
    rb"\s*\Z": "The file is empty.",
    rb"\s*<(?i:\?xml.{0,300}<)?(?i:!doctype html|html|head|body)": "This is an HTML page, "
    "not a structure. Download the file again.",
    rb"\s*<": "This is XML. Use the mmCIF file of the entry.",
    rb"version https://git-lfs": "This is a Git LFS pointer. Run `git lfs pull`.",
    rb"PK\x03\x04|.{257}ustar": "This is an archive. Name a file in it, as in job.zip/model.cif.",
    rb"\x1f\x9d|7z\xbc\xaf|Rar!|\x04\x22\x4d\x18": "This is packed in another way than zip, tar, "
    "gzip, bzip2, xz or zstd. Unpack it first.",
    rb".{4,8}CORD|\0\0\x07[\xc9\xcb]|CDF[\x01\x02]": "This is a trajectory. Give it as "
    "`trajectory`, with a `topology`.",
    rb"\s*PSF\b|%VERSION|.{4,8}VERSION \d": "This topology holds no coordinates. "
    "Use a PDB, mmCIF or GRO file of the same atoms.",
}
_ANY_OTHER_CONTENT = re.compile(b"|".join(_OTHER_CONTENT), re.DOTALL)


def parse(data: bytes, wanted: Wanted | None = None) -> Parsed:
    """A file's first data block."""
    return parse_blocks(data, wanted or Wanted())[0]


def parse_blocks(data: bytes, wanted: Wanted) -> list[Parsed]:
    """Each data block of a file, compressed or not, in the format that its content shows."""
    try:
        blocks = [block for block in _parse(data, wanted) if block.n_models]
    except (RuntimeError, ValueError, IndexError) as error:  # What gemmi raises.
        cause = " ".join(str(error).split())
        raise StructureError("unreadable", f"The file cannot be parsed: {cause}") from None
    if not blocks:
        raise StructureError("unreadable", "The file has no atoms.")
    for block in blocks:
        block.structure.merge_chain_parts()
    return blocks


def _parse(data: bytes, wanted: Wanted) -> list[Parsed]:
    text = unpack(data)
    kind = detect_format(text)
    if kind == "bcif":
        return [
            mmcif.parse_block(block, wanted) for block in binary_cif.decode_blocks(text, wanted)
        ]
    text = _as_plain_text(text)
    if kind == "mmcif":
        text = mmcif.reduce_text(text, wanted)
        return [mmcif.parse_block(block, wanted) for block in _data_blocks(text, data)]
    if kind == "gro":
        return [parse_pdb(gro_and_pqr.gro_as_pdb(text), wanted)]
    _refuse_other_content(text, is_known=kind is not None)
    lines = gro_and_pqr.pqr_as_pdb(text) if kind == "pqr" else to_lines(text)
    del text
    return [parse_pdb(lines, wanted)]


def _as_plain_text(data: bytes) -> bytes:
    """UTF-8, without the no-break spaces and minus signs of what was copied from a web page."""
    text = to_utf8(data)
    if text.isascii():
        return text
    return text.replace("\N{NO-BREAK SPACE}".encode(), b" ").replace("−".encode(), b"-")


def _data_blocks(reduced: bytes, data: bytes) -> list[cif.Block]:
    try:
        return mmcif.read_blocks(reduced)
    except StructureError:
        # A message must give the line's number in the file. A huge file is not worth the memory.
        if len(whole := _as_plain_text(unpack(data))) > 1 << 26:
            raise
    return mmcif.read_blocks(whole.decode(errors="replace").encode())


def _refuse_other_content(data: bytes, is_known: bool) -> None:
    for pattern, cause in _OTHER_CONTENT.items() if _ANY_OTHER_CONTENT.match(data) else ():
        if re.match(pattern, data, re.DOTALL):
            raise StructureError("unreadable", cause)
    if is_known:
        return
    if re.search(rb"(?m)^_atom_site\.", data[:1_000_000]):
        raise StructureError("unreadable", "The mmCIF does not begin with a line data_NAME.")
    # A long preamble can hide the atoms of a PDB-format file from the look at its head.
    if b"\nATOM  " not in data:
        raise StructureError("unreadable", f"The file is not in {FORMAT_NAMES}.")
