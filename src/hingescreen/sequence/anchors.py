"""Exact-match anchors that narrow the alignment band.

Long identical stretches are found by hashing and chained, as in seed-and-extend aligners. Dynamic
programming is then needed only in the rectangles between them.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Integers
from hingescreen.jit.compiler import inline, kernel
from hingescreen.sequence.batch import Residues, follows_break
from hingescreen.sequence.gotoh import OPEN
from hingescreen.sequence.substitution import LETTER, SCORES

_SEED = 6
_SHORTEST_ANCHOR = 12  # Twice a seed: unrelated sequences share no such stretch.
_MARGIN = 3  # An anchor's ends can match by chance, so the table decides on them.
_MOST_REPEATED = 0.1  # Beyond this share of repeated seeds, an anchor may join the wrong copies.

_Narrow: TypeAlias = NDArray[np.int32]
_ANCHOR = np.dtype([(name, np.int64) for name in ("a", "b", "length", "total", "previous")])


@kernel
def band_of(a: Residues, b: Residues) -> tuple[Integers, Integers]:
    """The band: for each residue of a, the first and last residue of b that it may be aligned with.

    It is one residue wide along the best-scoring chain of anchors, and fills the rectangles between
    them.
    """
    anchors = np.empty(len(a) // _SEED + 1, _ANCHOR)
    slots = 64
    while slots < 2 * len(b):
        slots *= 2
    places, count = np.zeros(slots, np.int32), 0
    if _place_seeds(b, places, np.empty(len(b), np.int32)) <= _MOST_REPEATED * len(b):
        count = _find_anchors(a, b, places, anchors)
    first, last = np.zeros(len(a), np.int64), np.empty(len(a), np.int64)
    at, row, column = _chain_anchors(anchors, count, len(a), len(b)), len(a), len(b) - 1
    while at >= 0:
        anchor = anchors[at]
        end, shift = anchor.a + anchor.length - 1, anchor.b - anchor.a
        for i in range(end, row):
            last[i] = column
        for i in range(end, min(row + 1, len(a))):
            first[i] = end + shift
        for i in range(anchor.a, end):
            first[i] = last[i] = i + shift
        first[anchor.a] = 0
        at, row, column = anchor.previous, anchor.a, anchor.b
    for i in range(row):
        last[i] = column
    return first, last


@inline
def _place_seeds(amino_acids: Residues, places: _Narrow, seeds: _Narrow) -> int:
    """Fill a hash table with where each seed first ends, and count the seeds that come again."""
    seed = repeated = 0
    for j in range(len(amino_acids)):
        seeds[j] = seed = _push(seed, amino_acids[j])
        if j >= _SEED - 1:
            slot = _slot(seed, len(places))
            earlier = places[slot]
            repeated += seeds[np.uint64(earlier)] == seed
            places[slot] = earlier if earlier else j
    return repeated


@inline
def _find_anchors(a: Residues, b: Residues, places: _Narrow, anchors: NDArray[np.void]) -> int:
    """Fill in exact matches, joined across the substitutions between them, and count them."""
    count = i = shift = 0
    while i <= len(a) - _SEED:
        run = _exact_run(a, b, i, i + shift)
        if run < _SEED:
            seed = 0
            for step in range(_SEED):
                seed = _push(seed, a[np.uint64(i + step)])
            j = max(places[_slot(seed, len(places))] - _SEED + 1, 0)
            run = _exact_run(a, b, i, j)
            if run < _SEED:
                i += 1
                continue
            shift = j - i
        before = anchors[max(count - 1, 0)]
        if (
            count
            and before.b - before.a == shift
            and _needs_no_gap(a, b, before.a + before.length, i, shift)
        ):
            before.length = i + run - before.a
        else:
            anchor, count = anchors[count], count + 1
            anchor.a, anchor.b, anchor.length = i, i + shift, run
        i += run
    return count


@inline
def _chain_anchors(anchors: NDArray[np.void], count: int, length_a: int, length_b: int) -> int:
    """Cut the margins off, link the anchors, and give the last of the heaviest chain, or -1.

    An anchor must outweigh the gaps that lead to it. Leaving one out only costs a larger table.
    """
    best = -1
    for at in range(count):
        anchor = anchors[at]
        anchor.total, anchor.previous = 0, -1
        if anchor.length < _SHORTEST_ANCHOR:
            continue
        head = _MARGIN * (min(anchor.a, anchor.b) > 0)
        tail = _MARGIN * (min(length_a - anchor.a, length_b - anchor.b) > anchor.length)
        anchor.a, anchor.b = anchor.a + head, anchor.b + head
        anchor.length -= head + tail
        for earlier in range(at):
            other = anchors[earlier]
            total = other.total - abs(other.b - other.a - anchor.b + anchor.a)
            if total > anchor.total and other.b + other.length <= anchor.b:
                anchor.total, anchor.previous = total, earlier
        anchor.total += anchor.length
        if best < 0 or anchor.total > anchors[best].total:
            best = at
    return best


@inline
def _needs_no_gap(a: Residues, b: Residues, start: int, stop: int, shift: int) -> bool:
    """Whether substitutions lose less than it would cost to leave the diagonal and come back."""
    loss = 0
    for i in range(start, stop):
        x, y = a[np.uint64(i)], b[np.uint64(i + shift)]
        loss += SCORES[x & LETTER, x & LETTER] - SCORES[x & LETTER, y & LETTER]
        if follows_break(x | y) or loss > 2 * OPEN:
            return False
    return not follows_break(a[stop])


@inline
def _exact_run(a: Residues, b: Residues, i: int, j: int) -> int:
    """How far the amino acids are the same. A break in only one of the chains ends the run."""
    run, most = 0, min(len(a) - i, len(b) - j)
    while run < most and a[np.uint64(i + run)] == b[np.uint64(j + run)]:
        run += 1
    return run


@inline
def _push(seed: int, amino_acid: int) -> int:
    return (seed << 5 | amino_acid & LETTER) & (1 << 5 * _SEED) - 1


@inline
def _slot(seed: int, slots: int) -> np.uint64:
    return np.uint64(seed * 2654435761 >> 24 & slots - 1)
