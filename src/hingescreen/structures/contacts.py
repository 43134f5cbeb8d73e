"""Finding the ligands and ions that are in contact with a chain, from its C-alpha atoms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.structures.polymer import CAPS, WATERS, AtomArrays

NEAR = 7.0
"""In Å from a C-alpha atom: a contact of 4 Å with the middle of a side chain."""

_NO_LIGANDS = [name.encode() for name in (*WATERS, *CAPS)]
_BLOCK = 256


class Ligands(NamedTuple):
    """The atoms of one model that may belong to ligands."""

    names: NDArray[np.bytes_]
    positions: NDArray[np.float64]

    @classmethod
    def of(cls, atoms: AtomArrays, rows: NDArray[np.intp]) -> "Ligands":
        """Of the atoms in ``rows``, which belong to no polymer, all but water."""
        if len(rows):
            rows = rows[~np.isin(atoms.residue_names[rows], _NO_LIGANDS)]
        return cls(atoms.residue_names[rows], atoms.positions[rows])

    def near(self, coordinates: NDArray[np.float32]) -> tuple[str, ...]:
        """The sorted component ids of those within ``NEAR`` of some C-alpha atoms."""
        if not len(self.names):
            return ()
        trace = coordinates[np.isfinite(coordinates).all(axis=1)].astype(float)
        if not len(trace):
            return ()
        low, high = trace.min(axis=0) - NEAR, trace.max(axis=0) + NEAR
        rows = np.flatnonzero(((self.positions > low) & (self.positions < high)).all(axis=1))
        found: set[bytes] = set()
        squares = np.einsum("ij,ij->i", trace, trace)
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK]
            points = self.positions[block]
            nearest = (squares - 2 * points @ trace.T).min(axis=1) + (points**2).sum(axis=1)
            found.update(self.names[block[nearest < NEAR**2]].tolist())
        return tuple(sorted(name.decode(errors="replace") for name in found))
