"""All atoms of one chain, in the position that its C-alpha atoms were given when it was read."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.archives import read_path
from hingescreen.structures.chain import Chain, printable
from hingescreen.structures.contacts import NEAR
from hingescreen.structures.formats.parsed_block import ParsedBlock, ParseRequest
from hingescreen.structures.parsing import parse_blocks
from hingescreen.structures.polymer import WATERS
from hingescreen.structures.reading import ReadOptions, for_writing
from hingescreen.structures.repairs import periodic
from hingescreen.structures.repairs.chain_repair import repair_chain
from hingescreen.structures.repairs.fused_chains import SEPARATED
from hingescreen.structures.repairs.outliers import nearest_distances
from hingescreen.structures.repairs.periodic import Cell
from hingescreen.structures.traces import BlockPosition, Trace, TraceReader
from hingescreen.structures.trajectories.frames import read_frames
from hingescreen.structures.trajectories.readers import open_trajectory
from hingescreen.structures.trajectories.topology import fit_topology, parse_topology, read_topology

_RESIDUE_REACH = 30.0  # Å from its C-alpha. A residue that bears a dye or a lipid stays within it.


class _AtomPositions(NamedTuple):
    points: NDArray[np.floating]
    """Of every atom of the model, as written but in Å."""
    repaired: Chain
    cell: Cell | None
    """Given only if the atoms may be wrapped into it."""
    is_as_written: bool = False


def atoms_of(path: Path, chain: Chain, topology: Path | None = None) -> gemmi.Structure:
    """One model with the chain and its ligands: in Å, whole, and without outliers or solvent.

    ``topology`` is given if ``path`` is a trajectory.
    """
    parsed = parse_topology(topology, None) if topology else _model_of(path, chain)
    reader = TraceReader(parsed, BlockPosition(chain.entry, 1, 1), backbone=False, predicted=False)
    traces = (found for found in reader if isinstance(found, Trace))
    if not (trace := next((t for t in traces if t.chain.chain_id == chain.chain_id), None)):
        raise _gone(path, chain)
    if topology:
        placement = _in_frame(path, chain, topology, reader.atoms.serials)
    else:
        repaired = repair_chain(trace.chain, trace.cell).chain
        cell = trace.cell if periodic.MADE_WHOLE in repaired.notes else None
        placement = _AtomPositions(
            reader.atoms.positions, repaired, cell, cell is None and not reader.unit
        )

    structure, start = gemmi.Structure(), 0
    model = structure.add_model(gemmi.Model(1))
    for part in for_writing(parsed)[0]:
        stop = start + part.count_atom_sites()
        if printable(part.name) == chain.chain_id:
            _place(part, trace.chain, placement._replace(points=placement.points[start:stop]))
            model.add_chain(part)
        start = stop
    if periodic.BROUGHT_TOGETHER in chain.notes:
        row = int((placement.repaired.numbers == chain.numbers[0]).argmax())
        shift = gemmi.Vec3(*(chain.coordinates[0] - placement.repaired.coordinates[row]).tolist())
        model.transform_pos_and_adp(gemmi.Transform(gemmi.Mat33(), shift))
    if not parsed.has_labels:  # While solvent outnumbered the protein, it passed for no polymer.
        structure.add_entity_types(overwrite=True)
        structure.assign_subchains(force=True)
    structure.setup_entities()
    structure.assign_label_seq_id(force=True)
    return structure


def _gone(path: Path, chain: Chain) -> StructureError:
    return StructureError("no_such_chain", f"{path.name} no longer holds {chain.name}.")


def _model_of(path: Path, chain: Chain) -> ParsedBlock:
    """The data block that holds the chain, with no other model than the chain's."""
    chain_id = None if SEPARATED in chain.notes else chain.chain_id
    request, index = ParseRequest(None, chain_id, all_models=chain.model > 1), chain.model - 1
    for parsed in parse_blocks(read_path(path), request):
        if index < parsed.n_models:
            del parsed.structure[index + 1 :]
            del parsed.structure[:index]
            return replace(parsed, cells=parsed.cells[index : index + 1])
        index -= parsed.n_models
    raise _gone(path, chain)


def _in_frame(path: Path, chain: Chain, topology: Path, atoms: NDArray[np.int32]) -> _AtomPositions:
    frame = chain.model - 1
    chains = read_frames(path, chain.entry, topology, slice(frame, frame + 1), ReadOptions()).chains
    if not (repaired := next((c for c in chains if c.chain_id == chain.chain_id), None)):
        raise _gone(path, chain)
    named = read_topology(topology, chain.entry)
    with open_trajectory(path, named.n_atoms) as trajectory:
        _, points, cells = trajectory.read([frame], fit_topology(named, trajectory).indices(atoms))
    cell = cells[0] if cells is not None and periodic.is_periodic(cells[0]) else None
    return _AtomPositions(points[0], repaired, cell)


def _place(part: gemmi.Chain, written: Chain, placement: _AtomPositions) -> None:
    """Give a chain's atoms their repaired positions, and remove solvent and misplaced atoms."""
    points, repaired, cell, is_as_written = placement
    rows = {repaired.residue(row): row for row in range(len(repaired))}
    outliers = {written.residue(row) for row in range(len(written))} - rows.keys()
    residues, centre = list(part), repaired.coordinates.mean(axis=0)
    labels = [str(own.seqid) if own.find_atom("CA", "*") else "" for own in residues]
    sizes = np.array([len(own) for own in residues])
    starts, owners = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    is_wanted = [
        own.name not in WATERS and label not in outliers
        for own, label in zip(residues, labels, strict=True)
    ]
    is_usable = np.array(is_wanted, bool)[owners] & (abs(points) < 1e6).all(axis=1)
    positions = np.where(is_usable[:, None], points, centre).astype(float)

    in_trace = np.array([rows.get(label, -1) for label in labels], np.int64)[owners]
    anchors = repaired.coordinates[in_trace].astype(float)
    if cell is not None:
        # A ligand goes to the image that is nearest to the chain.
        firsts = positions[starts[owners]]
        ligands = firsts + periodic.lattice_shifts(firsts - centre, cell)
        anchors = np.where(in_trace[:, None] < 0, ligands, anchors)
        positions += periodic.lattice_shifts(positions - anchors, cell)
    is_usable &= (in_trace < 0) | (np.linalg.norm(positions - anchors, axis=1) < _RESIDUE_REACH)

    for index in reversed(range(len(sizes))):
        residue, own = part[index], slice(starts[index], starts[index] + sizes[index])
        kept = is_usable[own]
        # A simulation's ions and lipids are kept only if they are bound.
        if labels[index] not in rows and residue.het_flag != "H" and kept.any():
            kept &= nearest_distances(positions[own], repaired.coordinates).min() < NEAR
        if not kept.any():
            del part[index]
            continue
        for atom, point in (
            zip(residue, positions[own].tolist(), strict=True) if not is_as_written else ()
        ):
            atom.pos = gemmi.Position(*point)
        for place in () if kept.all() else np.flatnonzero(~kept)[::-1].tolist():
            del residue[place]
