"""What a caller wants of a file, so that the parser can be spared the rest."""

from dataclasses import dataclass

TRACE = (b"CA",)
BACKBONE = (b"CA", b"N", b"C")

FIRST_ATOMS = 100
"""So many atoms at the head of a table are always kept: they show how its B-factors are written."""


@dataclass(frozen=True)
class Wanted:
    """A format may give more than is wanted, but never less."""

    atom_names: tuple[bytes, ...] | None = TRACE
    """Hetero atoms other than water come with them. None: every atom."""
    chain_id: str | None = None
    all_models: bool = False
    assemblies: bool = False
    places: bool = False
    """Whether each atom's serial number is to be its place in its model, from 0."""
