"""The ligands and the other polymer chains that are in contact with a chain.

Only C-alpha and phosphorus atoms of the polymers are read, so contacts are judged from those.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import squared_lengths
from hingescreen.structures.chain import Chain, Partner
from hingescreen.structures.polymer import CAPS, WATERS, AtomArrays

NEAR = 7.0
"""In Å from a C-alpha atom: a contact of 4 Å with the middle of a side chain."""

TOUCHING = 8.5
"""In Å between the C-alpha or phosphorus atoms of two residues whose side chains can touch."""
MIN_TOUCHING = 3
"""With fewer residues in contact, two chains only lie side by side in the crystal."""
MAX_PEPTIDE = 29
"""In residues. A protein chain of at most this length is called a peptide."""

_NO_LIGANDS = [name.encode() for name in (*WATERS, *CAPS)]
_BLOCK = 256
_Points = NDArray[np.floating]
_Polymer = tuple[Partner, NDArray[np.float32]]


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
        rows = np.flatnonzero(_in_box(self.positions, low, high))
        found: set[bytes] = set()
        half_squares = squared_lengths(trace) / 2
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK]
            points = self.positions[block]
            products = points @ trace.T
            products -= half_squares
            nearest = squared_lengths(points) - 2 * products.max(axis=1)
            found.update(self.names[block[nearest < NEAR**2]].tolist())
        return tuple(sorted(name.decode(errors="replace") for name in found))


def with_partners(chains: list[Chain], strands: Sequence[_Polymer]) -> list[Chain]:
    """One model's protein chains with their ``partners``. ``strands`` are its nucleic acids."""
    if len(chains) + len(strands) < 2:
        return chains
    proteins = [
        (
            Partner(c.chain_id, "protein" if len(c) > MAX_PEPTIDE else "peptide", c.protein_name),
            c.coordinates,
        )
        for c in chains
    ]
    found = zip(chains, _touching_chains([*proteins, *strands]), strict=False)
    return [replace(chain, partners=partners) if partners else chain for chain, partners in found]


def _touching_chains(polymers: Sequence[_Polymer]) -> list[tuple[Partner, ...]]:
    """For each polymer chain of one model, given with its trace, those that touch it."""
    found: list[list[Partner]] = [[] for _ in polymers]
    traces = [trace for _, trace in polymers]
    lows = np.array([trace.min(axis=0) for trace in traces]) - TOUCHING
    highs = np.array([trace.max(axis=0) for trace in traces]) + TOUCHING
    overlaps = (lows[:, None] + TOUCHING < highs).all(axis=2)
    for a, b in np.argwhere(np.triu(overlaps & overlaps.T, 1)).tolist():
        if polymers[a][0].kind in ("DNA", "RNA") and polymers[b][0].kind in ("DNA", "RNA"):
            continue
        first, second = (
            traces[this].compress(_in_box(traces[this], lows[other], highs[other]), axis=0)
            for this, other in ((a, b), (b, a))
        )
        if len(first) and len(second):
            first, second = first - first[0], second - first[0]  # For single precision.
            squares = -2 * first @ second.T
            squares += squared_lengths(second)
            close = squares < (TOUCHING**2 - squared_lengths(first))[:, None]
            if max(close.any(axis=0).sum(), close.any(axis=1).sum()) >= MIN_TOUCHING:
                found[a].append(polymers[b][0])
                found[b].append(polymers[a][0])
    return list(map(tuple, found))


def _in_box(points: _Points, low: _Points, high: _Points) -> NDArray[np.bool_]:
    inside = (points > low) & (points < high)
    return np.asarray(inside[:, 0] & inside[:, 1] & inside[:, 2])
