"""The best local alignment of two chains, by their letters and by how close their residues lie.

This is Gotoh's recurrence, eight cells of a row at a time. Gaps along a row do not have to be
followed cell by cell: with the price of extending taken out, the best is a running maximum.
"""

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.shape.alphabet import (
    BIAS,
    LOCAL,
    N_LETTERS,
    N_LOCAL,
    PACKING,
    UNIT,
    Shapes,
    ShapeScores,
)
from hingescreen.geometry.shape.scan import GAP_EXTEND, GAP_OPEN, MATCH_COST
from hingescreen.geometry.simd.lanes import (
    WIDTH,
    Lanes,
    bits,
    count_from,
    fill,
    greater,
    greatest,
    lane,
    load,
    mul_add,
    running_greatest,
    shift_in,
    store,
)

_CLOSE = 3.5
"""The distance in Å at which two residues earn half of ``_CLOSENESS``."""
_CLOSENESS = 5.0 * UNIT
_NEVER = -1e9
# What is remembered of each cell, as one byte for eight cells.
_STOP, _SKIP_A, _STILL_A, _SKIP_B, _START_B = range(0, 5 * WIDTH, WIDTH)


@kernel
def profile_of(scores: ShapeScores, shapes: Shapes, points: Coordinates) -> Floats:
    """A row for each letter with its scores against a chain, then three rows of coordinates."""
    profile = np.full((N_LETTERS + 3, len(shapes) + WIDTH), _NEVER)
    for letter in range(N_LETTERS):
        for j in range(len(shapes)):
            if letter < N_LOCAL:
                profile[letter, j] = scores[letter, shapes[j, LOCAL]] - shapes[j, BIAS] - MATCH_COST
            else:
                profile[letter, j] = scores[letter, shapes[j, PACKING]]
    for axis in range(3):
        for j in range(len(shapes)):
            profile[N_LETTERS + axis, j] = points[j, axis]
    return profile


@kernel
def best_path(a: Shapes, moved: Coordinates, profile: Floats) -> tuple[Integers, float]:
    """Each residue's partner in the chain of ``profile``, or -1, and the alignment's score.

    ``moved`` is a as superposed on that chain. If it is empty, letters alone decide.
    """
    n_groups = (profile.shape[1] - 1) // WIDTH
    moves, rows = np.empty((len(a), n_groups), np.int64), np.zeros((2, n_groups * WIDTH))
    # Once closeness counts, long gaps must be cheap: it already says that both sides belong.
    extending = 1.0 if len(moved) else float(GAP_EXTEND)
    best, end_i, end_j = 0.0, -1, -1
    for i in range(len(a)):
        local, packing, bias = a[i, LOCAL], a[i, PACKING], float(a[i, BIAS])
        before, leading, highest = fill(0.0), fill(_NEVER), fill(0.0)
        for group in range(n_groups):
            at = group * WIDTH
            above = load(rows, 0, at)
            match = load(profile, local, at) + load(profile, packing, at) - bias
            if len(moved):
                match = match + _closeness(moved, i, profile, at)
            match, before = match + shift_in(above, before), above
            fresh, longer = above - GAP_OPEN, load(rows, 1, at) - extending
            skipping_a = greater(fresh, longer)
            direct = greater(greater(match, 0.0), skipping_a)
            lifted = mul_add(count_from(at), extending, direct)
            earlier, leading = leading, greater(running_greatest(lifted), lane(leading, WIDTH - 1))
            skipping_b = shift_in(leading, earlier) - count_from(at - 1) * extending - GAP_OPEN
            store(rows, 0, at, greater(direct, skipping_b))
            store(rows, 1, at, skipping_a)
            highest = greater(highest, direct)
            moves[np.uint64(i), np.uint64(group)] = (
                bits(direct <= 0.0) << _STOP
                | bits(skipping_a > match) << _SKIP_A
                | bits(longer > fresh) << _STILL_A
                | bits(skipping_b > direct) << _SKIP_B
                | bits(lifted >= leading) << _START_B
            )
        if greatest(highest) > best:
            best, end_i, end_j = greatest(highest), i, _find(rows, greatest(highest))
    return _trace_back(moves, end_i, end_j), best


@kernel
def _trace_back(moves: Integers, i: int, j: int) -> Integers:
    partner = np.full(len(moves), -1)
    while i >= 0 and j >= 0:
        if _flag(moves, i, j, _SKIP_B):
            j -= 1
            while not _flag(moves, i, j, _START_B):
                j -= 1
        if _flag(moves, i, j, _STOP):
            break
        if _flag(moves, i, j, _SKIP_A):
            while _flag(moves, i, j, _STILL_A) and i:
                i -= 1
        else:
            partner[i], j = j, j - 1
        i -= 1
    return partner


@inline
def _closeness(moved: Coordinates, i: int, profile: Floats, at: int) -> Lanes:
    square = fill(_CLOSE**2)
    for axis in range(3):
        off = load(profile, N_LETTERS + axis, at) - moved[np.uint64(i), axis]
        square = mul_add(off, off, square)
    return _CLOSENESS * _CLOSE**2 / square


@inline
def _find(rows: Floats, value: float) -> int:
    j = 0
    while not bits(load(rows, 0, j) >= value):
        j += WIDTH
    while rows[0, j] < value:
        j += 1
    return j


@inline
def _flag(moves: Integers, i: int, j: int, which: int) -> bool:
    return bool(moves[i, j // WIDTH] >> (which + j % WIDTH) & 1)
