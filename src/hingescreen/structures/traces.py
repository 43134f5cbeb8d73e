"""Building ``Chain`` objects from the atoms of a parsed data block.

The chains are converted to Å, but otherwise as the file has them: ``repairs`` comes afterwards.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures import confidence
from hingescreen.structures.chain import NO_LABEL_NUMBER, Chain, Partner, chain_name, printable
from hingescreen.structures.contacts import Ligands
from hingescreen.structures.crystals import crystal_of
from hingescreen.structures.formats.parsed_block import BEAD, ParsedBlock
from hingescreen.structures.formats.pdb_chains import possible_ids
from hingescreen.structures.polymer import (
    SIMULATION_NAMES,
    AtomArrays,
    amino_acid_letter,
    select_ca_atoms,
)
from hingescreen.structures.repairs.bond_lengths import find_unit
from hingescreen.structures.repairs.fused_chains import SEPARATED, molecule_starts
from hingescreen.structures.repairs.periodic import Cell, cell_edges
from hingescreen.structures.sources import Skip

MAX_CHAIN_LENGTH = 20_000
ABSENT = -1

_BLANK = ord(" ")
_MAX_COORDINATE = 1e15  # Its square fits a float32. An atom this far away is an outlier anyway.
_NO_NUMBER = np.iinfo(np.int32).min
_NUCLEIC_ACIDS = (gemmi.PolymerType.Dna, gemmi.PolymerType.Rna, gemmi.PolymerType.DnaRnaHybrid)

_NUCLEOTIDES = [
    prefix + base for prefix in (b"", b"D", b"R") for base in (b"A", b"C", b"G", b"T", b"U")
]
_COARSE_GRAINED = "The file is coarse-grained: its backbone beads were read as C-alpha atoms."

_Rows = NDArray[np.intp]


class Trace(NamedTuple):
    """A chain before any repair, and where its atoms are in the block."""

    chain: Chain
    rows: _Rows
    """For each residue the row of its C-alpha atom, and on request of N and C or ``ABSENT``."""
    cell: Cell | None


class BlockPosition(NamedTuple):
    """Where a data block lies in its file. Models are numbered consecutively across blocks."""

    entry: str
    first_model: int
    n_models: int
    """The number of models in the whole file."""


class _ModelAtoms(NamedTuple):
    number: int
    """Its position in the file, from 1."""
    number_in_file: int
    """What the file calls it."""
    ligands: Ligands
    cell: Cell | None


class _Labels(NamedTuple):
    """What mmCIF calls a chain and its residues, beside the author's names."""

    chain_id: str | None
    entity: str | None
    numbers: NDArray[np.int32]


