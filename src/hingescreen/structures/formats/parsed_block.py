"""What a parser is asked for, and what it returns. Both are the same for every file format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import gemmi

from hingescreen.structures.formats.assembly_records import AS_DEPOSITED, Assembly

BEAD = b"BB"
"""The backbone bead of the Martini force field. It counts as C-alpha in a file that has none."""
CA_ATOMS = (b"CA", BEAD, b"P")
"""What a screen reads of a polymer. Phosphorus shows where nucleic acids touch a protein."""
BACKBONE_ATOMS = (*CA_ATOMS, b"N", b"C")

N_LEADING_ATOMS = 100
"""This many atoms at the start of a file are kept whatever their names.

They show whether the atoms of a residue share one B-factor, which is a sign of pLDDT.
"""


@dataclass(frozen=True)
class ParseRequest:
    """The atoms and models that a caller needs, so that the parser can skip the others.

    A parser may return more than was requested, but never less.
    """

    atom_names: tuple[bytes, ...] | None = CA_ATOMS
    """None requests every atom. Hetero atoms other than water are always included."""
    chain_id: str | None = None
    all_models: bool = False
    assemblies: bool = False
    places: bool = False
    """Whether to replace each atom's serial number by its index in its model, from 0."""


@dataclass(frozen=True)
class Header:
    """What a file states about its entry, apart from the atoms."""

    title: str | None = None
    method: str | None = None
    """The experimental method, in upper case."""
    resolution: float | None = None
    revision_date: str | None = None
    """Only files from the Protein Data Bank have one."""
    protein_names: Mapping[str, str] = field(default_factory=dict)
    """The description of each molecule: by entity id in mmCIF, and by chain id in PDB format."""
    accessions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The UniProt accessions of each molecule, with the same keys."""
    assemblies: tuple[Assembly, ...] = (AS_DEPOSITED,)
    states_plddt: bool = False
    """Whether the file declares pLDDT as one of its quality metrics, as ModelCIF does."""
    plddt: Mapping[tuple[int, str], Mapping[int, float]] = field(default_factory=dict)
    """ModelCIF's pLDDT table: by model number and label chain id, then by ``label_seq_id``."""
    has_pdb_id: bool = False
    """Whether a HEADER record gives a PDB id."""


@dataclass(frozen=True)
class ParsedBlock:
    """One data block of an mmCIF or BinaryCIF file, or a whole file of another format."""

    structure: gemmi.Structure
    """The requested models, with one gemmi chain for each author chain id."""
    header: Header
    has_labels: bool
    """Whether the format states entities and label ids, as mmCIF does."""
    n_models: int
    """The number of models in the block, including those that were not requested."""
    n_atoms: int
    """The number of atoms in the first model. Only valid if ``ParseRequest.places`` was set."""
    cells: Sequence[gemmi.UnitCell] = ()
    """The cell of each model, if they have their own. Otherwise the structure's holds for all."""


def one_line(text: str) -> str | None:
    """``text`` with each run of white space as one space, or None if it is blank."""
    return " ".join(text.split()) or None
