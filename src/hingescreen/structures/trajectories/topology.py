"""The topology of a trajectory: which of each frame's atoms are which residue of which chain."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.geometry.arrays import Flags
from hingescreen.structures.archives import read_path
from hingescreen.structures.chain import Chain
from hingescreen.structures.formats.parsed_block import (
    BACKBONE_ATOMS,
    CA_ATOMS,
    ParsedBlock,
    ParseRequest,
)
from hingescreen.structures.formats.pdb import parse_pdb
from hingescreen.structures.parsing import parse
from hingescreen.structures.polymer import CAPS, WATERS
from hingescreen.structures.repairs import bond_lengths, periodic
from hingescreen.structures.sources import Skip
from hingescreen.structures.traces import ABSENT, BlockPosition, Trace, TraceReader
from hingescreen.structures.trajectories.force_field_files import force_field_lines
from hingescreen.structures.trajectories.readers import Trajectory

_BOND = (2.6, 4.6)
"""In Å between C-alpha atoms, from a cis peptide to a strained bond."""
_MIN_BONDED = 0.8
"""Atoms that are picked at random from neighbouring residues are that far apart half the time."""
_ADVICE = "Use the topology that the frames were written with, or one of the same selection."


class Template(NamedTuple):
    """What one chain has in common in all frames."""

    chain: Chain
    atoms: NDArray[np.intp]
    """For each residue, the index of its C-alpha atom, and on request of N and C or ``ABSENT``."""


class Topology(NamedTuple):
    path: Path
    n_atoms: int
    templates: list[Template]
    skipped: list[Skip]
    in_frames: NDArray[np.intp] | None = None
    """If the frames hold only some of its atoms: each atom's index there, or ``ABSENT``."""

    def indices(self, atoms: NDArray[np.integer]) -> NDArray[np.intp]:
        """Where some of its atoms are in a frame."""
        found = (
            atoms if self.in_frames is None else np.where(atoms < 0, ABSENT, self.in_frames[atoms])
        )
        return found.astype(np.intp)


def parse_topology(path: Path, atom_names: tuple[bytes, ...] | None) -> ParsedBlock:
    """The first model of a structure file, or a force field's topology. Serials are indices."""
    request = ParseRequest(atom_names, places=True)
    try:
        data = read_path(path)
        if (lines := force_field_lines(path, data)) is None:
            return parse(data, request)
        parsed = parse_pdb(lines, request)
        parsed.structure.merge_chain_parts()
        return parsed
    except StructureError as error:
        raise StructureError(error.reason, f"The topology {path.name}: {error.detail}") from None


def read_topology(path: Path, entry: str, *, backbone: bool = False) -> Topology:
    """The protein chains of a topology, as chains of ``entry``."""
    parsed = parse_topology(path, BACKBONE_ATOMS if backbone else CA_ATOMS)
    reader = TraceReader(parsed, BlockPosition(entry, 1, 1), backbone=backbone, predicted=False)
    found = list(reader)
    templates = [
        Template(_for_frames(chain), np.where(rows == ABSENT, ABSENT, reader.atoms.serials[rows]))
        for chain, rows, _ in (trace for trace in found if isinstance(trace, Trace))
    ]
    skipped = [skip for skip in found if isinstance(skip, Skip)]
    if not templates:
        cause = skipped[0].detail if skipped else "It has no amino acids with C-alpha atoms."
        raise StructureError("no_protein", f"The topology {path.name}: {cause}")
    return Topology(path, parsed.n_atoms, templates, skipped)


