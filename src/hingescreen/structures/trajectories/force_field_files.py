"""Topologies without coordinates, such as PSF, prmtop and TPR, which MDAnalysis parses.

They are rewritten as PDB-format lines, so that their chains are found and named like any file's.
"""

import re
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from hingescreen.errors import StructureError
from hingescreen.structures.compression import decompress
from hingescreen.structures.formats import pdb_columns as pdb
from hingescreen.structures.repairs.bond_lengths import SPAN

_MAGIC = {
    "PSF": re.compile(rb"\s*PSF"),
    "PRMTOP": re.compile(rb"%(VERSION|FLAG)"),
    "TPR": re.compile(rb"(?s).{4,12}VERSION"),
}
_BY_SUFFIX = {"top": "ITP", **{name: name.upper() for name in ("itp", "crd", "mol2", "dms", "gsd")}}
_LINKING_ATOMS = ("N", "C", "CA", "BB")


def force_field_lines(path: Path, data: bytes) -> pdb.Lines | None:
    """The atoms of such a topology as PDB-format lines. None if it is a file of another kind.

    Each molecule is drawn as a straight line of residues, far from the others.
    """
    text = decompress(data)
    by_magic = (kind for kind, magic in _MAGIC.items() if magic.match(text))
    if not (kind := next(by_magic, _BY_SUFFIX.get(path.suffix[1:].lower()))):
        return None
    names, residues, numbers, indices, starts = _parse(path, text, kind)
    molecules = np.cumsum(starts)
    along = indices - indices[starts][molecules - 1]
    # Folded into rows, so that no coordinate outgrows its columns.
    rows, steps = np.divmod(along, 2000)
    x = SPAN * np.where(rows % 2, 1999 - steps, steps)
    points = np.c_[x, SPAN * rows + 100.0 * (molecules % 90), 100.0 * (molecules // 90 % 90)]
    lines = pdb.atom_records(names, residues, numbers, points)
    has_protein = np.bincount(molecules, np.isin(names, (b"CA", b"BB")))[molecules] > 1
    ends = np.flatnonzero(starts[1:] & has_protein[:-1]) + 1
    return np.insert(lines, ends, pdb.to_lines(b"TER"), axis=0)


def _parse(path: Path, text: bytes, kind: str) -> tuple[Any, ...]:
    """For each atom its name, its residue's name, number and index, and if it starts a molecule."""
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        import MDAnalysis

        warnings.simplefilter("ignore")  # Again, since importing MDAnalysis adds a filter.
        (copy := Path(folder, f"topology.{kind.lower()}")).write_bytes(text)
        try:
            # A GROMACS text topology includes files that lie beside it.
            source = path if kind == "ITP" else copy
            universe = MDAnalysis.Universe(str(source), topology_format=kind, to_guess=())
            atoms = universe.atoms
            names, residues = (
                np.strings.encode(x.astype(str)) for x in (atoms.names, atoms.resnames)
            )
        except Exception as error:  # Its parsers raise errors of every kind.
            cause = " ".join(str(error).replace(str(copy), path.name).split())
            detail = f"It cannot be read as {kind}: {cause or 'it ends too soon.'}"
            raise StructureError("unreadable", detail) from None
        indices, starts = atoms.resindices, np.diff(atoms.segindices, prepend=-1) != 0
        if hasattr(universe, "bonds") and len(bonds := universe.bonds.to_indices()):
            starts |= _unbonded(atoms.names, indices, bonds)
    return names, residues, atoms.resids.astype(np.int64), indices, starts


def _unbonded(names: Any, residues: Any, bonds: Any) -> Any:
    """The first atom of each residue that no backbone bond joins to the residue before it."""
    ends = np.sort(residues[bonds[np.isin(names, _LINKING_ATOMS)[bonds].all(axis=1)]], axis=1)
    joined = ends[ends[:, 1] - ends[:, 0] == 1, 1]
    is_first = np.diff(residues, prepend=-1) != 0
    return is_first & ~np.isin(residues, joined) & (len(joined) > 0)
