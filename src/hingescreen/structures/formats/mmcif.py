"""Parsing mmCIF, after supplying the columns that gemmi needs and other programs leave out."""

import re

import gemmi
from gemmi import cif

from hingescreen.errors import StructureError
from hingescreen.structures.formats import assembly_records
from hingescreen.structures.formats.mmcif_header import read_header
from hingescreen.structures.formats.mmcif_thinning import thin
from hingescreen.structures.header import Parsed
from hingescreen.structures.sources import Wanted

_ATOMS = "_atom_site."
_NEEDED = (
    ("Cartn_x",),
    ("Cartn_y",),
    ("Cartn_z",),
    ("label_atom_id", "auth_atom_id"),
    ("label_comp_id", "auth_comp_id"),
    ("label_seq_id", "auth_seq_id"),
)
_DEFAULTS = {"id": "0", "type_symbol": "X", "label_alt_id": ".", "label_asym_id": "."}
_KEPT_FROM_GEMMI = (*assembly_records.CATEGORIES, "_pdbx_struct_assembly", "_struct_ref_seq")
"""Read elsewhere or not at all. A fault in one would make gemmi refuse the atoms too."""


def reduce_text(text: bytes, wanted: Wanted) -> bytes:
    """What gemmi is to parse of a file. A step of its own, so that the whole can be freed first."""
    if not text.isascii():
        text = _without_stray_bytes(text)
    _check_ending(text)
    return thin(text, wanted)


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


def parse_block(block: cif.Block, wanted: Wanted) -> Parsed:
    """The structure in a data block, with chain ids from the label where the author gave none."""
    header = read_header(block, wanted.assemblies)
    table = block.find_mmcif_category(_ATOMS)
    present = {tag.lower().removeprefix(_ATOMS) for tag in table.tags}
    for choices in _NEEDED:
        if not any(name.lower() in present for name in choices):
            raise StructureError("unreadable", f"The mmCIF lacks the column {_ATOMS}{choices[0]}.")
    for name, value in _DEFAULTS.items():
        if name not in present:
            table.ensure_loop()
            table.loop.add_columns([_ATOMS + name], value)
    if wanted.places:
        serials = block.find_values(f"{_ATOMS}id")
        for place in range(len(serials)):
            serials[place] = str(place)
    for category in _KEPT_FROM_GEMMI:
        block.find_mmcif_category(f"{category}.").erase()
    structure = gemmi.make_structure_from_block(block)
    n_models = len(structure)
    if not wanted.all_models:
        del structure[1:]
    for model in structure:
        if any(not chain.name.strip() for chain in model):
            _name_blank_chains(model)
    n_atoms = structure[0].count_atom_sites() if n_models and wanted.places else 0
    return Parsed(structure, header, has_labels=True, n_models=n_models, n_atoms=n_atoms)


def _without_stray_bytes(text: bytes) -> bytes:
    """Replace what is not UTF-8, such as an author's name in a legacy code page."""
    return text.decode(errors="replace").encode()


def _check_ending(text: bytes) -> None:
    """The archive closes every table with a line ``#``. Other writers give no such sign."""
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
    for index in reversed(range(len(model))):
        if not model[index].name.strip():
            parts = []
            for span in model[index].subchains():
                parts.append(gemmi.Chain(span.subchain_id() or "A"))
                parts[-1].append_residues(list(span))
            del model[index]
            for part in reversed(parts):
                model.add_chain(part, index)
