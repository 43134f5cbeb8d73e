"""Superposing one chain on another along an alignment, as a few rigid pieces.

The pieces need only be good enough to realign on, and are found several times for each pair. So
they come from a coarse RMSDh(k). The domains that are reported are found afterwards, once.
"""

from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.rigid_fits import (
    BodyFits,
    MatchedResidues,
    assign_residues,
    empty_fits,
    fit_bodies,
    matched_residues,
)
from hingescreen.geometry.rmsdh.dynamic_programming import best_cuts
from hingescreen.geometry.rmsdh.segments import prefix_moments
from hingescreen.jit.compiler import inline, kernel

_SCALE = 3.0
"""The distance in Å at which a residue's *closeness* to its partner is a half."""
_RESIDUES_PER_CUT, _MAX_CUTS = 40, 5
_PLACES = 32
"""About how many places along the alignment a coarse cut may have."""
# In residues that fit perfectly. Not fitted, but checked on validation.shape_search.
_BOUNDARY_PENALTY, _PIECE_PENALTY, _SMALLEST_PIECE = 2.0, 6.0, 20.0
_REFITS = 3


class Matched(NamedTuple):
    """The positions of the matched residues, shape (n, 3)."""

    mobile: Coordinates
    fixed: Coordinates
    residues: MatchedResidues


class Pieces(NamedTuple):
    """Rigid motions that superpose parts of the mobile chain on the fixed one."""

    fits: BodyFits
    closeness: Floats
    """``closeness[piece, i]``, from 0 to 1, of matched residue i if it moved with that piece."""
    labels: Integers
    """The piece of each matched residue."""


@kernel
def matched_points(mobile: Coordinates, fixed: Coordinates, partner: Integers) -> Matched:
    own, other, n = np.empty((len(mobile), 3)), np.empty((len(mobile), 3)), 0
    for i in range(len(mobile)):
        if partner[i] >= 0:
            for axis in range(3):
                own[n, axis], other[n, axis] = mobile[i, axis], fixed[partner[i], axis]
            n += 1
    return Matched(own[:n], other[:n], matched_residues(other[:n], own[:n]))


@kernel
def find_pieces(matched: Matched) -> Pieces:
    """Add the fragments' motions one by one, for as long as each gains more than its penalty."""
    n, fragments = len(matched.mobile), _coarse_fragments(matched)
    most = len(fragments.closeness)
    _refit(matched, fragments, _SCALE)
    pieces, so_far, total = _new_pieces(0, n), np.zeros(n), 0.0
    for count in range(1, most + 1):
        best, gain = 0, 0.0
        for fragment in range(most):
            own = _gain(
                fragments.closeness[fragment], so_far, _BOUNDARY_PENALTY if count > 1 else n
            )
            best, gain = (fragment, own) if own > gain else (best, gain)
        if count > 1 and gain < _PIECE_PENALTY / 2:
            break
        more = _new_pieces(count, n)
        for i in range(n):
            for piece in range(count - 1):
                more.closeness[piece, i] = pieces.closeness[piece, i]
            more.closeness[count - 1, i] = fragments.closeness[best, i]
        for _ in range(_REFITS):
            _assign(more)
            _refit(matched, more, _SCALE)
        new_total, smallest = _assign(more), float(n)
        for piece in range(count):
            smallest = min(smallest, _size(more, piece))
        if count > 1 and (new_total < total + _PIECE_PENALTY or smallest < _SMALLEST_PIECE):
            break
        pieces, total = more, new_total
        for i in range(n):
            so_far[i] = pieces.closeness[pieces.labels[i], i]
    return pieces


@kernel
def bend_onto(mobile: Coordinates, partner: Integers, pieces: Pieces) -> Coordinates:
    """The whole chain, moved piece by piece. Unmatched residues go with the matched one before."""
    moved, n_matched = np.empty((len(mobile), 3)), 0
    for i in range(len(mobile)):
        n_matched += partner[i] >= 0
        for axis in range(3):
            moved[i, axis] = _moved(pieces, pieces.labels[max(n_matched - 1, 0)], mobile, i, axis)
    return moved


