"""Parsing mmCIF with gemmi.

gemmi silently returns no atoms if ``_atom_site`` lacks certain columns, which many programs other
than the PDB's leave out. Those that have an obvious default are added, and the others are named in
an error.
"""

import re

import gemmi
from gemmi import cif

from hingescreen.errors import StructureError
from hingescreen.structures.formats import assembly_records
from hingescreen.structures.formats.mmcif_header import read_header
from hingescreen.structures.formats.mmcif_thinning import thin
from hingescreen.structures.formats.parsed_block import ParsedBlock, ParseRequest

_ATOMS = "_atom_site."
_REQUIRED_COLUMNS = (
    ("Cartn_x",),
    ("Cartn_y",),
    ("Cartn_z",),
    ("label_atom_id", "auth_atom_id"),
    ("label_comp_id", "auth_comp_id"),
    ("label_seq_id", "auth_seq_id"),
)
_DEFAULT_VALUES = {"id": "0", "type_symbol": "X", "label_alt_id": ".", "label_asym_id": "."}
_HIDDEN_FROM_GEMMI = (*assembly_records.CATEGORIES, "_struct_ref_seq")
"""Categories that gemmi need not read. An error in one would make it refuse the atoms too."""


def reduce_text(text: bytes, request: ParseRequest) -> bytes:
    """The part of a file that gemmi must parse. The caller can then free the whole text."""
    if not text.isascii():
        text = _as_valid_utf8(text)
    _refuse_if_truncated(text)
    return thin(text, request)


def read_blocks(text: bytes) -> list[cif.Block]:
    """The data blocks of ``text`` that have atoms."""
    try:
        document = cif.read_string(text, check_level=0)
    except (ValueError, RuntimeError) as error:
        cause = re.sub(r"^(?:data|string):(\d+)\S*(?: in \S+)?:?", r"line \1:", str(error))
        raise StructureError(
            "unreadable", f"The mmCIF is cut short or malformed: {cause}."
        ) from None
    if not (blocks := [block for block in document if block.find_mmcif_category(_ATOMS)]):
        raise StructureError("unreadable", "The mmCIF has no atoms: there is no _atom_site table.")
    return blocks


def parse_block(block: cif.Block, request: ParseRequest) -> ParsedBlock:
    """The structure and header of a data block."""
    header = read_header(block, request.assemblies)
    table = block.find_mmcif_category(_ATOMS)
    present = {tag.lower().removeprefix(_ATOMS) for tag in table.tags}
    for choices in _REQUIRED_COLUMNS:
        if not any(name.lower() in present for name in choices):
            raise StructureError("unreadable", f"The mmCIF lacks the column {_ATOMS}{choices[0]}.")
    for name, value in _DEFAULT_VALUES.items():
        if name not in present:
            table.ensure_loop()
            table.loop.add_columns([_ATOMS + name], value)
    if request.places:
        serials = block.find_values(f"{_ATOMS}id")
        for index in range(len(serials)):
            serials[index] = str(index)
    for category in _HIDDEN_FROM_GEMMI:
        block.find_mmcif_category(f"{category}.").erase()
    structure = gemmi.make_structure_from_block(block)
    n_models = len(structure)
    if not request.all_models:
        del structure[1:]
    for model in structure:
        if any(not chain.name.strip() for chain in model):
            _name_blank_chains(model)
    n_atoms = structure[0].count_atom_sites() if n_models and request.places else 0
    return ParsedBlock(structure, header, has_labels=True, n_models=n_models, n_atoms=n_atoms)


def _as_valid_utf8(text: bytes) -> bytes:
    """Replace what is not UTF-8, such as an author's name in a legacy code page."""
    return text.decode(errors="replace").encode()


def _refuse_if_truncated(text: bytes) -> None:
    """The PDB closes every table with a line ``#``. In other files truncation cannot be seen."""
    last_line = text[-1000:].rstrip().rpartition(b"\n")[2]
    if (
        last_line.startswith((b"ATOM", b"HETATM"))
        and b"\n_audit_conform.dict_name" in text[:10_000]
        and re.search(rb"\n# ?\nloop_\n_atom_site\.", text)
    ):
        raise StructureError(
            "unreadable",
            "The file is cut short: it stops inside the table of atoms. "
            "If it is whole, add a last line #.",
        )


def _name_blank_chains(model: gemmi.Model) -> None:
    """Where the author gave no chain id, use the label chain id."""
    for index in reversed(range(len(model))):
        if not model[index].name.strip():
            parts = []
            for span in model[index].subchains():
                parts.append(gemmi.Chain(span.subchain_id() or "A"))
                parts[-1].append_residues(list(span))
            del model[index]
            for part in reversed(parts):
                model.add_chain(part, index)
