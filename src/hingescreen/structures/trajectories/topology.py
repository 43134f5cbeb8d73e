"""The structure that names a trajectory's atoms."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.archives import read_path
from hingescreen.structures.chain import Chain
from hingescreen.structures.formats.parsed_block import BACKBONE_ATOMS, CA_ATOMS, ParseRequest
from hingescreen.structures.parsing import parse
from hingescreen.structures.repairs import bond_lengths, periodic
from hingescreen.structures.sources import Skip
from hingescreen.structures.traces import ABSENT, BlockPosition, Trace, TraceReader
from hingescreen.structures.trajectories.readers import Trajectory

_BOND = (2.6, 4.6)  # Å between C-alpha atoms, from a cis peptide to a strained bond.


class Template(NamedTuple):
    """What one chain has in common in all frames."""

    chain: Chain
    places: NDArray[np.intp]
    """Of each residue in a frame: its C-alpha, and on request N and C or ``ABSENT``."""


class Topology(NamedTuple):
    name: str
    n_atoms: int
    templates: list[Template]
    skipped: list[Skip]


def read_topology(path: Path, entry: str, *, backbone: bool = False) -> Topology:
    """The protein chains of a file's first model, as chains of ``entry``."""
    try:
        parsed = parse(
            read_path(path), ParseRequest(BACKBONE_ATOMS if backbone else CA_ATOMS, places=True)
        )
    except StructureError as error:
        raise StructureError(error.reason, f"The topology {path.name}: {error.detail}") from None
    reader = TraceReader(parsed, BlockPosition(entry, 1, 1), backbone=backbone, predicted=False)
    found = list(reader)
    templates = [
        Template(_for_frames(chain), np.where(rows == ABSENT, ABSENT, reader.atoms.serials[rows]))
        for chain, rows in (trace for trace in found if isinstance(trace, Trace))
    ]
    skipped = [skip for skip in found if isinstance(skip, Skip)]
    if not templates:
        cause = skipped[0].detail if skipped else "It has no amino acids with C-alpha atoms."
        raise StructureError("no_protein", f"The topology {path.name}: {cause}")
    return Topology(path.name, parsed.n_atoms, templates, skipped)


def check_fit(topology: Topology, trajectory: Trajectory) -> None:
    """Raise ``StructureError`` unless the topology names the atoms of the first frame."""
    advice = "Use the structure that the frames were written with, or one of the same selection."
    if topology.n_atoms != trajectory.n_atoms:
        raise StructureError(
            "unreadable",
            f"The frames have {trajectory.n_atoms:,} atoms, and the topology {topology.name} has "
            f"{topology.n_atoms:,}. {advice}",
        )
    places = np.concatenate([template.places[:, 0] for template in topology.templates])
    points, cells = trajectory.read(range(1), places)
    steps = np.nan_to_num(np.diff(points[0], axis=0))
    if cells is not None and periodic.is_periodic(cells[0]):
        steps += periodic.lattice_shifts(steps, cells[0])
    lengths = np.linalg.norm(steps, axis=1)
    numbers = np.concatenate([template.chain.numbers for template in topology.templates])
    lengths = lengths[np.diff(bond_lengths.places(numbers)) == 1]
    n_bonds = np.count_nonzero((lengths > _BOND[0]) & (lengths < _BOND[1]))
    # AtomArrays picked at random from neighbouring residues are a bond apart in under half the cases.
    if n_bonds < 0.8 * len(lengths):
        raise StructureError(
            "unreadable",
            f"The topology {topology.name} has as many atoms as the frames, but in another order: "
            f"only {n_bonds:,} of {len(lengths):,} neighbouring C-alpha atoms are bonded. {advice}",
        )


def _for_frames(chain: Chain) -> Chain:
    """Without what holds for the topology's own coordinates only."""
    nothing = np.zeros_like(chain.b_factors)
    return replace(
        chain, method=None, resolution=None, revision_date=None, b_factors=nothing, notes=()
    )
