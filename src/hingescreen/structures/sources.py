"""A file to read, and an input that gave nothing.

What a caller wants of a file, so that the parser can be spared the rest.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

STRAY_ATOMS, LATER_MODELS, CUT_SHORT = "stray_atoms", "later_models", "cut_short"
PARTLY_READ = (STRAY_ATOMS, LATER_MODELS, CUT_SHORT)
"""The reasons for leaving out a part of an input, whose rest is screened."""

RESIDUES_A_PART = 2_000_000
"""The most in all frames of one part of a trajectory. Reading so many takes about 0.5 GB."""


@dataclass(frozen=True)
class Frames:
    """A part of a trajectory: a slice of its frames, which are counted from 0."""

    start: int
    stop: int | None
    """None in the last part."""
    stride: int
    topology: "Source | None"
    """None for a structure file whose models are the frames."""
    n_residues: int = 0
    """Summed over the part's frames, where that is known."""


@dataclass(frozen=True)
class Source:
    """A structure file, or a part of a trajectory. Size and time show whether it has changed."""

    entry: str
    path: Path
    size: int
    mtime_ns: int
    frames: Frames | None = None

    def holds(self, model: int) -> bool:
        """Whether this is the part of its entry to look in for a model, counted from 1."""
        if not self.frames:
            return True
        start, stop = self.frames.start, self.frames.stop
        return (start == 0 or start < model) and (stop is None or model <= stop)

    def as_row(self) -> list[Any]:
        """For JSON."""
        row = [self.entry, str(self.path), self.size, self.mtime_ns]
        if own := self.frames:
            named_by = own.topology and own.topology.as_row()
            row.append([own.start, own.stop, own.stride, named_by, own.n_residues])
        return row

    @classmethod
    def from_row(cls, row: list[Any]) -> "Source":
        entry, path, size, mtime_ns, *rest = row
        frames = None
        for start, stop, stride, named_by, n_residues in rest:
            frames = Frames(start, stop, stride, named_by and cls.from_row(named_by), n_residues)
        return cls(entry, Path(path), size, mtime_ns, frames)


@dataclass(frozen=True)
class Skip:
    """An input, or a part of one, that gave no chain: a row of the ``skipped`` table."""

    source: str
    reason: str
    detail: str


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
