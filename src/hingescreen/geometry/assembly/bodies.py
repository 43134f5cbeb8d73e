"""Joining the rigid pieces of many chains into the bodies that move as one."""

from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.assembly.moments import (
    COUNT,
    Fits,
    fit_rows,
    moments_by_label,
    relative_motions,
)

NO_BODY = -1

_APART_PER_RMSD = 2.0
"""Bodies are one if they move against each other by less than this many times the RMSD within
their pieces. In validation.assemblies, the halves of haemoglobin's rigid dimer reach 1.5."""
_SLIGHT_TURN, _SLIDE, _LEAST_SLIDE = 3.0, 2.0, 1.5
"""Bodies that turn by fewer degrees than this must move this many times as far, and this many Å:
two copies of a complex in one crystal differ by less."""
_WELL_HELD = 100
"""With fewer residues a body wobbles, and must move farther."""
_TIE = 1e-3
"""Pairs that symmetry makes equally close are joined in one step, which keeps the symmetry."""


class Tolerance(NamedTuple):
    """What counts as no motion."""

    least_move: float
    """In Å, however well the pieces fit."""
    min_angle: float
    min_size: int


class _Bodies(NamedTuple):
    moments: Floats
    fits: Fits
    inner_costs: Floats
    """With each piece fitted by itself, so that one loose join is no excuse for the next."""


def join_pieces(a: Coordinates, b: Coordinates, pieces: Integers, tolerance: Tolerance) -> Integers:
    """The body of each residue, from 0 for the largest, given its piece. The closest join first.

    Residues in no piece, or in a body under ``min_size``, get ``NO_BODY``.
    """
    count = int(pieces.max()) + 1
    moments = moments_by_label(a, b, pieces, count)
    fits, owners = fit_rows(moments), np.arange(count)
    state = _Bodies(moments, fits, fits.costs.copy())
    gaps = np.full((count, count), np.inf)
    p, q = np.triu_indices(count, 1)
    gaps[p, q] = gaps[q, p] = _gaps(state, p, q, tolerance)
    while (least := gaps.min(initial=np.inf)) < 1:
        grown = set()
        for pair in np.argwhere(gaps <= least + _TIE):
            keep, drop = sorted(owners[pair].tolist())
            if keep != drop:
                moments[keep] += moments[drop]
                state.inner_costs[keep] += state.inner_costs[drop]
                owners[owners == drop] = keep
                gaps[drop] = gaps[:, drop] = np.inf
                grown.add(keep)
        alive = np.flatnonzero(owners == np.arange(count))
        changed = np.array([body for body in grown if owners[body] == body])
        for column, values in zip(fits, fit_rows(moments[changed]), strict=True):
            column[changed] = values
        p, q = np.repeat(changed, len(alive)), np.tile(alive, len(changed))
        gaps[p, q] = gaps[q, p] = _gaps(state, p, q, tolerance)
        gaps[changed, changed] = np.inf

    sizes = moments[:, COUNT]
    bodies = np.flatnonzero((owners == np.arange(count)) & (sizes >= tolerance.min_size))
    bodies = bodies[np.lexsort((np.round(fits.costs[bodies] / sizes[bodies], 3), -sizes[bodies]))]
    numbers = np.full(count, NO_BODY)
    numbers[bodies] = np.arange(len(bodies))
    return np.append(numbers[owners], NO_BODY)[pieces]


def _gaps(bodies: _Bodies, p: Integers, q: Integers, tolerance: Tolerance) -> Floats:
    """How far bodies move against each other, in units of the least motion that counts."""
    turns, moves = relative_motions(bodies.moments, bodies.fits, p, q)
    sizes = bodies.moments[:, COUNT]
    squares = bodies.inner_costs / sizes * np.maximum(_WELL_HELD / sizes, 1)
    noise = np.sqrt((squares[p] + squares[q]) / 2)
    least = np.maximum(_APART_PER_RMSD * noise, tolerance.least_move)
    is_slight = turns < max(tolerance.min_angle, _SLIGHT_TURN)
    return moves / np.where(is_slight, np.maximum(_SLIDE * least, _LEAST_SLIDE), least)
