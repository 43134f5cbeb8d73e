"""From the atoms of a parsed file to its chains as they are written, before any is mended."""

from collections.abc import Iterator
from typing import NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures import confidence
from hingescreen.structures.chain import NO_LABEL_NUMBER, Chain, chain_name, printable
from hingescreen.structures.header import Parsed
from hingescreen.structures.ligands import Ligands
from hingescreen.structures.polymer import (
    SIMULATION_NAMES,
    Atoms,
    amino_acid_letter,
    protein_residues,
)
from hingescreen.structures.repairs.bond_lengths import find_unit
from hingescreen.structures.repairs.periodic import Cell, cell_edges
from hingescreen.structures.sources import Skip

MAX_CHAIN_LENGTH = 20_000
ABSENT = -1

_BLANK = ord(" ")
_FARTHEST = 1e15  # Its square fits a float32. An atom so far off is a stray in any case.
_NO_NUMBER = np.iinfo(np.int32).min
_NUCLEIC_ACIDS = (gemmi.PolymerType.Dna, gemmi.PolymerType.Rna, gemmi.PolymerType.DnaRnaHybrid)

_Rows = NDArray[np.intp]


class Trace(NamedTuple):
    chain: Chain
    rows: _Rows
    """Of each residue among the atoms: its C-alpha, and on request N and C or ``ABSENT``."""


class Block(NamedTuple):
    """A data block's place in its file, whose models are numbered through."""

    entry: str
    first_model: int
    n_models: int
    """Those of the whole file."""


class _Model(NamedTuple):
    number: int
    """Its place in the file, from 1."""
    own_number: int
    """What the file calls it."""
    ligands: Ligands


class _Labels(NamedTuple):
    """What mmCIF calls a chain and its residues, beside the author's names."""

    chain_id: str | None
    entity: str | None
    numbers: NDArray[np.int32]


