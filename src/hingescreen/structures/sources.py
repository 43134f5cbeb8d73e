"""Where chains come from (a file, or a part of a trajectory), and what was skipped and why."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

OUTLIER_ATOMS, LATER_MODELS, CUT_SHORT = "stray_atoms", "later_models", "cut_short"
BROKEN_FRAME, NO_POSITIONS = "broken_frame", "no_positions"
PARTLY_READ = (OUTLIER_ATOMS, LATER_MODELS, CUT_SHORT, NO_POSITIONS)
"""The values of ``Skip.reason`` that mean a part of an input was left out and the rest screened."""

MAX_RESIDUES_PER_PART = 2_000_000
"""A trajectory is read in parts of at most this many residues, summed over frames: about 0.5 GB."""


@dataclass(frozen=True)
class Frames:
    """A part of a trajectory: a slice of its frames, which are counted from 0."""

    start: int
    stop: int | None
    """None in the last part."""
    stride: int
    topology: "Source | None"
    """None if the frames are the models of a structure file, which names its own atoms."""
    n_residues: int = 0
    """Summed over the part's frames, or 0 if that is not known."""


@dataclass(frozen=True)
class Source:
    """A structure file, or a part of a trajectory. Size and time show whether it has changed."""

    entry: str
    path: Path
    size: int
    mtime_ns: int
    frames: Frames | None = None

    def holds(self, model: int) -> bool:
        """Whether a model of the entry, counted from 1, falls in this source's range of frames."""
        if not self.frames:
            return True
        start, stop = self.frames.start, self.frames.stop
        return (start == 0 or start < model) and (stop is None or model <= stop)

    def as_row(self) -> list[Any]:
        """The source as a list that JSON can hold. ``from_row`` is the inverse."""
        row = [self.entry, str(self.path), self.size, self.mtime_ns]
        if frames := self.frames:
            topology = frames.topology and frames.topology.as_row()
            row.append([frames.start, frames.stop, frames.stride, topology, frames.n_residues])
        return row

    @classmethod
    def from_row(cls, row: list[Any]) -> "Source":
        entry, path, size, mtime_ns, *rest = row
        frames = None
        for start, stop, stride, topology, n_residues in rest:
            frames = Frames(start, stop, stride, topology and cls.from_row(topology), n_residues)
        return cls(entry, Path(path), size, mtime_ns, frames)


@dataclass(frozen=True)
class Skip:
    """An input, or a part of one, that was left out: a row of the ``skipped`` table."""

    source: str
    reason: str
    detail: str