def fit_topology(topology: Topology, trajectory: Trajectory) -> Topology:
    """The topology as it applies to the frames. Raises ``StructureError`` if it does not.

    Frames are often written without the solvent. So if they have fewer atoms, the usual selections
    are tried, and the bond lengths in the first frame must confirm one.
    """
    name, n_atoms = topology.path.name, trajectory.n_atoms
    if topology.n_atoms == n_atoms:
        n_bonded, n_links = _count_bonds(topology, trajectory)
        if n_bonded >= _MIN_BONDED * n_links:
            return topology
        raise StructureError(
            "unreadable",
            f"The topology {name} has as many atoms as the frames, but in another order: "
            f"only {n_bonded:,} of {n_links:,} neighbouring C-alpha atoms are bonded. {_ADVICE}",
        )
    for selected in _selections(topology, n_atoms) if n_atoms < topology.n_atoms else ():
        fitted = topology._replace(in_frames=np.where(selected, np.cumsum(selected) - 1, ABSENT))
        n_bonded, n_links = _count_bonds(fitted, trajectory)
        if n_bonded >= max(_MIN_BONDED * n_links, 1):
            note = f"The frames hold only {n_atoms:,} of the {topology.n_atoms:,} atoms of {name}."
            return fitted._replace(
                templates=[
                    Template(replace(chain, notes=(*chain.notes, note)), atoms)
                    for chain, atoms in topology.templates
                ]
            )
    raise StructureError(
        "unreadable",
        f"The frames have {n_atoms:,} atoms, and the topology {name} has {topology.n_atoms:,}. "
        + _ADVICE,
    )


def _selections(topology: Topology, n_atoms: int) -> Iterator[Flags]:
    """The usual sets of ``n_atoms`` atoms that hold every C-alpha atom."""
    parsed = parse_topology(topology.path, None)
    reader = TraceReader(parsed, BlockPosition("", 1, 1), backbone=False, predicted=False)
    order = np.argsort(reader.atoms.serials)
    names, residues = reader.atoms.names[order], reader.atoms.residue_names[order]
    protein = reader.is_amino[order] | np.isin(residues, [name.encode() for name in CAPS])
    solute = ~np.isin(residues, [name.encode() for name in WATERS])
    keys = reader.atoms.residue_keys(order)
    residue = np.cumsum(np.r_[True, (keys[1:] != keys[:-1]) | (residues[1:] != residues[:-1])])
    is_ion = ~protein & (np.bincount(residue)[residue] == 1)
    heavy = ~np.strings.startswith(np.strings.lstrip(names, b"0123456789"), b"H")
    choices = [protein, solute, solute & ~is_ion, protein & heavy, solute & heavy]
    for wanted in ([b"CA", b"BB"], [b"N", b"CA", b"C"], [b"N", b"CA", b"C", b"O"]):
        choices.append(protein & np.isin(names, wanted))
    alphas = np.concatenate([template.atoms[:, 0] for template in topology.templates])
    for selected in (*choices, np.arange(len(order)) < n_atoms):
        if selected.sum() == n_atoms and selected[alphas].all():
            yield selected


def _count_bonds(topology: Topology, trajectory: Trajectory) -> tuple[int, int]:
    """How many neighbouring C-alpha atoms are a bond apart in the first frame, and of how many."""
    alphas = np.concatenate([template.atoms[:, 0] for template in topology.templates])
    _, points, cells = trajectory.first_positions(topology.indices(alphas))
    steps = np.nan_to_num(np.diff(points[0], axis=0))
    if cells is not None and periodic.is_periodic(cells[0]):
        steps += periodic.lattice_shifts(steps, cells[0])
    numbers = np.concatenate([template.chain.numbers for template in topology.templates])
    lengths = np.linalg.norm(steps, axis=1)[np.diff(bond_lengths.sequence_positions(numbers)) == 1]
    return int(np.count_nonzero((lengths > _BOND[0]) & (lengths < _BOND[1]))), len(lengths)


def _for_frames(chain: Chain) -> Chain:
    """Without what holds for the topology's own coordinates only."""
    on_units = {unit.note for unit in bond_lengths.UNITS}
    return replace(
        chain,
        method=None,
        resolution=None,
        revision_date=None,
        space_group=None,
        cell=None,
        b_factors=np.zeros_like(chain.b_factors),
        notes=tuple(note for note in chain.notes if note not in on_units),
    )
