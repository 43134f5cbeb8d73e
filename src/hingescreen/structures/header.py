"""What a file says about its atoms, whatever its format."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hingescreen.structures.assemblies import AS_DEPOSITED, Assembly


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


def one_line(text: str) -> str | None:
    """``text`` with single spaces for all white space, or None if nothing else is in it."""
    return " ".join(text.split()) or None
