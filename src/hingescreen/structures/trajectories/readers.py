"""Reading the frames of a trajectory with MDAnalysis (Michaud-Agrawal et al. 2011).

MDAnalysis takes a second to import, so that is done only when a file is opened.
"""

import os
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.repairs.periodic import Cell, cell_edges

FORMAT_NAMES = "DCD, XTC, TRR, Amber NetCDF or other trajectory"

_MAGIC = {
    "DCD": re.compile(rb"(?s)(.{4}|.{8})CORD"),
    "XTC": re.compile(rb"\0\0\x07\xcb"),
    "TRR": re.compile(rb"\0\0\x07\xc9"),
    "NCDF": re.compile(rb"CDF[\x01\x02]"),
}
_BY_SUFFIX = {
    **dict.fromkeys(("mdcrd", "trj", "crdbox"), "TRJ"),
    **dict.fromkeys(("inpcrd", "restrt", "rst7"), "INPCRD"),
    **dict.fromkeys(("lammpstrj", "lammpsdump"), "LAMMPSDUMP"),
    **{name: name.upper() for name in ("arc", "coor", "crd", "gsd", "h5md", "tng", "trz", "xyz")},
}
"""MDAnalysis's names for the formats that their first bytes do not show."""
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, TypeError, LookupError, StopIteration)


class Positions(NamedTuple):
    """Some atoms in those of the requested frames that have positions."""

    frames: list[int]
    points: NDArray[np.float32]
    """In Å, shape (frames, atoms, 3)."""
    cells: Cell | None
    """One for each frame."""


@dataclass(frozen=True)
class Trajectory:
    """An open file."""

    reader: Any
    n_atoms: int
    n_frames: int
    """Those that are complete."""
    is_cut: bool
    """Whether an incomplete frame follows them."""

    def read(self, frames: Sequence[int], atoms: NDArray[np.intp]) -> Positions:
        """Frames and atoms are counted from 0. A negative atom is absent, and gets NaN."""
        points = np.empty((len(frames), len(atoms), 3), np.float32)
        boxes, found = np.zeros((len(frames), 6)), list[int]()
        for frame in frames:
            try:
                is_next = self.reader.ts.frame + 1 == frame
                step = next(self.reader) if is_next else self.reader[frame]
            except _DAMAGE as error:
                detail = f"The trajectory is damaged at frame {frame + 1:,}: {error}."
                raise StructureError("unreadable", detail) from None
            if step.has_positions:  # A TRR frame may hold only velocities or forces.
                points[len(found)] = step.positions.take(atoms, axis=0)
                boxes[len(found)] = 0 if step.dimensions is None else step.dimensions
                found.append(frame)
        points[:, atoms < 0] = np.nan
        cells = np.nan_to_num(cell_edges(boxes[: len(found), :3], boxes[: len(found), 3:]))
        return Positions(found, points[: len(found)], cells if cells.any() else None)

    def first_positions(self, atoms: NDArray[np.intp]) -> Positions:
        """The first frame that has positions."""
        for frame in range(self.n_frames):
            if (positions := self.read([frame], atoms)).frames:
                return positions
        raise StructureError("unreadable", "No frame has positions, only velocities or forces.")


def trajectory_kind(path: Path) -> str | None:
    """The format of a file that holds coordinates and needs a topology, or else None."""
    try:
        with path.open("rb") as file:
            head = file.read(16)
    except OSError:
        return None
    by_magic = (kind for kind, magic in _MAGIC.items() if magic.match(head))
    return next(by_magic, _BY_SUFFIX.get(path.suffix[1:].lower()))


@contextmanager
def open_trajectory(path: Path, n_atoms: int) -> Iterator[Trajectory]:
    """``n_atoms`` is the topology's, for the formats that do not state their own.

    Raises ``StructureError`` unless the file has a complete frame.
    """
    if not (kind := trajectory_kind(path)):
        raise StructureError("unreadable", f"The file is no {FORMAT_NAMES}.")
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        from MDAnalysis.coordinates.core import get_reader_for

        warnings.simplefilter("ignore")  # Again, since importing MDAnalysis adds a filter.
        # MDAnalysis writes its index of an XTC or TRR file beside the path that it is given.
        (link := Path(folder, f"frames.{kind.lower()}")).symlink_to(path.absolute())
        options = {"n_atoms": n_atoms} if kind in ("TRJ", "TRZ", "INPCRD") else {}
        # A NetCDF reader that cannot open its file lacks `trjfile`, and prints a traceback for it.
        opener = type("Reader", (get_reader_for(str(link), format=kind),), {"trjfile": None})
        try:
            reader = opener(str(link), **options)
            trajectory = Trajectory(reader, reader.n_atoms, *_complete_frames(reader, kind, path))
        except _DAMAGE as error:
            cause = str(error).replace(str(link), path.name).rstrip(".")
            detail = f"The trajectory is cut short or damaged: not one frame can be read ({cause})."
            raise StructureError("unreadable", detail) from None
        with reader:
            yield trajectory


def _complete_frames(reader: Any, kind: str, path: Path) -> tuple[int, bool]:
    """How many frames can be read, and whether the file goes on after them."""
    for count in range(reader.n_frames, max(reader.n_frames - 2, 0), -1):
        try:
            reader[count - 1]
        except _DAMAGE:
            continue
        return count, count < reader.n_frames or (kind == "DCD" and not _ends_a_record(path))
    raise ValueError("no complete frame")


def _ends_a_record(path: Path) -> bool:
    """MDAnalysis passes over an incomplete DCD frame in silence. This shows whether there is one.

    Fortran writes a record's length before and after it, in either byte order and width.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        for form in ("<i", ">i", "<q", ">q"):
            width = struct.calcsize(form)
            last = os.pread(file.fileno(), width, size - width)
            (length,) = struct.unpack(form, last)
            start = size - length - 2 * width
            if length > 0 and start >= 0 and os.pread(file.fileno(), width, start) == last:
                return True
    return False
