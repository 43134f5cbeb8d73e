"""All atoms of one chain, in the place that its C-alpha atoms were given when it was read."""

from pathlib import Path
from typing import NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.archives import read_path
from hingescreen.structures.chain import Chain, printable
from hingescreen.structures.formats.parsed_block import ParsedBlock, ParseRequest
from hingescreen.structures.parsing import parse, parse_blocks
from hingescreen.structures.polymer import WATERS
from hingescreen.structures.reading import ReadOptions, for_writing
from hingescreen.structures.repairs import periodic
from hingescreen.structures.repairs.chain_repair import mend
from hingescreen.structures.repairs.periodic import Cell
from hingescreen.structures.traces import BlockPosition, Trace, TraceReader
from hingescreen.structures.trajectories.frames import read_frames
from hingescreen.structures.trajectories.readers import open_trajectory

_RESIDUE_REACH = 30.0  # Å from its C-alpha. A residue that bears a dye or a lipid stays within it.


class _Placed(NamedTuple):
    points: NDArray[np.floating]
    """Of every atom of the model, as written but in Å."""
    mended: Chain
    cell: Cell | None
    """Given only if the atoms may be wrapped into it."""


def atoms_of(path: Path, chain: Chain, topology: Path | None = None) -> gemmi.Structure:
    """One model with the chain and its ligands: in Å, whole, and without strays or water.

    ``topology`` is given if ``path`` is a trajectory.
    """
    parsed = _model_of(path, chain, topology)
    reader = TraceReader(parsed, BlockPosition(chain.entry, 1, 1), backbone=False, predicted=False)
    traces = (found for found in reader if isinstance(found, Trace))
    written = next((own.chain for own in traces if own.chain.chain_id == chain.chain_id), None)
    if written is None:
        raise StructureError("no_such_chain", f"{path.name} no longer holds {chain.name}.")
    if topology:
        placed = _in_frame(path, chain, topology, reader.atoms.serials)
    else:
        mended = mend(written, reader.cell()).chain
        cell = reader.cell() if periodic.MADE_WHOLE in mended.notes else None
        placed = _Placed(reader.atoms.positions, mended, cell)

    structure, start = gemmi.Structure(), 0
    model = structure.add_model(gemmi.Model(1))
    for part in for_writing(parsed)[0]:
        stop = start + part.count_atom_sites()
        if printable(part.name) == chain.chain_id:
            _place(part, written, placed._replace(points=placed.points[start:stop]))
            model.add_chain(part)
        start = stop
    structure.setup_entities()
    structure.assign_label_seq_id(force=True)
    return structure


def _model_of(path: Path, chain: Chain, topology: Path | None) -> ParsedBlock:
    """The data block that holds the chain, with no other model than the chain's."""
    if topology:
        return parse(read_path(topology), ParseRequest(atom_names=None, places=True))
    wanted, index = ParseRequest(None, chain.chain_id, all_models=chain.model > 1), chain.model - 1
    for parsed in parse_blocks(read_path(path), wanted):
        if index < parsed.n_models:
            del parsed.structure[index + 1 :]
            del parsed.structure[:index]
            return parsed
        index -= parsed.n_models
    raise StructureError("no_such_chain", f"{path.name} no longer holds {chain.name}.")


def _in_frame(path: Path, chain: Chain, topology: Path, places: NDArray[np.int32]) -> _Placed:
    frame = range(chain.model - 1, chain.model)
    chains = read_frames(
        path, chain.entry, topology, slice(frame.start, frame.stop), ReadOptions()
    ).chains
    with open_trajectory(path) as trajectory:
        points, cells = trajectory.read(frame, places.astype(np.intp))
    cell = cells[0] if cells is not None and periodic.is_periodic(cells[0]) else None
    return _Placed(points[0], next(own for own in chains if own.chain_id == chain.chain_id), cell)


def _place(part: gemmi.Chain, written: Chain, placed: _Placed) -> None:
    points, mended, cell = placed
    alphas = {mended.residue(row): point for row, point in enumerate(mended.coordinates)}
    strays = {written.residue(row) for row in range(len(written))} - alphas.keys()
    centre, stop = mended.coordinates.mean(axis=0), len(points)
    for index in reversed(range(len(part))):
        residue = part[index]
        own, stop = points[stop - len(residue) : stop].astype(float), stop - len(residue)
        label = str(residue.seqid) if residue.find_atom("CA", "*") else None
        if residue.name in WATERS or label in strays:
            del part[index]
            continue
        is_usable = (abs(own) < 1e6).all(axis=1)
        own[~is_usable] = centre
        anchor = alphas.get(label or "")
        if cell is not None:
            # A ligand goes to the image that is nearest to the chain.
            near = (
                own[0] + periodic.lattice_shifts(own[:1] - centre, cell)
                if anchor is None
                else anchor
            )
            own += periodic.lattice_shifts(own - near, cell)
        if anchor is not None:
            is_usable &= np.linalg.norm(own - anchor, axis=1) < _RESIDUE_REACH
        for atom, point in zip(residue, own.tolist(), strict=True):
            atom.pos = gemmi.Position(*point)
        for place in np.flatnonzero(~is_usable)[::-1].tolist():
            del residue[place]
        if not len(residue):
            del part[index]
