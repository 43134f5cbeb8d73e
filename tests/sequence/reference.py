"""The plain aligner: Gotoh's table cell by cell, whole or in one band around all exact matches."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hingescreen.sequence.batch import Blocks, Residues, follows_break
from hingescreen.sequence.blocks import same_run, split_at_breaks, trim
from hingescreen.sequence.substitution import LETTER, SCORES, UNIT

_OPEN, _EXTEND = 12 * UNIT, UNIT
_OPEN_AT_BREAK, _EXTEND_AT_BREAK = UNIT, 1
_SEED, _SEEDED_SHARE, _BAND_MARGIN = 6, 0.4, 24
_NEVER = -(10**8)
_STOP, _MATCH, _SKIP_B, _SKIP_A, _STILL_B, _STILL_A = 0, 1, 2, 3, 4, 8


def plain_align(a: Residues, b: Residues, banded: bool = False) -> Blocks:
    if (len(b), b.tobytes()) < (len(a), a.tobytes()):
        return plain_align(b, a, banded)[:, [1, 0, 2]].copy()
    if a.tobytes().upper() == b.tobytes().upper():
        return split_at_breaks(a, b, np.arange(len(a)))
    lowest, highest = _band(a, b) if banded else (-len(a), len(b))
    blocks = split_at_breaks(a, b, _best_path(a, b, lowest, highest))
    return blocks[: trim(a, b, blocks)]


@njit
def _band(a: Residues, b: Residues) -> tuple[int, int]:
    """The diagonals j - i worth filling: those near long exact matches, if there are enough."""
    slots = 64
    while slots < 8 * len(b):
        slots *= 2
    first_seen = np.full(slots, -1, np.int32)
    for j in range(len(b) - _SEED, -1, -1):
        first_seen[_seed_hash(b, j) & (slots - 1)] = j
    lowest, highest, covered, i = len(b), -len(a), 0, 0
    while i <= len(a) - _SEED:
        j = first_seen[_seed_hash(a, i) & (slots - 1)]
        run = same_run(a, b, i, j) if j >= 0 else 0
        if run >= _SEED:
            lowest, highest, covered = min(lowest, j - i), max(highest, j - i), covered + run
        i += run if run >= _SEED else 1
    if covered < _SEEDED_SHARE * len(a):
        return -len(a), len(b)
    return max(lowest - _BAND_MARGIN, -len(a)), min(highest + _BAND_MARGIN, len(b))


@njit
def _best_path(a: Residues, b: Residues, lowest: int, highest: int) -> NDArray[np.int64]:
    moves = np.zeros((len(a) + 1, min(highest - lowest + 1, len(b))), np.uint8)
    score, skipping_a = np.zeros(len(b) + 1, np.int32), np.full(len(b) + 1, _NEVER, np.int32)
    open_b, extend_b = np.empty(len(b) + 1, np.int32), np.empty(len(b) + 1, np.int32)
    for j in range(len(b) + 1):
        open_b[j], extend_b[j] = _gap_costs(b, j)
    best = end_i = end_j = 0
    for i in range(1, len(a) + 1):
        first, last = max(1, i + lowest), min(len(b), i + highest)
        opening, extending = _gap_costs(a, i)
        row = a[i - 1] & LETTER
        diagonal, left, skipping_b = score[min(first - 1, len(b))], 0, _NEVER
        for column in range(last - first + 1):
            at = np.uint64(first + column)
            fresh_a, longer_a = score[at] - open_b[at], skipping_a[at] - extend_b[at]
            fresh_b, longer_b = left - opening, skipping_b - extending
            skipping_a[at], skipping_b = max(fresh_a, longer_a), max(fresh_b, longer_b)
            match = diagonal + SCORES[row, b[np.uint64(first + column - 1)] & LETTER]
            left = max(max(match, 0), max(skipping_a[at], skipping_b))
            move = _MATCH if left == match else _SKIP_B if left == skipping_b else _SKIP_A
            moves[np.uint64(i), np.uint64(column)] = (
                move * (left > 0)
                + _STILL_B * (longer_b > fresh_b)
                + _STILL_A * (longer_a > fresh_a)
            )
            diagonal, score[at] = score[at], left
            if left > best:
                best, end_i, end_j = left, i, first + column
    return _trace_back(moves, end_i, end_j, lowest, highest)


@njit
def _trace_back(
    moves: NDArray[np.uint8], i: int, j: int, lowest: int, highest: int
) -> NDArray[np.int64]:
    partner, inside_gap = np.full(len(moves) - 1, -1), _STOP
    while i and j and lowest <= j - i <= highest:
        flags = moves[i, j - max(1, i + lowest)]
        move = inside_gap or flags & 3
        if move == _STOP:
            break
        if move == _MATCH:
            i, j = i - 1, j - 1
            partner[i] = j
        elif move == _SKIP_B:
            j, inside_gap = j - 1, _SKIP_B if flags & _STILL_B else _STOP
        else:
            i, inside_gap = i - 1, _SKIP_A if flags & _STILL_A else _STOP
    return partner


@njit
def _gap_costs(amino_acids: Residues, before: int) -> tuple[int, int]:
    if before < len(amino_acids) and follows_break(amino_acids[before]):
        return _OPEN_AT_BREAK, _EXTEND_AT_BREAK
    return _OPEN, _EXTEND


@njit
def _seed_hash(amino_acids: Residues, start: int) -> int:
    word = 0
    for i in range(_SEED):
        word = word << 5 | amino_acids[np.uint64(start + i)] & LETTER
    return word * 2654435761 >> 24