class TraceReader:
    """The atoms of one data block as arrays in Å, from which each chain takes its rows."""

    def __init__(
        self, parsed: Parsed, block: Block, *, backbone: bool, predicted: confidence.Predicted
    ) -> None:
        self.parsed, self.block, self.with_backbone = parsed, block, backbone
        self.atoms = atoms = _flatten(parsed.structure)
        self.letters = self._find_letters()
        self.is_amino = self.letters != 0
        self.letters[~self.is_amino] = ord("X")
        self.is_alpha = atoms.names == b"CA"
        self.nucleic_acids = {
            entity.name
            for entity in parsed.structure.entities
            if entity.polymer_type in _NUCLEIC_ACIDS
        }
        in_first = parsed.structure[0].count_atom_sites()
        alphas = np.flatnonzero(self.is_alpha[:in_first] & self.is_amino[:in_first])
        with np.errstate(invalid="ignore", over="ignore"):
            self.unit = find_unit(atoms.positions[alphas])
        if self.unit:
            atoms.positions[:] *= self.unit.angstroms
        self.b_factors_are = confidence.judge(parsed, atoms, alphas, predicted)
        self.notes = tuple(filter(None, (self.unit and self.unit.note, self.b_factors_are.note)))

    def cell(self) -> Cell | None:
        """The unit cell in Å, if the file has one."""
        cell = self.parsed.structure.cell
        if not cell.is_crystal():
            return None
        lengths, angles = np.reshape(cell.parameters, (2, 3))
        if self.unit:
            # A file in another unit may have its cell in that unit too, or in Å.
            extent = np.ptp(np.nan_to_num(self.atoms.positions[self.is_alpha]), axis=0).max()
            scales = np.array([1, self.unit.angstroms])
            lengths = lengths * scales[abs(np.log(scales * lengths.max() / extent)).argmin()]
        return cell_edges(lengths, angles)

    def __iter__(self) -> Iterator[Trace | Skip]:
        start = 0
        for number, model in enumerate(self.parsed.structure, self.block.first_model):
            ligands = self._ligands(start, start + model.count_atom_sites())
            for part in model:
                rows = np.arange(start, start + part.count_atom_sites())
                start += len(rows)
                try:
                    if trace := self._read(part, rows, _Model(number, model.num, ligands)):
                        yield trace
                except StructureError as error:
                    name = chain_name(self.block.entry, printable(part.name), number)
                    yield Skip(name, error.reason, error.detail)

    def _read(self, part: gemmi.Chain, own: _Rows, model: _Model) -> Trace | None:
        """``own`` are the rows of all atoms of ``part``."""
        atoms, header = self.atoms, self.parsed.header
        if not len(alphas := self._residues(own[self.is_alpha[own]])):
            return None
        labels = self._labels(part, alphas - own[0])
        if labels.entity in self.nucleic_acids:  # An amino acid on a tRNA.
            return None
        rows = alphas[:, None]
        if self.with_backbone:
            rows = np.hstack([rows, self._backbone(alphas, own)])
        points = atoms.positions[rows].clip(-_FARTHEST, _FARTHEST).astype(np.float32)
        points[rows == ABSENT] = np.nan
        chain_id = printable(part.name)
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
            sequence=self.letters[alphas].tobytes().decode(),
            coordinates=np.ascontiguousarray(points[:, 0]),
            numbers=atoms.numbers[alphas],
            insertion_codes=np.maximum(atoms.insertion_codes[alphas], _BLANK).tobytes().decode(),
            label_numbers=labels.numbers,
            b_factors=self._b_factors(alphas, labels, model),
            backbone=points[:, 1:].copy() if self.with_backbone else None,
            protein_name=header.protein_names.get(molecule),
            uniprot=header.accessions.get(molecule, ()),
            ligands=model.ligands.near(points[:, 0]),
            notes=self.notes,
        )
        return Trace(chain, rows)

    def _labels(self, part: gemmi.Chain, alphas: _Rows) -> _Labels:
        """``alphas`` are counted from the first atom of ``part``."""
        if not self.parsed.has_labels:
            return _Labels(None, None, np.full(len(alphas), NO_LABEL_NUMBER, np.int32))
        residues = list(part)
        places = np.searchsorted(np.cumsum(list(map(len, residues))), alphas, side="right").tolist()
        numbers = [residues[place].label_seq or NO_LABEL_NUMBER for place in places]
        first = residues[places[0]]
        return _Labels(first.subchain or None, first.entity_id or None, np.array(numbers, np.int32))

    def _b_factors(self, alphas: _Rows, labels: _Labels, model: _Model) -> NDArray[np.float32]:
        written = self.atoms.b_factors[alphas]
        if not self.b_factors_are.is_plddt:
            return written
        table = self.parsed.header.plddt.get((model.own_number, labels.chain_id or ""), {})
        stated = [table.get(number, np.nan) for number in labels.numbers.tolist()]
        return confidence.best_plddt(written, np.array(stated, np.float32))

    def _residues(self, alphas: _Rows) -> _Rows:
        numbers = self.atoms.numbers
        if (numbers[alphas] == _NO_NUMBER).any():
            alphas = alphas[(numbers[alphas] != _NO_NUMBER) | self.is_amino[alphas]]
            if (numbers[alphas] == _NO_NUMBER).any():
                raise StructureError("unreadable", "A residue has no number.")
        if not len(alphas):
            return alphas
        rows = protein_residues(self.atoms, alphas, self.is_amino, self.parsed.has_labels)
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

    def _find_letters(self) -> NDArray[np.uint8]:
        """The letter of each atom's amino acid, or 0."""
        parsed = self.parsed
        parents = {mod.res_id.name: mod.parent_comp_id for mod in parsed.structure.mod_residues}
        aliases = SIMULATION_NAMES if parsed.header.revision_date is None else {}

        def letter(name: str) -> str:
            own = amino_acid_letter(name if name in parents else aliases.get(name, name))
            parent = amino_acid_letter(parents.get(name, "")) if own in (None, "X") else None
            return parent or own or "\0"

        names, places = np.unique(self.atoms.residue_names.view(np.uint64), return_inverse=True)
        letters = "".join(letter(name.decode().upper()) for name in names.view("S8").tolist())
        return np.frombuffer(letters.encode(), np.uint8)[places]

    def _backbone(self, alphas: _Rows, own: _Rows) -> _Rows:
        """N and C of each residue, from the same alternative location as its C-alpha."""
        atoms, found = self.atoms, np.full((len(alphas), 2), ABSENT)
        for column, name in enumerate((b"N", b"C")):
            named = own[atoms.names[own] == name]
            # First any atom of the residue, then in its place the one that shares the altloc.
            for weight in (0, 1):
                wanted = atoms.residue_keys(alphas) * 256 + weight * atoms.altlocs[alphas]
                offered = atoms.residue_keys(named) * 256 + weight * atoms.altlocs[named]
                _, places, matches = np.intersect1d(wanted, offered, return_indices=True)
                found[places, column] = named[matches]
        return found


def _flatten(structure: gemmi.Structure) -> Atoms:
    try:
        return Atoms.of(structure)
    except RuntimeError:  # A flat structure holds no name of eight letters or more.
        short = structure.clone()
        for residue in (residue for model in short for chain in model for residue in chain):
            residue.name, residue.subchain, residue.entity_id = residue.name[:7], "", ""
            for atom in residue:
                atom.name = atom.name[:7]
        for chain in (chain for model in short for chain in model):
            chain.name = ""
        return Atoms.of(short)