class TraceReader:
    """Iterates over the protein chains of one data block, with a ``Skip`` for each that fails."""

    def __init__(
        self,
        parsed: ParsedBlock,
        block: BlockPosition,
        *,
        backbone: bool,
        predicted: confidence.Predicted,
    ) -> None:
        self.parsed, self.block, self.with_backbone = parsed, block, backbone
        self.atoms = atoms = _flatten(parsed.structure)
        self.codes = self._one_letter_codes()
        self.is_amino = self.codes != 0
        self.codes[~self.is_amino] = ord("X")
        self.is_ca = atoms.names == b"CA"
        is_coarse = not (self.is_ca & self.is_amino).any() and self._adopt_beads()
        self.crystal = crystal_of(parsed.structure, parsed.header.method)
        self.strands: dict[int, list[tuple[Partner, NDArray[np.float32]]]] = {}
        """By model, as far as the iteration has come: each nucleic acid's phosphorus atoms."""
        self.is_phosphorus = (atoms.names == b"P") & ~atoms.is_hetero
        self.nucleic_acids = {
            entity.name
            for entity in parsed.structure.entities
            if entity.polymer_type in _NUCLEIC_ACIDS
        }
        in_first = parsed.structure[0].count_atom_sites()
        ca_rows = np.flatnonzero(self.is_ca[:in_first] & self.is_amino[:in_first])
        with np.errstate(invalid="ignore", over="ignore"):
            self.unit = find_unit(atoms.positions[ca_rows])
        if self.unit:
            atoms.positions[:] *= self.unit.angstroms
        self.b_factors_are = confidence.judge_b_factors(parsed, atoms, ca_rows, predicted)
        notes = self.unit and self.unit.note, self.b_factors_are.note, _COARSE_GRAINED * is_coarse
        self.notes = tuple(filter(None, notes))

    def _cell(self, index: int) -> Cell | None:
        """A model's unit cell in Å, if it has one."""
        cell = self.parsed.cells[index] if self.parsed.cells else self.parsed.structure.cell
        if not cell.is_crystal():
            return None
        lengths, angles = np.reshape(cell.parameters, (2, 3))
        if self.unit:
            # A file in another unit may have its cell in that unit too, or in Å.
            extent = np.ptp(np.nan_to_num(self.atoms.positions[self.is_ca]), axis=0).max()
            scales = np.array([1, self.unit.angstroms])
            lengths = lengths * scales[abs(np.log(scales * lengths.max() / extent)).argmin()]
        return cell_edges(lengths, angles)

    def __iter__(self) -> Iterator[Trace | Skip]:
        start = 0
        for index, model in enumerate(self.parsed.structure):
            ligands = self._ligands(start, start + model.count_atom_sites())
            context = _ModelAtoms(
                self.block.first_model + index, model.num, ligands, self._cell(index)
            )
            position, separated = 0, set()
            while position < len(model):  # Separating molecules adds chains.
                gemmi_chain = model[position]
                rows = np.arange(start, start + gemmi_chain.count_atom_sites())
                try:
                    trace = self._read(gemmi_chain, rows, context)
                except StructureError as error:
                    name = chain_name(self.block.entry, printable(gemmi_chain.name), context.number)
                    yield Skip(name, error.reason, error.detail)
                else:
                    may_be_fused = trace and not trace.chain.revision_date  # The PDB's never are.
                    if (
                        trace
                        and may_be_fused
                        and (names := _separate_molecules(model, position, trace, start))
                    ):
                        separated.update(names)
                        continue
                    if trace and gemmi_chain.name in separated:
                        trace = trace._replace(
                            chain=replace(trace.chain, notes=(*self.notes, SEPARATED))
                        )
                    if trace:
                        yield trace
                    elif self.is_phosphorus[rows].any():
                        self._add_strand(gemmi_chain.name, rows[self.is_phosphorus[rows]], context)
                start, position = start + len(rows), position + 1

    def _adopt_beads(self) -> bool:
        """Rename backbone beads as C-alpha atoms. Returns whether there are any."""
        beads = (self.atoms.names == BEAD) & self.is_amino
        for model in self.parsed.structure if beads.any() else ():
            for site in model.all():
                site.atom.name = "CA" if site.atom.name == BEAD.decode() else site.atom.name
        self.is_ca |= beads
        return bool(beads.any())

    def _add_strand(self, chain_id: str, rows: _Rows, model: _ModelAtoms) -> None:
        names = self.atoms.residue_names[rows]
        if len(names := names[np.isin(names, _NUCLEOTIDES)]):
            is_dna = 2 * np.strings.startswith(names, b"D").sum() > len(names)
            partner = Partner(printable(chain_id), "DNA" if is_dna else "RNA", None)
            points = np.nan_to_num(self.atoms.positions[rows]).clip(-1e6, 1e6).astype(np.float32)
            self.strands.setdefault(model.number, []).append((partner, points))

    def _read(
        self, gemmi_chain: gemmi.Chain, chain_rows: _Rows, model: _ModelAtoms
    ) -> Trace | None:
        """``chain_rows`` are the rows of all atoms of ``gemmi_chain``."""
        atoms, header = self.atoms, self.parsed.header
        if not len(ca_rows := self._select_residues(chain_rows[self.is_ca[chain_rows]])):
            return None
        labels = self._labels(gemmi_chain, ca_rows - chain_rows[0])
        if labels.entity in self.nucleic_acids:  # An amino acid on a tRNA.
            return None
        rows = ca_rows[:, None]
        if self.with_backbone:
            rows = np.hstack([rows, self._backbone(ca_rows, chain_rows)])
        points = atoms.positions[rows].clip(-_MAX_COORDINATE, _MAX_COORDINATE).astype(np.float32)
        points[rows == ABSENT] = np.nan
        chain_id = printable(gemmi_chain.name)
        molecule = (labels.entity or "") if self.parsed.has_labels else chain_id
        chain = Chain(
            name=chain_name(self.block.entry, chain_id, model.number),
            entry=self.block.entry,
            chain_id=chain_id,
            label_chain_id=labels.chain_id,
            entity=labels.entity,
            model=model.number,
            n_models=self.block.n_models,
            title=header.title,
            method=header.method,
            resolution=header.resolution,
            predicted=self.b_factors_are.is_plddt,
            revision_date=header.revision_date,
            sequence=self.codes[ca_rows].tobytes().decode(),
            coordinates=np.ascontiguousarray(points[:, 0]),
            numbers=atoms.numbers[ca_rows],
            insertion_codes=np.maximum(atoms.insertion_codes[ca_rows], _BLANK).tobytes().decode(),
            label_numbers=labels.numbers,
            b_factors=self._b_factors(ca_rows, labels, model),
            backbone=points[:, 1:].copy() if self.with_backbone else None,
            protein_name=header.protein_names.get(molecule),
            uniprot=header.accessions.get(molecule, ()),
            ligands=model.ligands.near(points[:, 0]),
            notes=self.notes,
            space_group=self.crystal and self.crystal.space_group,
            cell=self.crystal and self.crystal.cell,
        )
        return Trace(chain, rows, model.cell)

    def _labels(self, gemmi_chain: gemmi.Chain, ca_rows: _Rows) -> _Labels:
        """``ca_rows`` are counted from the first atom of ``gemmi_chain``."""
        if not self.parsed.has_labels:
            return _Labels(None, None, np.full(len(ca_rows), NO_LABEL_NUMBER, np.int32))
        # A residue has at least one atom, so none after these can hold a C-alpha atom.
        residues = list(islice(gemmi_chain, int(ca_rows.max()) + 1))
        sizes = np.fromiter(map(len, residues), np.intp, len(residues))
        indices = np.searchsorted(sizes.cumsum(), ca_rows, side="right").tolist()
        numbers = [residues[index].label_seq or NO_LABEL_NUMBER for index in indices]
        first = residues[indices[0]]
        return _Labels(first.subchain or None, first.entity_id or None, np.array(numbers, np.int32))

    def _b_factors(
        self, ca_rows: _Rows, labels: _Labels, model: _ModelAtoms
    ) -> NDArray[np.float32]:
        written = self.atoms.b_factors[ca_rows]
        if not self.b_factors_are.is_plddt:
            return written
        table = self.parsed.header.plddt.get((model.number_in_file, labels.chain_id or ""), {})
        stated = [table.get(number, np.nan) for number in labels.numbers.tolist()]
        return confidence.best_plddt(written, np.array(stated, np.float32))

    def _select_residues(self, ca_rows: _Rows) -> _Rows:
        numbers = self.atoms.numbers
        if (numbers[ca_rows] == _NO_NUMBER).any():
            ca_rows = ca_rows[(numbers[ca_rows] != _NO_NUMBER) | self.is_amino[ca_rows]]
            if (numbers[ca_rows] == _NO_NUMBER).any():
                raise StructureError("unreadable", "A residue has no number.")
        if not len(ca_rows):
            return ca_rows
        rows = select_ca_atoms(self.atoms, ca_rows, self.is_amino, self.parsed.has_labels)
        if len(rows) > MAX_CHAIN_LENGTH:
            detail = f"The chain has {len(rows):,} residues. The limit is {MAX_CHAIN_LENGTH:,}."
            raise StructureError("too_large", detail)
        return rows

    def _ligands(self, start: int, stop: int) -> Ligands:
        atoms = self.atoms
        rows = start + np.flatnonzero(atoms.is_hetero[start:stop])
        if self.parsed.has_labels:
            rows = rows[~atoms.in_polymer[rows]]
        elif len(rows):  # Without entities, a modified residue shows by its name.
            modified = {mod.res_id.name.encode() for mod in self.parsed.structure.mod_residues}
            names = atoms.residue_names[rows]
            modified.update(names[self.is_amino[rows] & ~atoms.outside_polymer[rows]].tolist())
            rows = rows[~np.isin(names, list(modified))] if modified else rows
        return Ligands.of(atoms, rows)

    def _one_letter_codes(self) -> NDArray[np.uint8]:
        """For each atom the one-letter code of its amino acid, or 0 in any other residue."""
        parsed = self.parsed
        parents = {mod.res_id.name: mod.parent_comp_id for mod in parsed.structure.mod_residues}
        aliases = SIMULATION_NAMES if parsed.header.revision_date is None else {}

        def letter(name: str) -> str:
            code = amino_acid_letter(name if name in parents else aliases.get(name, name))
            parent = amino_acid_letter(parents.get(name, "")) if code in (None, "X") else None
            return parent or code or "\0"

        names, indices = np.unique(self.atoms.residue_names.view(np.uint64), return_inverse=True)
        codes = "".join(letter(name.decode().upper()) for name in names.view("S8").tolist())
        return np.frombuffer(codes.encode(), np.uint8)[indices]

    def _backbone(self, ca_rows: _Rows, chain_rows: _Rows) -> _Rows:
        """N and C of each residue, from the same alternative location as its C-alpha."""
        atoms, found = self.atoms, np.full((len(ca_rows), 2), ABSENT)
        for column, name in enumerate((b"N", b"C")):
            named = chain_rows[atoms.names[chain_rows] == name]
            # First any atom of the residue, then, if there is one, that of the same altloc.
            for weight in (0, 1):
                request = atoms.residue_keys(ca_rows) * 256 + weight * atoms.altlocs[ca_rows]
                offered = atoms.residue_keys(named) * 256 + weight * atoms.altlocs[named]
                _, indices, matches = np.intersect1d(request, offered, return_indices=True)
                found[indices, column] = named[matches]
        return found


