"""Banded local alignment with affine gap penalties (Gotoh 1982).

A gap costs less at a chain break, where residues exist but were not observed.
"""

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Integers
from hingescreen.jit.compiler import inline, kernel
from hingescreen.sequence.batch import Residues, follows_break
from hingescreen.sequence.substitution import LETTER, UNIT

OPEN, EXTEND = 12 * UNIT, UNIT  # BLAST's costs for BLOSUM62.
_OPEN_AT_BREAK, _EXTEND_AT_BREAK = UNIT, 1

_STOP, _MATCH, _SKIP_B, _SKIP_A, _STILL_B, _STILL_A = 0, 1, 2, 3, 4, 8


@kernel
def best_path(
    a: Residues,
    b: Residues,
    scores: NDArray[np.int32],
    by_place: bool,
    first: Integers,
    last: Integers,
) -> tuple[Integers, int]:
    """Each residue's partner in b or -1, and the alignment's score.

    Residue i of a may meet residues ``first[i]`` to ``last[i]`` of b, and neither bound may fall
    as i rises. ``scores`` is read-only, and is indexed by two amino acids or ``by_place`` by i and
    j.
    """
    cells = 0
    for i in range(len(a)):
        cells += last[i] - first[i] + 1
    moves = np.empty(cells, np.uint8)
    # Both hold the row above, with residue j of b at j + 1.
    score, skipping_a = np.zeros(len(b) + 1, np.int64), np.zeros(len(b) + 1, np.int64)
    best = end_i = end_j = end_row = cell = 0
    for i in range(len(a)):
        row, start, stop = np.uint64(i if by_place else a[i] & LETTER), first[i], last[i] + 1
        diagonal, score[np.uint64(start)] = score[np.uint64(start)], 0
        if stop == start + 1 and i and last[i - 1] < start:
            column = np.uint64(start if by_place else b[np.uint64(start)] & LETTER)
            score[np.uint64(stop)] = left = max(diagonal + scores[row, column], 0)
            moves[np.uint64(cell)] = _MATCH * (left > 0)
            if left > best:
                best, end_i, end_j, end_row = left, i, start, cell
            cell += 1
            continue
        open_b, extend_b = _gap_costs(a, i + 1)
        left = skipping_b = 0
        for j in range(start, stop):
            at, (open_a, extend_a) = np.uint64(j + 1), _gap_costs(b, j + 1)
            fresh_a, longer_a = score[at] - open_a, skipping_a[at] - extend_a
            fresh_b, longer_b = left - open_b, skipping_b - extend_b
            skipping_a[at], skipping_b = max(fresh_a, longer_a), max(fresh_b, longer_b)
            match = diagonal + scores[row, np.uint64(j if by_place else b[np.uint64(j)] & LETTER)]
            left = max(max(max(match, 0), skipping_a[at]), skipping_b)
            move = _MATCH + (left != match) * (1 + (left != skipping_b))
            moves[np.uint64(cell + j - start)] = (
                move * (left > 0)
                + _STILL_B * (longer_b > fresh_b)
                + _STILL_A * (longer_a > fresh_a)
            )
            diagonal, score[at] = score[at], left
            if left > best:
                best, end_i, end_j, end_row = left, i, j, cell
        cell += stop - start
    partner = np.empty(len(a), np.int64)
    for i in range(len(a)):
        partner[i] = -1
    i, j, inside_gap = end_i, end_j, _STOP
    while best and i >= 0 and first[i] <= j <= last[i]:
        flags = moves[np.uint64(end_row + j - first[i])]
        move = inside_gap or flags & 3
        if move == _STOP:
            break
        if move == _SKIP_B:
            j, inside_gap = j - 1, _SKIP_B if flags & _STILL_B else _STOP
            continue
        if move == _MATCH:
            partner[i], j = j, j - 1
        else:
            inside_gap = _SKIP_A if flags & _STILL_A else _STOP
        i -= 1
        end_row -= last[i] - first[i] + 1
    return partner, best


@inline
def _gap_costs(amino_acids: Residues, before: int) -> tuple[int, int]:
    if before < len(amino_acids) and follows_break(amino_acids[np.uint64(before)]):
        return _OPEN_AT_BREAK, _EXTEND_AT_BREAK
    return OPEN, EXTEND
