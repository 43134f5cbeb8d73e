"""Undoing periodic boundary conditions: making chains whole, and bringing subunits together."""

import itertools
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import MAX_LINK
from hingescreen.structures.repairs import bond_lengths
from hingescreen.structures.repairs.outliers import nearest_distances

MADE_WHOLE = "The chain was split across its periodic cell, and was made whole."
BROUGHT_TOGETHER = (
    "The chain lay in another periodic image than its partners, and was moved to them."
)

Cell = NDArray[np.float64]
"""The three edges of a cell as rows, in Å."""

# In a cell that is thinner, as a fibril's or the 1 Å that stands for none, a bond has many images.
_THINNEST = 12.0
_FURTHEST = 4  # Cells. No program wraps by more: an atom so far off is an outlier.
_SHORTEST_JUMP = 30.0  # Å. No protein is simulated in a narrower cell.
_TOUCHING = 8.0  # Å. Chains that are written this close belong together as they are.
_AROUND = np.array(list(itertools.product((-1, 0, 1), repeat=3)))

_Points = NDArray[np.floating]


def cell_edges(lengths: NDArray[np.floating], angles: NDArray[np.floating]) -> Cell:
    """For any number of cells, with a along x and b in the xy plane. Angles are in degrees."""
    a, b, c = np.moveaxis(np.asarray(lengths, float), -1, 0)
    alpha, beta, gamma = np.moveaxis(np.cos(np.radians(np.asarray(angles, float))), -1, 0)
    with np.errstate(all="ignore"):
        sine = np.sqrt(1 - gamma**2)
        y = (alpha - beta * gamma) / sine
        z = np.sqrt(1 - beta**2 - y**2)
        entries = [a, 0 * a, 0 * a, b * gamma, b * sine, 0 * a, c * beta, c * y, c * z]
    return np.stack(entries, axis=-1).reshape(*np.shape(a), 3, 3)


def is_periodic(cells: Cell) -> NDArray[np.bool_]:
    """For one cell or many, whether a protein could be wrapped into it."""
    cells = np.nan_to_num(cells)
    faces = np.linalg.norm(np.cross(cells, cells[..., [1, 2, 0], :]), axis=-1)
    return np.asarray(abs(np.linalg.det(cells)) > _THINNEST * faces.max(axis=-1))


def lattice_shifts(vectors: _Points, cell: Cell) -> NDArray[np.float64]:
    """For each vector, the translation of the lattice that makes it shortest."""
    rounded = -np.rint(vectors @ np.linalg.inv(cell))
    # In an oblique cell, rounding can miss the nearest image by one.
    shifts = (rounded[:, None] + _AROUND) @ cell
    nearest = ((vectors[:, None] + shifts) ** 2).sum(axis=2).argmin(axis=1)
    return np.asarray(shifts[np.arange(len(vectors)), nearest])


def make_whole(
    trace: _Points, positions: NDArray[np.int64], cell: Cell, *, simulated: bool
) -> _Points | None:
    """The C-alpha atoms joined up, with most of them where they were. None if they are whole.

    A crystal's chain may have a gap that is longer than half its cell. So unless the chain is known
    to be ``simulated``, it must have a link that is impossible as written and possible as an image.
    """
    lengths = bond_lengths.lengths(trace)
    broken = np.flatnonzero(lengths > _THINNEST / 2)
    if not len(broken) or not is_periodic(cell):
        return None
    steps = trace[broken + 1] - trace[broken]
    images = np.linalg.norm(steps + lattice_shifts(steps, cell), axis=1)
    limits = bond_lengths.SPAN * (np.diff(positions)[broken] - 1) + MAX_LINK
    is_near = lengths[broken] < _FURTHEST * np.linalg.norm(cell, axis=1).max()
    is_joined = is_near & (images > bond_lengths.SHORTEST) & (images <= limits)
    if not (is_joined & (simulated | (lengths[broken] > limits))).any():
        return None

    # The walk steps over an atom with no bond, since an outlier could lead it into another cell.
    is_bond = np.ones(len(lengths), bool)
    is_bond[broken] = is_near & (images <= MAX_LINK)
    is_bonded = np.r_[is_bond, False] | np.r_[False, is_bond]
    if not len(walk := np.flatnonzero(is_bonded)):
        return None
    jumps = np.flatnonzero(bond_lengths.lengths(trace[walk]) > _THINNEST / 2)
    shifts = np.zeros((len(trace), 3))
    shifts[walk[jumps + 1]] = lattice_shifts(trace[walk[jumps + 1]] - trace[walk[jumps]], cell)
    shifts = shifts.cumsum(axis=0)
    if len(alone := np.flatnonzero(~is_bonded)):
        before = walk[np.maximum(np.searchsorted(walk, alone) - 1, 0)]
        own = lattice_shifts(trace[alone] - trace[before], cell)
        is_near = np.linalg.norm(own, axis=1) < _FURTHEST * np.linalg.norm(cell, axis=1).max()
        shifts[alone] = shifts[before] + own * is_near[:, None]
    if abs(shifts - shifts[0]).max() < 1:
        return None
    return np.asarray(trace + shifts + lattice_shifts(shifts.mean(axis=0)[None], cell), trace.dtype)