@kernel
def tm_scores(matched: Matched, pieces: Pieces, length: int) -> tuple[float, float]:
    """TM-scores (Zhang and Skolnick 2004) by ``length``: as one body, and with each piece free.

    The one body starts from each piece in turn. Both are reweighted towards their best score,
    which changes ``pieces``.
    """
    d0 = max(1.24 * max(length - 15, 0) ** (1 / 3) - 1.8, 0.5)
    whole, rigid = _new_pieces(1, len(pieces.labels)), 0.0
    for start in range(len(pieces.closeness)):
        for i in range(len(pieces.labels)):
            whole.closeness[0, i] = pieces.closeness[start, i]
        for _ in range(_REFITS):
            rigid = max(rigid, _refit(matched, whole, d0))
    flexible = rigid
    for _ in range(_REFITS if len(pieces.closeness) > 1 else 0):
        flexible = max(flexible, _refit(matched, pieces, d0))
    return rigid / length, flexible / length


@kernel
def _coarse_fragments(matched: Matched) -> Pieces:
    """The fragments of the best fit whose cuts fall on every few residues."""
    n, prefix = len(matched.mobile), prefix_moments(matched.mobile, matched.fixed)
    step = max(n // _PLACES, 4)
    places = n // step
    coarse = np.empty((len(prefix), places + prefix.shape[1] - n))
    for row in range(len(prefix)):
        for place in range(coarse.shape[1]):
            coarse[row, place] = prefix[row, place * step if place < places else n + place - places]
    k = min(1 + n // _RESIDUES_PER_CUT, _MAX_CUTS, places - 1)
    _, cuts, _ = best_cuts(coarse, places, k, False)
    fragments, fragment = _new_pieces(k + 1, n), 0
    for i in range(n):
        fragment += fragment < k and i == cuts[k, fragment] * step
        fragments.labels[i], fragments.closeness[fragment, i] = fragment, 1.0
    return fragments


@kernel
def _new_pieces(count: int, n: int) -> Pieces:
    return Pieces(empty_fits(count, n), np.zeros((count, n)), np.zeros(n, np.int64))


@kernel
def _refit(matched: Matched, pieces: Pieces, scale: float) -> float:
    """One round of robust fitting. Returns the residues' total closeness in their own pieces."""
    (count, n), total = pieces.closeness.shape, 0.0
    weights = np.empty(n)
    for i in range(n):
        weights[i] = pieces.closeness[pieces.labels[i], i] ** 2  # The Geman-McClure weight.
    fit_bodies(matched.residues, pieces.labels, weights, pieces.fits)
    for piece in range(count):
        for i in range(n):
            pieces.closeness[piece, i] = scale**2 / (scale**2 + pieces.fits.squares[piece, i])
        total += _size(pieces, piece)
    return total


@kernel
def _assign(pieces: Pieces) -> float:
    """Relabel the residues for the most closeness less the boundary penalties, and return that."""
    costs = np.empty_like(pieces.closeness)
    for piece in range(len(costs)):
        for i in range(len(pieces.labels)):
            costs[piece, i] = -pieces.closeness[piece, i]
    return -assign_residues(costs, _BOUNDARY_PENALTY, pieces.labels)


@inline
def _gain(closeness: Floats, so_far: Floats, boundary_penalty: float) -> float:
    """How much closer a further motion can bring the stretches that it suits best."""
    inside = outside = 0.0
    for i in range(len(so_far)):
        inside, outside = (
            max(inside, outside - boundary_penalty) + closeness[i] - so_far[i],
            max(outside, inside - boundary_penalty),
        )
    return max(inside, outside)


@inline
def _size(pieces: Pieces, piece: int) -> float:
    total = 0.0
    for i in range(len(pieces.labels)):
        total += pieces.closeness[piece, i] if pieces.labels[i] == piece else 0.0
    return total


@inline
def _moved(pieces: Pieces, piece: int, points: Coordinates, i: int, axis: int) -> float:
    value = pieces.fits.translations[piece, axis]
    for other in range(3):
        value += pieces.fits.rotations[piece, axis, other] * points[i, other]
    return float(value)
