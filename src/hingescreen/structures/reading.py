"""Reading the protein chains of a structure file."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import gemmi
import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.assemblies import Assembly
from hingescreen.structures.chain import NO_LABEL_NUMBER, Chain
from hingescreen.structures.ligands import Ligands
from hingescreen.structures.names import chain_name, printable
from hingescreen.structures.parsing import Parsed, parse
from hingescreen.structures.polymer import Atoms, protein_residues
from hingescreen.structures.residues import SIMULATION_NAMES, amino_acid_letter
from hingescreen.structures.sources import Skip
from hingescreen.structures.unpacking import read_file

MAX_CHAIN_LENGTH = 20_000

_MAX_COORDINATE = 1e6
_NO_NUMBER = np.iinfo(np.int32).min
_NUCLEIC_ACIDS = (gemmi.PolymerType.Dna, gemmi.PolymerType.Rna, gemmi.PolymerType.DnaRnaHybrid)
_BACKBONE = gemmi.Selection("/*/*/*/N,C")


@dataclass(frozen=True)
class StructureFile:
    chains: list[Chain]
    """Every protein chain, however short, in file order."""
    checksum: str
    """SHA-256 of the file as stored."""
    skipped: list[Skip]
    """Single chains that were left out."""
    assemblies: list[Assembly] | None = None
    """The operators that build its assemblies, or None if they were not asked for."""


def read_chains(
    path: Path,
    entry: str,
    *,
    all_models: bool = False,
    backbone: bool = False,
    assemblies: bool = False,
) -> StructureFile:
    """Read the C-alpha atoms of a file's first model, or of all, and on request N and C too.

    Raises ``StructureError`` if the file gives no chain.
    """
    data = read_file(path)
    parsed = parse(data, all_models=all_models, assemblies=assemblies)
    reader = _ChainReader(parsed, entry, backbone)
    chains, skipped = [], []
    start = 0
    for number, model in enumerate(parsed.structure, 1):
        reader.begin_model(start, start + model.count_atom_sites())
        for part in model:
            rows = np.arange(start, start + part.count_atom_sites())
            start += len(rows)
            try:
                if len(rows) and (chain := reader.read(part, rows, number)):
                    chains.append(chain)
            except StructureError as error:
                name = chain_name(entry, printable(part.name), number)
                skipped.append(Skip(name, error.reason, error.detail))
    if skipped and not chains:
        raise StructureError(skipped[0].reason, f"{skipped[0].source}: {skipped[0].detail}")
    if not chains:
        raise StructureError("no_protein", "The file has no amino acids with C-alpha atoms.")
    return StructureFile(
        chains,
        hashlib.sha256(data).hexdigest(),
        skipped,
        list(parsed.header.assemblies) if assemblies else None,
    )


def read_atoms(path: Path, *, all_models: bool = True) -> gemmi.Structure:
    """All atoms of a file, with the chain ids and model numbers that ``read_chains`` gives."""
    parsed = parse(read_file(path), all_models=all_models)
    structure = parsed.structure
    if parsed.header.revision_date is None:
        present = {name for model in structure for name in model.get_all_residue_names()}
        for name in present & SIMULATION_NAMES.keys():
            structure.rename_residues(name, SIMULATION_NAMES[name])
    structure.renumber_models()
    if not parsed.has_labels:
        structure.add_entity_types(overwrite=True)
        structure.assign_subchains(force=True)
    structure.setup_entities()
    return structure


class _ChainReader:
    """The arrays of one file, from which each chain takes its rows."""

    def __init__(self, parsed: Parsed, entry: str, backbone: bool) -> None:
        self.parsed, self.entry, self.with_backbone = parsed, entry, backbone
        self.atoms = _flatten(parsed.structure)
        self.letters = self._find_letters()
        self.is_amino = self.letters != 0
        self.letters[~self.is_amino] = ord("X")
        self.nucleic_acids = {
            entity.name
            for entity in parsed.structure.entities
            if entity.polymer_type in _NUCLEIC_ACIDS
        }

    def begin_model(self, start: int, stop: int) -> None:
        atoms = self.atoms
        is_ligand = atoms.is_hetero[start:stop] & ~(
            atoms.in_polymer[start:stop] & self.parsed.has_labels
        )
        self.ligands = Ligands.of(atoms, start + np.flatnonzero(is_ligand))

    def read(self, part: gemmi.Chain, rows: NDArray[np.intp], model: int) -> Chain | None:
        atoms, parsed, first_row = self.atoms, self.parsed, rows[0]
        rows = rows[atoms.names[rows] == b"CA"]
        if not len(rows):
            return None
        if (atoms.numbers[rows] == _NO_NUMBER).any():
            rows = rows[(atoms.numbers[rows] != _NO_NUMBER) | self.is_amino[rows]]
            if (atoms.numbers[rows] == _NO_NUMBER).any():
                raise StructureError("unreadable", "A residue has no number.")
        rows = protein_residues(atoms, rows, self.is_amino, parsed.has_labels)
        if not len(rows):
            return None
        if len(rows) > MAX_CHAIN_LENGTH:
            detail = f"The chain has {len(rows):,} residues. The limit is {MAX_CHAIN_LENGTH:,}."
            raise StructureError("too_large", detail)
        positions = atoms.positions[rows]
        if not abs(positions).max() < _MAX_COORDINATE:
            row = rows[np.argmin((abs(positions) < _MAX_COORDINATE).all(axis=1))]
            detail = f"Residue {atoms.numbers[row]} has a coordinate that is not a usable number."
            raise StructureError("unreadable", detail)

        label_chain_id = entity = None
        label_numbers = np.full(len(rows), NO_LABEL_NUMBER, np.int32)
        if parsed.has_labels:
            residues = [residue for residue in part for _ in range(len(residue))]
            first = residues[rows[0] - first_row]
            label_chain_id, entity = first.subchain or None, first.entity_id or None
            if entity in self.nucleic_acids:  # An amino acid on a tRNA.
                return None
            labels = [residue.label_seq or NO_LABEL_NUMBER for residue in residues]
            label_numbers = np.array(labels, np.int32)[rows - first_row]
        b_factors = atoms.b_factors[rows]
        if parsed.predicted and b_factors.max() <= 1:  # ESMFold writes pLDDT from 0 to 1.
            b_factors *= 100
        chain_id = printable(part.name)
        molecule = entity or "" if parsed.has_labels else chain_id
        own = {name.decode() for name in atoms.residue_names[rows[atoms.is_hetero[rows]]].tolist()}
        return Chain(
            name=chain_name(self.entry, chain_id, model),
            entry=self.entry,
            chain_id=chain_id,
            label_chain_id=label_chain_id,
            entity=entity,
            model=model,
            n_models=parsed.n_models,
            title=parsed.header.title,
            method=parsed.header.method,
            resolution=parsed.header.resolution,
            predicted=parsed.predicted,
            revision_date=parsed.header.revision_date,
            sequence=self.letters[rows].tobytes().decode(),
            coordinates=positions.astype(np.float32),
            numbers=atoms.numbers[rows],
            insertion_codes=atoms.insertion_codes[rows].clip(ord(" ")).tobytes().decode(),
            label_numbers=label_numbers,
            b_factors=b_factors,
            backbone=self._backbone(part.name, rows, model) if self.with_backbone else None,
            protein_name=parsed.header.protein_names.get(molecule),
            uniprot=parsed.header.accessions.get(molecule, ()),
            ligands=tuple(name for name in self.ligands.near(positions) if name not in own),
        )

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

    def _backbone(self, chain_id: str, rows: NDArray[np.intp], model: int) -> NDArray[np.float32]:
        """N and C of each residue, from the same alternative location as its C-alpha."""
        whole = gemmi.Structure()
        whole.add_model(gemmi.Model(1)).add_chain(self.parsed.structure[model - 1][chain_id])
        others, alphas = _flatten(_BACKBONE.copy_structure_selection(whole)), self.atoms

        found = np.full((len(rows), 2, 3), np.nan, np.float32)
        for column, name in enumerate((b"N", b"C")):
            named = np.flatnonzero(others.names == name)
            # First any atom of the residue, then in its place the one that shares the altloc.
            for weight in (0, 1):
                wanted = alphas.residue_keys(rows) * 256 + weight * alphas.altlocs[rows]
                offered = others.residue_keys(named) * 256 + weight * others.altlocs[named]
                _, places, matches = np.intersect1d(wanted, offered, return_indices=True)
                found[places, column] = others.positions[named[matches]]
        return found


def _flatten(structure: gemmi.Structure) -> Atoms:
    try:
        return Atoms.of(structure)
    except RuntimeError:  # A flat structure holds no name of eight letters or more.
        short = structure.clone()
        for residue in (residue for model in short for chain in model for residue in chain):
            residue.name, residue.subchain, residue.entity_id = residue.name[:7], "", ""
        for chain in (chain for model in short for chain in model):
            chain.name = ""
        return Atoms.of(short)
