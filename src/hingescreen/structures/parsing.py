"""From the bytes of a file in any format to a gemmi structure and what is known about it."""

import re
from dataclasses import dataclass

import gemmi

from hingescreen.errors import StructureError
from hingescreen.structures.formats import mmcif, mmcif_header
from hingescreen.structures.formats.binary_cif import decode_block
from hingescreen.structures.formats.detection import detect_format
from hingescreen.structures.formats.pdb import parse_pdb
from hingescreen.structures.header import Header
from hingescreen.structures.unpacking import unpack
from hingescreen.text import to_utf8

_PREDICTORS = re.compile(r"(?i)\b(alphafold|esmfold|colabfold)\b.*\bprediction\b")
_OTHER_CONTENT = {
    rb"\s*\Z": "The file is empty.",
    rb"(?is)\s*<(\?xml.{0,300}<)?(!doctype html|html|head|body)": "This is an HTML page, "
    "not a structure. Download the file again.",
    rb"\s*<": "This is XML. Use the mmCIF file of the entry.",
    rb"version https://git-lfs": "This is a Git LFS pointer. Run `git lfs pull`.",
    rb"(?s)PK\x03\x04|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|\x1f\x9d|.{257}ustar": "This is an archive "
    "other than gzip. Unpack it first.",
}


@dataclass(frozen=True)
class Parsed:
    """The atoms of a file, with one gemmi chain for each author's chain, and its header."""

    structure: gemmi.Structure
    has_labels: bool
    """Whether the format states entities and label ids, as mmCIF does."""
    n_models: int
    predicted: bool
    header: Header


def parse(data: bytes, *, all_models: bool = False, assemblies: bool = False) -> Parsed:
    """Parse mmCIF, BinaryCIF or PDB format, gzipped or not, as the content shows."""
    try:
        return _parse(unpack(data), all_models, assemblies)
    except (RuntimeError, ValueError, IndexError) as error:  # What gemmi raises.
        cause = " ".join(str(error).split())
        raise StructureError("unreadable", f"The file cannot be parsed: {cause}") from None


def _parse(data: bytes, all_models: bool, assemblies: bool) -> Parsed:
    kind = detect_format(data)
    if kind != "bcif":
        data = to_utf8(data)
    if kind in (None, "pdb"):
        _refuse_other_content(data, is_known=kind is not None)
        structure, n_models, header = parse_pdb(data, all_models, assemblies)
    else:
        block = decode_block(data) if kind == "bcif" else mmcif.read_block(data)
        header = mmcif_header.read_header(block, assemblies)
        structure = mmcif.parse_block(block)
        n_models = len(structure)
        if not all_models:
            del structure[1:]
    if not n_models:
        raise StructureError("unreadable", "The file has no atoms.")
    structure.merge_chain_parts()
    return Parsed(
        structure=structure,
        has_labels=kind in ("mmcif", "bcif"),
        n_models=n_models,
        predicted=header.states_plddt
        or (not header.method and bool(_PREDICTORS.search(header.title or ""))),
        header=header,
    )


def _refuse_other_content(data: bytes, is_known: bool) -> None:
    for pattern, cause in _OTHER_CONTENT.items():
        if re.match(pattern, data):
            raise StructureError("unreadable", cause)
    if re.search(rb"(?m)^_atom_site\.", data[:1_000_000]) if not is_known else False:
        raise StructureError("unreadable", "The mmCIF does not begin with a line data_NAME.")
    # A long preamble can hide the atoms of a PDB-format file from the look at its head.
    if not is_known and b"\nATOM  " not in data:
        raise StructureError("unreadable", "The file is not in mmCIF, BinaryCIF or PDB format.")
