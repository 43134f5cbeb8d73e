"""Superposing one chain on another along an alignment, as a few rigid pieces.

The pieces need only be good enough to align on, and are found several times for each pair. So
they come from a coarse RMSDh(k), and the domains of the calls are found afterwards, once.
"""

from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.rmsdh.dynamic_programming import best_cuts
from hingescreen.geometry.rmsdh.segments import prefix_moments
from hingescreen.geometry.superposition import N_MOMENTS, add_point, fit_moments
from hingescreen.jit.compiler import inline, kernel

_SCALE = 3.0
"""The distance in Å at which a residue's *closeness* to its partner is a half."""
_RESIDUES_A_CUT, _MOST_CUTS = 40, 5
_PLACES = 32
"""About how many places along the alignment a coarse cut may have."""
# In residues that fit perfectly. Not fitted, but checked on validation.shape_search.
_BOUNDARY_PRICE, _PIECE_PRICE, _SMALLEST_PIECE = 2.0, 6.0, 20.0
_REFITS = 3


class Matched(NamedTuple):
    """The positions of the matched residues, shape (n, 3)."""

    mobile: Coordinates
    fixed: Coordinates


class Pieces(NamedTuple):
    """Rigid motions that lay parts of the mobile chain on the fixed one."""

    rotations: Floats
    translations: Floats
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
    return Matched(own[:n], other[:n])


@kernel
def find_pieces(matched: Matched) -> Pieces:
    """Take the motions of fragments one by one, for as long as each pays for itself."""
    n, fragments = len(matched.mobile), _coarse_fragments(matched)
    most = len(fragments.closeness)
    _refit(matched, fragments, _SCALE)
    pieces, held, total = _new_pieces(0, n), np.zeros(n), 0.0
    for count in range(1, most + 1):
        best, gain = 0, 0.0
        for fragment in range(most):
            own = _gain(fragments.closeness[fragment], held, _BOUNDARY_PRICE if count > 1 else n)
            best, gain = (fragment, own) if own > gain else (best, gain)
        if count > 1 and gain < _PIECE_PRICE / 2:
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
        if count > 1 and (new_total < total + _PIECE_PRICE or smallest < _SMALLEST_PIECE):
            break
        pieces, total = more, new_total
        for i in range(n):
            held[i] = pieces.closeness[pieces.labels[i], i]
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
    k = min(1 + n // _RESIDUES_A_CUT, _MOST_CUTS, places - 1)
    _, cuts, _ = best_cuts(coarse, places, k, False)
    fragments, fragment = _new_pieces(k + 1, n), 0
    for i in range(n):
        fragment += fragment < k and i == cuts[k, fragment] * step
        fragments.labels[i], fragments.closeness[fragment, i] = fragment, 1.0
    return fragments


@kernel
def _new_pieces(count: int, n: int) -> Pieces:
    motions = np.empty((count, 3, 3)), np.empty((count, 3))
    return Pieces(motions[0], motions[1], np.zeros((count, n)), np.zeros(n, np.int64))


@kernel
def _refit(matched: Matched, pieces: Pieces, scale: float) -> float:
    """Fit each piece to its residues with Geman and McClure's weights. Returns their closeness."""
    mobile, fixed, total = matched.mobile, matched.fixed, 0.0
    for piece in range(len(pieces.closeness)):
        closeness, moments, weight = pieces.closeness[piece], np.zeros(N_MOMENTS), 1e-9
        for i in range(len(mobile)):
            if pieces.labels[i] == piece:
                add_point(moments, fixed, mobile, i, closeness[i] ** 2)
                weight += closeness[i] ** 2
        fit_moments(moments, weight, pieces.rotations[piece], pieces.translations[piece])
        for i in range(len(mobile)):
            square = scale**2
            for axis in range(3):
                square += (_moved(pieces, piece, mobile, i, axis) - fixed[i, axis]) ** 2
            closeness[i] = scale**2 / square
        total += _size(pieces, piece)
    return total


@kernel
def _assign(pieces: Pieces) -> float:
    """Label the residues for the most closeness less the price of boundaries (Viterbi's method)."""
    count, n = pieces.closeness.shape
    totals, leaders = np.zeros(count), np.zeros(n, np.int64)
    switched, highest = np.zeros((count, n)), 0.0
    for i in range(n):
        entry, highest = highest - _BOUNDARY_PRICE, -1.0
        for piece in range(count):
            switched[piece, i] = totals[piece] < entry
            totals[piece] = max(totals[piece], entry) + pieces.closeness[piece, i]
            if totals[piece] > highest:
                highest, leaders[i] = totals[piece], piece
    piece = leaders[n - 1]
    for i in range(n - 1, -1, -1):
        pieces.labels[i] = piece
        piece = leaders[i - 1] if switched[piece, i] else piece
    return highest


@inline
def _gain(closeness: Floats, held: Floats, boundary_price: float) -> float:
    """How much closer a further motion can bring the stretches that it suits best."""
    inside = outside = 0.0
    for i in range(len(held)):
        inside, outside = (
            max(inside, outside - boundary_price) + closeness[i] - held[i],
            max(outside, inside - boundary_price),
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
    value = pieces.translations[piece, axis]
    for other in range(3):
        value += pieces.rotations[piece, axis, other] * points[i, other]
    return float(value)
