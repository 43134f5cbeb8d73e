"""Parsing PDB format with gemmi, after repairing the lines that it would refuse or misread.

gemmi is given only the header records that it needs and the atoms that were requested. Molecule
names, accessions, revision dates and assemblies are read here from the records' text.
"""

import re
from collections.abc import Sequence

import gemmi
import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.formats.assembly_records import AS_DEPOSITED, assemblies_in_remarks
from hingescreen.structures.formats.parsed_block import (
    N_LEADING_ATOMS,
    Header,
    ParsedBlock,
    ParseRequest,
    one_line,
)
from hingescreen.structures.formats.pdb_chains import name_chains
from hingescreen.structures.formats.pdb_columns import (
    ATOM_NAME,
    BLANK,
    CHAIN,
    ELEMENT,
    RESIDUE_NAME,
    SERIAL,
    Lines,
    field,
    hybrid_36,
    repair_coordinates,
    repair_residue_numbers,
    to_text,
)
from hingescreen.structures.polymer import SIMULATION_NAMES, amino_acid_letter

_Indices = NDArray[np.intp]

# Header records that gemmi reads. Passing it others could only make a readable file fail.
_GEMMI_RECORDS = (b"HEAD", b"TITL", b"EXPD", b"REMA", b"MODR", b"HELI", b"SHEE", b"CRYS")
_ANNOTATION_RECORDS = (b"COMP", b"DBRE", b"REVD", b"REMARK 350")
_MIN_ATOMS_TO_FILTER = 600  # With fewer, filtering takes longer than it saves gemmi.
_ELEMENT_AND_CHARGE = re.compile(rb"[ A-Z]{2}(  |[ \d][+-]|[+-]\d| 0)")
_CHARGE_POINT = 72  # Where PDBQT has the decimal point of its partial charge.
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_DATE = re.compile(r"(\d\d)-([A-Z]{3})-(\d\d)")


def parse_pdb(lines: Lines, request: ParseRequest) -> ParsedBlock:
    """The structure and header in ``lines``, which are repaired in place."""
    records = field(lines, slice(0, 4)).copy()
    atoms = np.flatnonzero(_is_any(records, b"ATOM", b"HETA"))
    if not len(atoms):
        raise StructureError("unreadable", "The file has no ATOM records.")
    _refuse_if_truncated(records, atoms[-1])
    frames = _split_models(lines, records, atoms)
    n_ters = np.cumsum(_is_any(records, b"TER ", b"END "), dtype=np.int64)
    has_line_numbers = _has_line_numbers(lines[atoms[:1000]])

    lines[: atoms[0], 72 if has_line_numbers else 80 :] = BLANK
    parts, annotation = [], []
    for line in field(lines[: atoms[0]], slice(0, 80)).tolist():
        if line.startswith(_ANNOTATION_RECORDS):
            annotation.append(line.decode())
        elif line.startswith(_GEMMI_RECORDS):
            parts.append(line + b"\n")
    header_lines, parts, wide_ids = parts, [], dict[str, str]()
    for number, frame in enumerate(frames if request.all_models else frames[:1], 1):
        model = lines[frame]
        repair_coordinates(model, frame + 1, wide_ids)
        if has_line_numbers or (len(atoms) > 1000 and _has_line_numbers(model)):
            model[:, 66:] = BLANK
        _repair_columns(model)
        if request.places:
            model[:, SERIAL] = hybrid_36(np.arange(len(model)), 5)
        pieces = name_chains(model, n_ters[frame])
        if request.atom_names and len(model) > _MIN_ATOMS_TO_FILTER:
            pieces = _keep_requested_atoms(model, pieces, request.atom_names)
        parts += [b"MODEL %8d\n" % number, b"TER\n".join(map(to_text, pieces)), b"ENDMDL\n"]
    try:
        structure = gemmi.read_pdb_string(b"".join(header_lines + parts))
    except (RuntimeError, ValueError):  # A screen can do without any of the header's records.
        structure = gemmi.read_pdb_string(b"".join([*filter(_is_readable, header_lines), *parts]))
    for chain_id, stand_in in wide_ids.items():
        structure.rename_chain(stand_in, chain_id)
    header = _read_header(structure, annotation, request.assemblies)
    cells = _cells_of_models(lines, records, frames[: len(structure)]) if len(frames) > 1 else []
    return ParsedBlock(structure, header, False, len(frames), n_atoms=len(frames[0]), cells=cells)