class JoinedFrames(NamedTuple):
    """Each field has a row a frame."""

    traces: NDArray[np.float32]
    was_split: NDArray[np.bool_]
    is_intact: NDArray[np.bool_]
    """Whether every link is now a bond. The other frames need ``make_whole``."""


def join_frames(traces: NDArray[np.float32], cells: Cell | None) -> JoinedFrames:
    """``make_whole`` for many frames at once, in the usual case of a chain without gaps."""
    traces, was_split = traces.copy(), np.zeros(len(traces), bool)
    with np.errstate(invalid="ignore", over="ignore"):
        if cells is not None:
            was_split = (bond_lengths.lengths(traces) > _THINNEST / 2).any(axis=1) & is_periodic(
                cells
            )
            own = cells[was_split]
            steps = np.rint(np.diff(traces[was_split], axis=1) @ np.linalg.inv(own))
            shifts = np.cumsum(np.pad(-steps, ((0, 0), (1, 0), (0, 0))), axis=1)
            shifts[abs(steps).max(axis=(1, 2), initial=0) > _FURTHEST] = 0
            traces[was_split] += (shifts - np.rint(shifts.mean(axis=1, keepdims=True))) @ own
        lengths = bond_lengths.lengths(traces)
    is_bond = (lengths > bond_lengths.SHORTEST) & (lengths < _THINNEST / 2)
    is_intact = is_bond.all(axis=1) & np.isfinite(traces[:, 0]).all(axis=1)
    return JoinedFrames(traces, was_split, np.asarray(is_intact))


def image_shifts(traces: Sequence[_Points], cell: Cell) -> NDArray[np.float64]:
    """For each whole chain, the lattice translation that puts it closest to the others.

    The first stays where it is. The others follow one by one, the closest to those in place first.
    """
    centres, shifts = np.array([trace.mean(axis=0) for trace in traces]), np.zeros((len(traces), 3))
    offsets = (centres[:, None] - centres).reshape(-1, 3)
    nearest = lattice_shifts(offsets, cell).reshape(len(traces), -1, 3)
    if not nearest.any():
        return shifts

    @cache
    def best_image(chain: int, beside: int) -> tuple[float, int, int, bool]:
        sample = traces[chain][:: len(traces[chain]) // 200 + 1]
        written, image = (
            nearest_distances(sample + shift, traces[beside]).min()
            for shift in (0, nearest[chain, beside])
        )
        return min(written, image), chain, beside, bool(written > max(image, _TOUCHING))

    placed, waiting = [0], set(range(1, len(traces)))
    while waiting:
        _, chain, beside, moves = min(best_image(i, j) for i in waiting for j in placed)
        shifts[chain] = shifts[beside] + moves * nearest[chain, beside]
        placed.append(chain)
        waiting.remove(chain)
    return shifts


def is_still_split(trace: _Points, positions: NDArray[np.int64], cell: Cell | None) -> bool:
    """Whether a chain has jumps across a periodic cell that no lattice translation undoes.

    That is so when frames were rotated after they were wrapped. A jump is too long for its gap, and
    either comparable to the cell, or repeated in the opposite direction where the chain comes back.
    """
    lengths = bond_lengths.lengths(trace)
    limits = np.maximum(bond_lengths.max_distance(np.diff(positions)), _SHORTEST_JUMP)
    jumps = np.flatnonzero(lengths > limits)
    if cell is not None and (lengths[jumps] > 0.6 * np.linalg.norm(cell, axis=1).min()).any():
        return True
    steps = (trace[jumps + 1] - trace[jumps])[np.diff(positions)[jumps] == 1][:50]
    returns = np.linalg.norm(steps[:, None] + steps, axis=2) < 2 * MAX_LINK
    return bool(returns.any())
