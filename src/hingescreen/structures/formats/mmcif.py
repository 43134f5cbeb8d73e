"""Parsing mmCIF, after supplying the columns that gemmi needs and other programs leave out."""

import re

import gemmi
from gemmi import cif

from hingescreen.errors import StructureError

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


def read_block(text: bytes) -> cif.Block:
    """The first data block of ``text`` that has atoms."""
    if not text.isascii():
        text = _without_stray_bytes(text)
    _check_ending(text)
    try:
        document = cif.read_string(text, check_level=0)
    except (ValueError, RuntimeError) as error:
        cause = re.sub(r"^(?:data|string):(\d+)\S*(?: in \S+)?:?", r"line \1:", str(error))
        raise StructureError(
            "unreadable", f"The mmCIF is cut short or malformed: {cause}."
        ) from None
    for block in document:
        if block.find_mmcif_category(_ATOMS):
            return block
    raise StructureError("unreadable", "The mmCIF has no atoms: there is no _atom_site table.")


def parse_block(block: cif.Block) -> gemmi.Structure:
    """The structure in a data block, with chain ids from the label where the author gave none."""
    table = block.find_mmcif_category(_ATOMS)
    present = {tag.lower().removeprefix(_ATOMS) for tag in table.tags}
    for choices in _NEEDED:
        if not any(name.lower() in present for name in choices):
            raise StructureError("unreadable", f"The mmCIF lacks the column {_ATOMS}{choices[0]}.")
    for name, value in _DEFAULTS.items():
        if name not in present:
            table.ensure_loop()
            table.loop.add_columns([_ATOMS + name], value)
    structure = gemmi.make_structure_from_block(block)
    for model in structure:
        if any(not chain.name.strip() for chain in model):
            _name_blank_chains(model)
    return structure


def revision_date(block: cif.Block) -> str | None:
    """The day of the last change to an archive entry."""
    tags = ("_pdbx_audit_revision_history.revision_date", "_database_PDB_rev.date")
    dates = [cif.as_string(value) for tag in tags for value in block.find_values(tag)]
    return max(filter(None, dates), default=None)


def resolution(block: cif.Block) -> float | None:
    """The resolution in Å, wherever the method has it recorded."""
    for tag in (
        "_refine.ls_d_res_high",
        "_em_3d_reconstruction.resolution",
        "_reflns.d_resolution_high",
    ):
        for value in map(cif.as_number, block.find_values(tag)):
            if value > 0:
                return value
    return None


def is_predicted(block: cif.Block) -> bool:
    """Whether the file is ModelCIF with a confidence score for each residue."""
    return any("lddt" in name.lower() for name in block.find_values("_ma_qa_metric.name"))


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