def _separate_molecules(
    model: gemmi.Model, position: int, trace: Trace, first_row: int
) -> list[str]:
    """If a chain is several molecules, make each a chain of ``model``, and return their ids.

    The atoms keep their order, so arrays of them stay valid.
    """
    chain = trace.chain
    if not (
        starts := molecule_starts(chain.sequence, chain.coordinates, chain.numbers, trace.cell)
    ):
        return []
    whole, taken = model[position].clone(), {other.name for other in model}
    ends = first_row + np.cumsum([len(residue) for residue in whole])
    bounds = [0, *np.searchsorted(ends, trace.rows[starts, 0], side="right").tolist(), len(whole)]
    if (np.diff(bounds) <= 0).any():
        return []
    free = (name for name in possible_ids(whole.name) if name not in taken)
    names = [whole.name, *islice(free, len(starts))]
    del model[position]
    for offset, (name, (start, stop)) in enumerate(zip(names, pairwise(bounds), strict=True)):
        part = gemmi.Chain(name)
        part.append_residues(list(whole)[start:stop])
        model.add_chain(part, position + offset)
    return names


def _flatten(structure: gemmi.Structure) -> AtomArrays:
    try:
        return AtomArrays.of(structure)
    except RuntimeError:  # A flat structure holds no name of eight characters or more.
        short = structure.clone()
        for residue in (residue for model in short for chain in model for residue in chain):
            residue.name, residue.subchain, residue.entity_id = residue.name[:7], "", ""
            for atom in residue:
                atom.name = atom.name[:7]
        for chain in (chain for model in short for chain in model):
            chain.name = ""
        return AtomArrays.of(short)
