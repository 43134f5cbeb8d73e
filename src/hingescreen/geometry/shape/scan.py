"""The best local alignment of shapes, for one query against 32 targets at a time."""

import math

import numpy as np
from numpy.typing import NDArray

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Integers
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
from hingescreen.geometry.simd.short_lanes import WIDTH, add, fill, greater, load, reduce, store

GAP_OPEN, GAP_EXTEND, MATCH_COST = 48, 6, 6
"""In the units of the scores. The last makes a match between strangers lose on average."""

_PAST_THE_END = -1000


@kernel
def scan(
    queries: Shapes,
    query_offsets: Integers,
    first_targets: Integers,
    targets: Shapes,
    offsets: Integers,
    scores: ShapeScores,
) -> NDArray[np.float32]:
    """The strength of each query against each target from its first on, and 0 before that.

    Targets should be in order of length, since each group of 32 takes as long as its longest.
    """
    n_targets = len(offsets) - 1
    strengths = np.zeros((len(first_targets), n_targets), np.float32)
    best = np.empty((1, WIDTH), np.int16)
    for first in range(0, n_targets, WIDTH):
        last = min(first + WIDTH, n_targets)
        profile = _profile(targets, offsets[first : last + 1], scores)
        rows = _aligned_rows(2 * (len(profile) // N_LETTERS))
        for query in range(len(first_targets)):
            if first_targets[query] >= last:
                continue
            own = queries[query_offsets[query] : query_offsets[query + 1]]
            _best_scores(own, profile, rows, best)
            for target in range(max(first, first_targets[query]), last):
                length = offsets[target + 1] - offsets[target]
                strengths[query, target] = strength(best[0, target - first], len(own), length)
    return strengths


@inline
def strength(score: float, n: int, m: int) -> float:
    """A local alignment's score over the logarithm of the places where it could have been."""
    return score / UNIT / math.log(max(n * m, 2))


@kernel
def _profile(targets: Shapes, offsets: Integers, scores: ShapeScores) -> NDArray[np.int16]:
    """Row ``letter * length + i`` holds the scores of a letter against residue i of each target."""
    length = 0
    for target in range(len(offsets) - 1):
        length = max(length, offsets[target + 1] - offsets[target])
    profile, column = _aligned_rows(N_LETTERS * length), np.empty((3, WIDTH), np.int16)
    for i in range(length):
        for target in range(WIDTH):
            inside = target < len(offsets) - 1 and offsets[target] + i < offsets[target + 1]
            for kind in range(3):
                column[kind, target] = targets[offsets[target] + i, kind] if inside else 0
            column[BIAS, target] = -MATCH_COST - column[BIAS, target] if inside else _PAST_THE_END
        for letter in range(N_LETTERS):
            row, kind = np.uint64(letter * length + i), LOCAL if letter < N_LOCAL else PACKING
            for target in range(WIDTH):
                profile[row, target] = scores[letter, np.uint64(column[kind, target])]
            if kind == LOCAL:
                store(profile, row, add(load(profile, row), load(column, BIAS)))
    return profile


@inline
def _best_scores(
    query: Shapes, profile: NDArray[np.int16], rows: NDArray[np.int16], best: NDArray[np.int16]
) -> None:
    """Gotoh's recurrence. ``rows`` holds, in turn, each residue's score and its score in a gap."""
    length, zero, opening, extending = len(rows) // 2, fill(0), fill(GAP_OPEN), fill(GAP_EXTEND)
    for row in range(len(rows)):
        store(rows, row, zero)
    highest = zero
    for j in range(len(query)):
        local, packing = query[j, LOCAL] * length, query[j, PACKING] * length
        bias, diagonal, along = fill(-query[j, BIAS]), zero, zero
        for i in range(length):
            match = add(add(load(profile, local + i), load(profile, packing + i)), bias)
            across = load(rows, 2 * i + 1)
            score = greater(greater(add(diagonal, match), across), along)
            highest, diagonal = greater(highest, score), load(rows, 2 * i)
            opened = reduce(score, opening)
            store(rows, 2 * i, score)
            store(rows, 2 * i + 1, greater(reduce(across, extending), opened))
            along = greater(reduce(along, extending), opened)
    store(best, 0, highest)


@kernel
def _aligned_rows(count: int) -> NDArray[np.int16]:
    """Rows that each fill one cache line."""
    flat = np.empty((count + 1) * WIDTH, np.int16)
    skip = -np.int64(flat.ctypes.data) % (2 * WIDTH) // 2
    return flat[skip : skip + count * WIDTH].reshape(count, WIDTH)
