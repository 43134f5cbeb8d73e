"""The all-atom model of a conformation, as mmCIF in the scene's frame.

The store holds C-alpha atoms only, so the other atoms are read again from the chain's source file.
If that file is gone or has changed, the model is the C-alpha trace.
"""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import gemmi
import numpy as np

from hingescreen.errors import HingescreenError, StructureError
from hingescreen.geometry.arrays import MAX_LINK, Floats
from hingescreen.inputs.chain_loading import read_chain_atoms
from hingescreen.report.scenes.scene import PlacedChain, Scene
from hingescreen.settings import Settings
from hingescreen.structures.chain import Chain

NO_COLUMN = -1

_SAME_ATOM = 0.05
"""In Å: far more than rounding moves an atom, and far less than lies between two atoms."""
_MIN_UNCHANGED = 0.9
"""The share of a chain's C-alpha atoms that its file must still have in place. A judgement."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SourceFiles:
    """The files that chains were read from, and the settings that they were read with."""

    by_entry: Mapping[str, Path]
    settings: Settings
    by_conformation: Sequence[Path] = ()
    """The files of a scene's first conformations. They take precedence over ``by_entry``."""

    def path(self, conformation: int, chain: Chain) -> Path | None:
        if conformation < len(self.by_conformation):
            return self.by_conformation[conformation]
        return self.by_entry.get(chain.entry)


class WrittenResidue(NamedTuple):
    """A residue or a ligand of the written file, with every identifier that a viewer may use."""

    column: int
    """Its column in the scene, or ``NO_COLUMN``."""
    chain: str
    number: int
    insertion_code: str
    subchain: str
    label_number: int | None
    first_atom: int
    last_atom: int


class AtomicModel(NamedTuple):
    mmcif: str
    residues: list[WrittenResidue]


def atomic_model(scene: Scene, index: int, name: str, sources: SourceFiles) -> AtomicModel:
    """The scene's conformation ``index``, as a data block called ``name``."""
    structure, columns = gemmi.Structure(), []
    structure.name = name
    model = structure.add_model(gemmi.Model(1))
    chains = scene.conformations[index].chains
    read: dict[str, tuple[gemmi.Chain, list[int]]] = {}
    for placed, chain_id in zip(chains, _chain_ids(chains), strict=True):
        chain = placed.chain
        if chain.name not in read:
            read[chain.name] = _atoms(chain, sources.path(index, chain), sources.settings)
        atoms, rows = read[chain.name]
        copy = gemmi.Model(1)
        copy.add_chain(atoms).name = chain_id
        if placed.operator is not None:
            copy.transform_pos_and_adp(_as_transform(placed.operator))
        model.add_chain(copy[0])
        column_of_row = np.full(len(chain) + 1, NO_COLUMN)  # The extra one is for the row -1.
        column_of_row[placed.rows] = placed.columns
        columns += column_of_row[rows].tolist()
    model.transform_pos_and_adp(_as_transform(scene.superpositions[index]))
    structure.assign_subchains(force=True)
    structure.setup_entities()
    _number_polymers(structure)
    # gemmi leaves the types in `chem_comp` blank, and Mol* then draws no cartoon.
    groups = gemmi.MmcifOutputGroups(True, chem_comp=False, cell=False, symmetry=False)
    mmcif = structure.make_mmcif_document(groups).as_string()
    return AtomicModel(mmcif, _written_residues(structure, columns))


def _as_transform(matrix: Floats) -> gemmi.Transform:
    return gemmi.Transform(gemmi.Mat33(matrix[:, :3].tolist()), gemmi.Vec3(*matrix[:, 3]))


def _chain_ids(chains: Sequence[PlacedChain]) -> list[str]:
    """A single chain keeps its id. Several get alphanumeric ids for the scripts: A#2 becomes A2."""
    if len(chains) == 1:
        return [chains[0].chain.chain_id]
    ids: list[str] = []
    for placed in chains:
        plain = re.sub(r"[^A-Za-z0-9]", "", placed.name) or "X"
        while plain in ids:
            plain += "x"
        ids.append(plain)
    return ids


def _atoms(chain: Chain, path: Path | None, settings: Settings) -> tuple[gemmi.Chain, list[int]]:
    """All atoms of a chain and its ligands, and each residue's row in ``chain``, or else -1."""
    try:
        if path is None:
            raise StructureError("not_found", "The run does not say where its file was.")
        structure = read_chain_atoms(path, chain, settings)
        structure.merge_chain_parts()
        rows = _rows_in(chain, structure[0][0]) if len(structure[0]) else []
        if len(set(rows) - {-1}) < _MIN_UNCHANGED * len(chain):
            raise StructureError("no_such_chain", f"{path} has changed since the run.")
    except (HingescreenError, OSError) as error:
        _log.warning("%s is drawn from its C-alpha atoms alone: %s", chain.name, error)
        return _trace(chain), list(range(len(chain)))
    return structure[0][0].clone(), rows


def _rows_in(chain: Chain, atoms: gemmi.Chain) -> list[int]:
    """Residues are matched by number and by position, since a number can occur twice."""
    by_number = defaultdict(list)
    for row, number in enumerate(chain.numbers.tolist()):
        by_number[number].append(row)
    points, rows = chain.coordinates.tolist(), []
    for residue in atoms:
        alphas = [atom.pos.tolist() for atom in residue["CA"]] if "CA" in residue else []
        matches = [
            row
            for row in by_number[residue.seqid.num]
            for alpha in alphas
            if math.dist(alpha, points[row]) < _SAME_ATOM
        ]
        rows.append(matches[0] if matches else -1)
    return rows


def _trace(chain: Chain) -> gemmi.Chain:
    trace = gemmi.Chain(chain.chain_id)
    for row, amino_acid in enumerate(chain.sequence):
        atom, residue = gemmi.Atom(), gemmi.Residue()
        atom.name, atom.element = "CA", gemmi.Element("C")
        atom.pos = gemmi.Position(*chain.coordinates[row].tolist())
        atom.occ, atom.b_iso = 1.0, float(np.nan_to_num(chain.b_factors[row]))
        residue.name = gemmi.expand_one_letter(amino_acid, gemmi.ResidueKind.AA) or "UNK"
        residue.seqid = gemmi.SeqId(int(chain.numbers[row]), chain.insertion_codes[row])
        residue.het_flag, residue.entity_type = "A", gemmi.EntityType.Polymer
        residue.add_atom(atom)
        trace.add_residue(residue)
    return trace


def _number_polymers(structure: gemmi.Structure) -> None:
    """Give each residue a ``label_seq_id`` of its own, skipping one at each chain break."""
    for chain in structure[0]:
        number, before = 0, None
        for residue in chain:
            if residue.entity_type != gemmi.EntityType.Polymer:
                residue.label_seq = None
                continue
            alpha = residue.find_atom("CA", "*")
            is_break = (
                before is not None and alpha is not None and alpha.pos.dist(before) > MAX_LINK
            )
            residue.label_seq = number = number + 1 + is_break
            before = alpha.pos if alpha else None


def _written_residues(structure: gemmi.Structure, columns: list[int]) -> list[WrittenResidue]:
    found: list[WrittenResidue] = []
    last = 0
    for chain in structure[0]:
        for residue in chain:
            first, last = last + 1, last + len(residue)
            author = chain.name, residue.seqid.num or 0, residue.seqid.icode.strip()
            names = *author, residue.subchain, residue.label_seq
            found.append(WrittenResidue(columns[len(found)], *names, first, last))
    return found
