"""Parsing PDB format, after mending the lines that gemmi would refuse or silently misread.

The lines are held as one array of characters, so that a check or a repair covers all at once.
"""

import math
import re

import gemmi
import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.formats import pdb_header
from hingescreen.structures.formats.pdb_chains import name_chains
from hingescreen.structures.formats.pdb_columns import (
    ATOM_NAME,
    BLANK,
    CHAIN,
    COORDINATES,
    ELEMENT,
    RESIDUE_NAME,
    Lines,
    field,
    to_lines,
    to_text,
)
from hingescreen.structures.header import Header
from hingescreen.structures.residues import SIMULATION_NAMES, amino_acid_letter

_Indices = NDArray[np.intp]


def parse_pdb(
    text: bytes, all_models: bool, assemblies: bool
) -> tuple[gemmi.Structure, int, Header]:
    """The structure in ``text``, the number of its models, and its header."""
    lines = to_lines(text)
    records = field(lines, slice(0, 4))
    is_atom = (records == b"ATOM") | (records == b"HETA")
    atoms = np.flatnonzero(is_atom)
    if not len(atoms):
        raise StructureError("unreadable", "The file has no ATOM records.")
    _check_ending(records, atoms[-1])
    frames = _split_frames(lines, records, atoms)
    n_ters = np.cumsum((records == b"TER ") | (records == b"END "))
    width = 72 if _has_line_numbers(lines[atoms[:1000]]) else 80

    lines[: atoms[0], width:] = BLANK
    for_gemmi, own = [], []
    for line in field(lines[: atoms[0]], slice(0, 80)).tolist():
        if line.startswith((*pdb_header.RECORDS, b"REMARK 350")):
            own.append(line.decode())
        elif line.startswith(_HEADER_RECORDS):
            for_gemmi.append(line + b"\n")
    parts = for_gemmi
    for number, frame in enumerate(frames if all_models else frames[:1], 1):
        model = lines[frame]
        _check_coordinates(model, frame)
        _mend_columns(model)
        pieces = name_chains(model, n_ters[frame])
        parts += [b"MODEL %8d\n" % number, b"TER\n".join(map(to_text, pieces)), b"ENDMDL\n"]
    structure = gemmi.read_pdb_string(b"".join(parts))
    return structure, len(frames), pdb_header.read_header(structure, own, assemblies)


# The records that say what a model is. The others can only make a readable file fail.
_HEADER_RECORDS = (b"HEAD", b"TITL", b"EXPD", b"REMA", b"MODR", b"HELI", b"SHEE", b"CRYS")


def _check_ending(records: NDArray[np.bytes_], last_atom: int) -> None:
    """Many programs write no END, but those that write SEQRES or ENDMDL close their files."""
    if {b"END ", b"ENDM", b"MAST", b"CONE"}.isdisjoint(records[last_atom:].tolist()) and (
        (records == b"SEQR") | (records == b"ENDM")
    ).any():
        raise StructureError(
            "unreadable",
            f"The file is cut short: the atoms stop at line {last_atom + 1} with no END record. "
            "If it is whole, add a last line END.",
        )


def _split_frames(lines: Lines, records: NDArray[np.bytes_], atoms: _Indices) -> list[_Indices]:
    """The atom lines of each model. Trajectories may separate theirs with END alone."""
    marks = (records == b"MODE") | (records == b"ENDM")
    ends = np.flatnonzero((marks | (records == b"END "))[: atoms[-1]])
    if not len(ends):
        return [atoms]
    frames: list[_Indices] = []
    for block in np.split(atoms, np.unique(np.searchsorted(atoms, ends))):
        if not len(block):
            continue
        # Files of single chains joined with `cat` have END between chains of one model.
        if frames and not marks[frames[-1][-1] : block[0]].any():
            before, after = (field(lines[rows], CHAIN) for rows in (frames[-1], block))
            if not np.isin(after, before).any():
                block = np.concatenate([frames.pop(), block])
        frames.append(block)
    return frames


def _check_coordinates(atoms: Lines, line_indices: _Indices) -> None:
    """gemmi reads asterisks as 0, and a shifted or shortened line as other numbers."""
    digits = atoms[:, [37, 45, 53]] - ord("0")
    unusual = ((atoms[:, [34, 42, 50]] != ord(".")) | (digits > 9)).any(axis=1)
    for row in np.flatnonzero(unusual):
        text = atoms[row, COORDINATES].tobytes().decode()
        try:
            is_valid = all(math.isfinite(float(text[i : i + 8])) for i in (0, 8, 16))
        except ValueError:
            is_valid = False
        if not is_valid or text.endswith(" "):
            raise StructureError(
                "unreadable",
                f"Line {line_indices[row] + 1} has {text.strip()!r} in columns 31 to 54, "
                "where three coordinates belong.",
            )


def _has_line_numbers(atoms: Lines) -> bool:
    """Whether columns 77 to 80 hold anything but an element and a charge, as before 1996."""
    endings = set(field(atoms, slice(76, 80)).tolist())
    return not all(re.fullmatch(rb"[ A-Z]{2}(  |[ \d][+-]|[+-]\d| 0)", text) for text in endings)


def _mend_columns(atoms: Lines) -> None:
    if _has_line_numbers(atoms):
        atoms[:, 66:] = BLANK
    # Serial numbers are of no use here, and past 99,999 they run into the record's name.
    atoms[atoms[:, 0] == ord("A"), 4:6] = BLANK
    if (atoms[:, RESIDUE_NAME.stop] != BLANK).any():
        _shorten_residue_names(atoms)
    # With no element, a name in the first column reads as one of two letters: CA as calcium.
    unclear = np.flatnonzero((field(atoms, ELEMENT) == b"  ") & (atoms[:, ATOM_NAME.start] > 64))
    if len(unclear):
        names = field(atoms, RESIDUE_NAME)[unclear]
        amino_acids = [name for name in set(names.tolist()) if _is_amino_acid(name)]
        rows = unclear[np.isin(names, amino_acids)]
        rows = rows[field(atoms, slice(12, 14))[rows] != b"SE"]
        atoms[rows, ELEMENT.stop - 1] = atoms[rows, ATOM_NAME.start]


def _shorten_residue_names(atoms: Lines) -> None:
    """Column 21 is the end of a name such as HISD or TIP3, or the start of a two-letter chain."""
    labels = field(atoms, slice(RESIDUE_NAME.start, CHAIN.stop)).copy()
    spilling = {label for label in set(labels.tolist()) if label[3] != BLANK}
    chains = {
        label[3:]
        for label in spilling
        if label[4] != BLANK
        and label[:4].decode() not in SIMULATION_NAMES
        and gemmi.find_tabulated_residue(label[:3].decode().strip()).is_standard()
    }
    for label in spilling:
        if label[3:] not in chains:
            name = SIMULATION_NAMES.get(label[:4].decode(), label[:3].decode())
            atoms[labels == label, RESIDUE_NAME.start : CHAIN.start + 1] = list(f"{name} ".encode())


def _is_amino_acid(name: bytes) -> bool:
    return name.decode() in SIMULATION_NAMES or amino_acid_letter(name.decode()) is not None
