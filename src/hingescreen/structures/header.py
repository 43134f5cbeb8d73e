"""What every format gives: atoms, and what the file says about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import gemmi

from hingescreen.structures.formats.assembly_records import AS_DEPOSITED, Assembly


@dataclass(frozen=True)
class Header:
    """Molecules go by their entity where the format has entities, and else by their chain id."""

    title: str | None = None
    method: str | None = None
    """In upper case."""
    resolution: float | None = None
    revision_date: str | None = None
    """Only the archive's entries have one."""
    protein_names: Mapping[str, str] = field(default_factory=dict)
    accessions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    assemblies: tuple[Assembly, ...] = (AS_DEPOSITED,)
    states_plddt: bool = False
    """Whether the file declares pLDDT among its scores, as ModelCIF does."""
    plddt: Mapping[tuple[int, str], Mapping[int, float]] = field(default_factory=dict)
    """ModelCIF's table: by the model's own number and the label chain id, then by label number."""
    has_pdb_id: bool = False


@dataclass(frozen=True)
class Parsed:
    """A file, or one data block of it."""

    structure: gemmi.Structure
    """The models that were wanted, with one gemmi chain for each author's chain."""
    header: Header
    has_labels: bool
    """Whether the format states entities and label ids, as mmCIF does."""
    n_models: int
    """All that there are, wanted or not."""
    n_atoms: int
    """Those of the first model. Right only if ``Wanted.places`` was set."""


def one_line(text: str) -> str | None:
    """``text`` with single spaces for all white space, or None if nothing else is in it."""
    return " ".join(text.split()) or None