def _is_readable(record: bytes) -> bool:
    try:
        gemmi.read_pdb_string(record)
    except (RuntimeError, ValueError):
        return False
    return True


def _cells_of_models(
    lines: Lines, records: NDArray[np.bytes_], frames: list[_Indices]
) -> list[gemmi.UnitCell]:
    """Under constant pressure each frame has a CRYST1 record of its own, before its atoms."""
    rows = np.flatnonzero(_is_any(records, b"CRYS"))
    if len(rows) < 2:
        return []
    latest = np.maximum(np.searchsorted(rows, [frame[0] for frame in frames]) - 1, 0)
    texts = (lines[row].tobytes() for row in rows[latest])
    cells = (gemmi.read_pdb_string(text if _is_readable(text) else b"END").cell for text in texts)
    return [gemmi.UnitCell(*cell.parameters) for cell in cells]


def _is_any(words: NDArray[np.bytes_], *choices: bytes) -> NDArray[np.bool_]:
    """``np.isin`` for strings of four characters, which compare much faster as integers."""
    numbers = words.view(np.uint32)
    first, *others = np.frombuffer(b"".join(choices), np.uint32)
    found = numbers == first
    for other in others:
        found |= numbers == other
    return np.asarray(found)


def _keep_requested_atoms(
    model: Lines, pieces: list[Lines], atom_names: tuple[bytes, ...]
) -> list[Lines]:
    spellings = [(b" " * n + name).ljust(4) for name in atom_names for n in range(5 - len(name))]
    keep = _is_any(field(model, ATOM_NAME), *spellings)
    hetero = np.flatnonzero(model[:, 0] == ord("H"))
    keep[hetero[field(model, RESIDUE_NAME)[hetero] != b"HOH"]] = True
    stops = np.cumsum([len(piece) for piece in pieces])
    # The last atoms stay because a TER belongs to the chain of the atom before it.
    keep[:N_LEADING_ATOMS] = keep[stops - 1] = True
    return [
        piece[keep[stop - len(piece) : stop]] for piece, stop in zip(pieces, stops, strict=True)
    ]


def _refuse_if_truncated(records: NDArray[np.bytes_], last_atom: int) -> None:
    """Many programs write no END, but those that write SEQRES or ENDMDL close their files."""
    if {b"END ", b"ENDM", b"MAST", b"CONE"}.isdisjoint(records[last_atom:].tolist()) and _is_any(
        records, b"SEQR", b"ENDM"
    ).any():
        raise StructureError(
            "unreadable",
            f"The file is cut short: the atoms stop at line {last_atom + 1} with no END record. "
            "If it is whole, add a last line END.",
        )


def _split_models(lines: Lines, records: NDArray[np.bytes_], atoms: _Indices) -> list[_Indices]:
    """The atom lines of each model. Trajectories may separate theirs with END alone."""
    is_model_record = _is_any(records, b"MODE", b"ENDM")
    ends = np.flatnonzero((is_model_record | _is_any(records, b"END "))[: atoms[-1]])
    if not len(ends):
        return [atoms]
    frames: list[_Indices] = []
    for block in np.split(atoms, np.unique(np.searchsorted(atoms, ends))):
        if not len(block):
            continue
        # Files of single chains joined with `cat` have END between chains of one model.
        if frames and not is_model_record[frames[-1][-1] : block[0]].any():
            before, after = (field(lines[rows], CHAIN) for rows in (frames[-1], block))
            if not np.isin(after, before).any():
                block = np.concatenate([frames.pop(), block])
        frames.append(block)
    return frames


def _has_line_numbers(atoms: Lines) -> bool:
    """Whether columns 73 to 80 hold line numbers, as before 1996, or PDBQT's charge and type."""
    endings = field(atoms, slice(76, 80)).view(np.uint32)
    texts = (ending.tobytes() for ending in np.unique(endings))
    return atoms[0, _CHARGE_POINT] == ord(".") or not all(map(_ELEMENT_AND_CHARGE.fullmatch, texts))


