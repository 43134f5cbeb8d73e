"""Separating and naming the chains of a PDB-format model, where ids are blank or used twice."""

import itertools
import math
import string
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.geometry.arrays import MAX_LINK
from hingescreen.structures.formats.parsed_block import BEAD
from hingescreen.structures.formats.pdb_columns import (
    ALTLOC,
    ATOM_NAME,
    BLANK,
    CHAIN,
    COORDINATES,
    RESIDUE_ID,
    RESIDUE_NAME,
    RESIDUE_NUMBER,
    SEGMENT,
    Lines,
    field,
)
from hingescreen.structures.polymer import CALCIUM_NAMES

_NO_ID = b"  "


def name_chains(atoms: Lines, n_ters: NDArray[np.int64]) -> list[Lines]:
    """Give every chain a unique id, in place. Return the atoms split at the TERs after protein.

    ``n_ters`` is the number of TER records before each atom. A chain ends where a residue number
    repeats, at a break where the segment changes, or if it is blank at a TER. Blank chains get
    the first free letters, and further chains called A become A2, A3 and so on.
    """
    ids, numbers, segments = (field(atoms, columns) for columns in (CHAIN, RESIDUE_NUMBER, SEGMENT))
    is_closed = np.r_[True, (n_ters[1:] != n_ters[:-1]) | (segments[1:] != segments[:-1])]
    may_start = is_closed | np.r_[True, (ids[1:] != ids[:-1]) | (numbers[1:] < numbers[:-1])]
    starts = np.flatnonzero(may_start)
    ca_rows = _alpha_carbons(atoms)
    bounds = np.searchsorted(ca_rows, [*starts, len(atoms)])
    with_protein = np.flatnonzero(np.diff(bounds))

    taken = set(ids[starts][atoms[starts, 0] == ord("A")].tolist())
    taken.update(ids[starts[with_protein]].tolist())
    current: dict[bytes, tuple[bytes, set[bytes], int]] = {}
    """For each id in the file: its latest chain's name, residues and last C-alpha."""
    for piece, next_piece in zip(with_protein, [*with_protein[1:], len(starts)], strict=False):
        start, stop = starts[piece], starts[next_piece] if next_piece < len(starts) else len(atoms)
        rows = ca_rows[bounds[piece] : bounds[piece + 1]]
        file_id = bytes(ids[start])
        residues = set(field(atoms, RESIDUE_ID)[rows[atoms[rows, ALTLOC] == BLANK]].tolist())
        name, seen, last = current.get(file_id, (file_id, set(), rows[0]))
        was_closed = file_id == _NO_ID and is_closed[last + 1 : start + 1].any()
        was_closed |= atoms[rows[0], 0] == ord("A") and segments[last] != segments[rows[0]]
        if (
            name == _NO_ID
            or not residues.isdisjoint(seen)
            or (was_closed and math.dist(*map(_position, atoms[[last, rows[0]]])) > MAX_LINK)
        ):
            name, seen = _free_id(file_id, taken), set()
            taken.add(name)
        seen |= residues
        current[file_id] = name, seen, rows[-1]
        if name != file_id:  # Ligands and water go with the chain before them.
            ids[start:stop][ids[start:stop] == file_id] = name

    # gemmi takes what follows a chain's TER for ligands. TERs between waters tell it nothing.
    cuts = np.flatnonzero(n_ters[1:] != n_ters[:-1]) + 1
    cuts = cuts[np.diff(np.searchsorted(ca_rows, cuts), prepend=0) > 0]
    return np.split(atoms, cuts)


def _alpha_carbons(atoms: Lines) -> NDArray[np.intp]:
    names = field(atoms, ATOM_NAME)
    rows = np.flatnonzero((names == b" CA ") | (names == b"CA  ") | (names == b"  CA"))
    if not len(rows):
        rows = np.flatnonzero(np.strings.strip(names) == BEAD)
    residues = field(atoms, RESIDUE_NAME)[rows]
    ions = [name for name in set(residues.tolist()) if name.decode().strip() in CALCIUM_NAMES]
    return rows[~np.isin(residues, ions)] if ions else rows


def _position(atom: Lines) -> list[float]:
    text = atom[COORDINATES].tobytes()
    return [float(text[i : i + 8]) for i in (0, 8, 16)]


def _free_id(file_id: bytes, taken: set[bytes]) -> bytes:
    for name in possible_ids(file_id.decode().strip()):
        if (encoded := name.rjust(2).encode()) not in taken:
            return encoded
    raise StructureError("too_large", "The file has more chains than PDB format can name.")


def possible_ids(stem: str) -> Iterator[str]:
    """The ids for further chains that a file calls ``stem``, the preferred first."""
    if len(stem) == 1:
        yield from (stem + digit for digit in "23456789")
    letters = string.ascii_uppercase + string.ascii_lowercase + string.digits
    yield from letters
    yield from map("".join, itertools.product(letters, repeat=2))
