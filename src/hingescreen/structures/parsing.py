"""Parsing the bytes of a file in any supported format into gemmi structures.

The file is decompressed, its format is detected, and it goes to that format's parser in
``formats``. GRO and PQR are first rewritten as PDB format.
"""

from gemmi import cif

from hingescreen.errors import StructureError
from hingescreen.structures.compression import decompress
from hingescreen.structures.formats import binary_cif, gro_and_pqr, mmcif
from hingescreen.structures.formats.detection import detect_format, refuse_other_content
from hingescreen.structures.formats.parsed_block import ParsedBlock, ParseRequest
from hingescreen.structures.formats.pdb import parse_pdb
from hingescreen.structures.formats.pdb_columns import to_lines
from hingescreen.text import to_utf8


def parse(data: bytes, request: ParseRequest | None = None) -> ParsedBlock:
    """The first data block of a file. By default only its first model's C-alpha atoms."""
    return parse_blocks(data, request or ParseRequest())[0]


def parse_blocks(data: bytes, request: ParseRequest) -> list[ParsedBlock]:
    """Every data block that has atoms. Raises ``StructureError`` if there is none."""
    try:
        blocks = [block for block in _parse(data, request) if block.n_models]
    except (RuntimeError, ValueError, IndexError) as error:  # What gemmi raises.
        cause = " ".join(str(error).split())
        raise StructureError("unreadable", f"The file cannot be parsed: {cause}") from None
    if not blocks:
        raise StructureError("unreadable", "The file has no atoms.")
    for block in blocks:
        block.structure.merge_chain_parts()
    return blocks


def _parse(data: bytes, request: ParseRequest) -> list[ParsedBlock]:
    text = decompress(data)
    file_format = detect_format(text)
    if file_format == "bcif":
        return [
            mmcif.parse_block(block, request) for block in binary_cif.decode_blocks(text, request)
        ]
    text = _as_plain_text(text)
    if file_format == "mmcif":
        text = mmcif.reduce_text(text, request)
        return [mmcif.parse_block(block, request) for block in _read_cif_blocks(text, data)]
    if file_format == "gro":
        return [parse_pdb(gro_and_pqr.gro_as_pdb(text), request)]
    refuse_other_content(text, file_format)
    lines = gro_and_pqr.pqr_as_pdb(text) if file_format == "pqr" else to_lines(text)
    del text  # Free it before gemmi makes its own copy of the atoms.
    return [parse_pdb(lines, request)]


def _as_plain_text(data: bytes) -> bytes:
    """UTF-8, with ASCII for the no-break spaces and minus signs of text copied from a web page."""
    text = to_utf8(data)
    if text.isascii():
        return text
    return text.replace("\N{NO-BREAK SPACE}".encode(), b" ").replace("−".encode(), b"-")


def _read_cif_blocks(filtered: bytes, data: bytes) -> list[cif.Block]:
    try:
        return mmcif.read_blocks(filtered)
    except StructureError:
        # Parse the unfiltered text, so that the error gives the line's true number. For a huge
        # file that would take too much memory.
        if len(whole := _as_plain_text(decompress(data))) > 1 << 26:
            raise
    return mmcif.read_blocks(whole.decode(errors="replace").encode())