def _repair_columns(atoms: Lines) -> None:
    repair_residue_numbers(atoms)
    # Serial numbers are of no use here, and past 99,999 they run into the record's name.
    atoms[atoms[:, 0] == ord("A"), 4:6] = BLANK
    if (atoms[:, RESIDUE_NAME.stop] != BLANK).any():
        _shorten_residue_names(atoms)
    # Without an element, gemmi takes a left-aligned name for a two-letter element: CA for calcium.
    ambiguous = np.flatnonzero((field(atoms, ELEMENT) == b"  ") & (atoms[:, ATOM_NAME.start] > 64))
    if len(ambiguous):
        names = field(atoms, RESIDUE_NAME)[ambiguous]
        amino_acids = [name for name in set(names.tolist()) if _is_amino_acid(name)]
        rows = ambiguous[np.isin(names, amino_acids)]
        rows = rows[field(atoms, slice(12, 14))[rows] != b"SE"]
        atoms[rows, ELEMENT.stop - 1] = atoms[rows, ATOM_NAME.start]


def _shorten_residue_names(atoms: Lines) -> None:
    """Shorten four-letter residue names such as HISD or TIP3, which run into column 21.

    gemmi takes that column for the start of a two-letter chain id, and in some files it is one.
    """
    labels = field(atoms, slice(RESIDUE_NAME.start, CHAIN.stop)).copy()
    overflowing = {label for label in set(labels.tolist()) if label[3] != BLANK}
    chains = {
        label[3:]
        for label in overflowing
        if label[4] != BLANK
        and label[:4].decode() not in SIMULATION_NAMES
        and gemmi.find_tabulated_residue(label[:3].decode().strip()).is_standard()
    }
    for label in overflowing:
        if label[3:] not in chains:
            name = SIMULATION_NAMES.get(label[:4].decode(), label[:3].decode())
            atoms[labels == label, RESIDUE_NAME.start : CHAIN.start + 1] = list(f"{name} ".encode())


def _is_amino_acid(name: bytes) -> bool:
    return name.decode() in SIMULATION_NAMES or amino_acid_letter(name.decode()) is not None


def _read_header(structure: gemmi.Structure, lines: Sequence[str], with_assemblies: bool) -> Header:
    """``lines`` are the file's ``_ANNOTATION_RECORDS``. gemmi has read the rest of the header."""
    title, method, entry = (
        structure.info[tag] if tag in structure.info else ""  # noqa: SIM401, for it has no `get`.
        for tag in ("_struct.title", "_exptl.method", "_entry.id")
    )
    return Header(
        title=one_line(title),
        method=one_line(method.upper()),
        resolution=structure.resolution or None,
        revision_date=_revision_date(lines),
        protein_names=_protein_names(lines),
        accessions=_accessions(lines),
        assemblies=tuple(assemblies_in_remarks(lines)) if with_assemblies else (AS_DEPOSITED,),
        has_pdb_id=len(entry) == 4 and entry[0] in "123456789",
    )


def _revision_date(lines: Sequence[str]) -> str | None:
    dates = []
    for line in lines:
        if line.startswith("REVDAT") and (match := _DATE.fullmatch(line[13:22])):
            day, month, year = int(match[1]), _MONTHS.find(match[2]) // 3 + 1, int(match[3])
            dates.append(f"{year + (1900 if year > 70 else 2000)}-{month:02}-{day:02}")
    return max(dates, default=None)


def _protein_names(lines: Sequence[str]) -> dict[str, str]:
    parts = (line[10:].strip() for line in lines if line.startswith("COMPND"))
    # A word that is broken at its hyphen goes on without a space.
    text = "".join(part if part.endswith("-") else f"{part} " for part in parts)
    names: dict[str, str] = {}
    molecule = None
    for item in text.split(";"):
        key, _, value = item.strip().partition(":")
        if key in ("MOL_ID", "MOLECULE"):
            molecule = one_line(value) if key == "MOLECULE" else None
        elif key == "CHAIN" and molecule:
            names |= dict.fromkeys(value.replace("NULL", "A").replace(",", " ").split(), molecule)
    return names


def _accessions(lines: Sequence[str]) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    database = ""
    for line in (line for line in lines if line.startswith("DBREF")):
        # A long accession has a second line, DBREF2, after one that names the database.
        database = database if line[5] == "2" else line[26:32].strip()
        words = {" ": line[33:], "2": line[18:]}.get(line[5], "").split()
        chain_id = line[12].strip() or "A"
        known = found.get(chain_id, ())
        if database in ("UNP", "SWS") and words and words[0] not in known:
            found[chain_id] = (*known, words[0])
    return found
