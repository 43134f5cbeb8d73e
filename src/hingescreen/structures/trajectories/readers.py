"""DCD, XTC, TRR and Amber NetCDF files, which biotraj reads."""

import ctypes
import os
import re
import struct
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.repairs.periodic import Cell, cell_edges

FORMAT_NAMES = "DCD, XTC, TRR or Amber NetCDF"

_MAGIC = {
    "dcd": re.compile(rb"(?s)(.{4}|.{8})CORD"),
    "xtc": re.compile(rb"\0\0\x07\xcb"),
    "trr": re.compile(rb"\0\0\x07\xc9"),
    "netcdf": re.compile(rb"CDF[\x01\x02]"),
}
_NM = 10
_XTC_HEADER = struct.Struct(">ii80xi")  # Its mark, the atoms, and the bytes of coordinates.
_DAMAGE = (OSError, RuntimeError, AssertionError, ValueError, TypeError, LookupError, struct.error)


class Positions(NamedTuple):
    points: NDArray[np.float32]
    """In Å, shape (frames, atoms, 3)."""
    cells: Cell | None
    """One for each frame."""


@dataclass(frozen=True)
class Trajectory:
    """An open file."""

    kind: str
    reader: Any
    n_atoms: int
    n_frames: int
    """Those that are whole."""
    is_cut: bool
    """Whether anything follows them."""

    def read(self, frames: range, atoms: NDArray[np.intp]) -> Positions:
        """Some atoms of some frames, both counted from 0."""
        points = np.empty((len(frames), len(atoms), 3), np.float32)
        cells = np.zeros((len(frames), 3, 3))
        # A run of frames is one call. biotraj's own stride decodes the frames that it skips.
        run = max(len(frames), 1) if frames.step == 1 else 1
        # It holds all atoms of a run for some formats, water too.
        run = min(run, 4_000_000 // self.n_atoms + 1)
        for place in range(0, len(frames), run):
            count = min(run, len(frames) - place)
            try:
                self.reader.seek(frames[place])
                found = self.reader.read(n_frames=count, atom_indices=atoms)
                points[place : place + count], cells[place : place + count] = self._decode(found)
                if len(found[0]) != count:
                    raise ValueError("frames are missing")
            except _DAMAGE as error:
                where = f"at frame {frames[place] + 1:,}" if run == 1 else "among its frames"
                raise StructureError(
                    "unreadable", f"The trajectory is damaged {where}: {error}."
                ) from None
        return Positions(points, cells if cells.any() else None)

    def _decode(self, found: tuple[Any, ...]) -> tuple[Any, Any]:
        if self.kind in ("xtc", "trr"):
            return found[0] * _NM, 0 if found[3] is None else found[3] * _NM
        lengths, angles = found[-2:]
        return found[0], 0 if lengths is None else np.nan_to_num(cell_edges(lengths, angles))


def trajectory_kind(path: Path) -> str | None:
    """The format that a file's first bytes show, if it is a trajectory's."""
    try:
        with path.open("rb") as file:
            head = file.read(16)
    except OSError:
        return None
    return next((kind for kind, magic in _MAGIC.items() if magic.match(head)), None)


@contextmanager
def open_trajectory(path: Path) -> Iterator[Trajectory]:
    """Raises ``StructureError`` unless the file has a whole frame."""
    if not (kind := trajectory_kind(path)):
        raise StructureError(
            "unreadable", f"The file is not a trajectory in {FORMAT_NAMES} format."
        )
    with _without_c_output(), path.open("rb") as file:
        try:
            trajectory = _open(kind, path, file)
        except _DAMAGE:
            detail = "The trajectory is cut short or damaged: not one frame can be read."
            raise StructureError("unreadable", detail) from None
        try:
            yield trajectory
        finally:
            trajectory.reader.close()


def _open(kind: str, path: Path, file: IO[bytes]) -> Trajectory:
    import biotraj

    name, size = os.fsencode(path), path.stat().st_size
    if kind == "xtc":
        *offsets, end = _xtc_offsets(file, size)
        reader = biotraj.XTCTrajectoryFile(name)
        reader.offsets = np.array(offsets, np.int64)
        n_frames, is_cut = len(offsets), end != size
    elif kind == "dcd":
        reader = biotraj.DCDTrajectoryFile(name)
        # The count in the header is often wrong in a sound file, so biotraj goes by the size.
        n_frames, is_cut = len(reader), not _ends_a_record(file, size)
    elif kind == "trr":
        reader = biotraj.TRRTrajectoryFile(name)
        n_frames, is_cut = _count_trr_frames(reader)
    else:
        with warnings.catch_warnings(action="ignore"):  # That SciPy reads it, and not netCDF4.
            reader = biotraj.NetCDFTrajectoryFile(str(path))
        n_frames, is_cut = len(reader), False
    if not n_frames:
        raise ValueError("no frames")
    reader.seek(0)
    return Trajectory(kind, reader, reader.read(n_frames=1)[0].shape[1], n_frames, is_cut)


def _xtc_offsets(file: IO[bytes], size: int) -> list[int]:
    """Where each whole frame starts, and the last ends. biotraj's own scan trusts any bytes."""
    offsets, first = [0], None
    while offsets[-1] + _XTC_HEADER.size <= size:
        header = os.pread(file.fileno(), _XTC_HEADER.size, offsets[-1])
        mark, n_atoms, n_bytes = _XTC_HEADER.unpack(header)
        first = first or (mark, n_atoms)
        end = offsets[-1] + _XTC_HEADER.size + (n_bytes + 3) // 4 * 4
        if (mark, n_atoms) != first or not 0 < n_bytes <= 14 * n_atoms or end > size:
            break
        offsets.append(end)
    return offsets


def _ends_a_record(file: IO[bytes], size: int) -> bool:
    """Fortran writes a record's length before and after it, in either byte order and width."""
    for form in ("<i", ">i", "<q", ">q"):
        width = struct.calcsize(form)
        last = os.pread(file.fileno(), width, size - width)
        (length,) = struct.unpack(form, last)
        start = size - length - 2 * width
        if length > 0 and start >= 0 and os.pread(file.fileno(), width, start) == last:
            return True
    return False


def _count_trr_frames(reader: Any) -> tuple[int, bool]:
    n_frames = len(reader)
    try:
        reader.seek(n_frames - 1)
        is_cut = not len(reader.read(n_frames=1)[0])
    except RuntimeError:
        is_cut = True
    return n_frames - is_cut, is_cut


@contextmanager
def _without_c_output() -> Iterator[None]:
    """The DCD reader prints its findings, which would end up among a command's results."""
    flush = ctypes.CDLL(None).fflush
    sys.stdout.flush()
    flush(None)
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        flush(None)
        os.dup2(saved, 1)
        os.close(saved)
