"""Turning an alignment into ungapped blocks, without the uncertain residues beside its gaps.

One residue on the wrong side of a gap looks like a hinge, so such residues are left unmatched.
"""

import math

import numpy as np

from hingescreen.geometry.arrays import Integers, as_int
from hingescreen.jit.compiler import inline, kernel
from hingescreen.sequence.batch import Blocks, Residues, follows_break
from hingescreen.sequence.substitution import LETTER, UNKNOWN

SHORTEST_BLOCK = 4

_CHANCE = 0.07  # That two unrelated residues are the same amino acid.
_LEAST_ODDS = 11.0  # In nats: what four identical residues are worth.
_END = 3  # So many residues at a chain's end may differ, as the remains of a tag do.


@kernel
def split_at_breaks(a: Residues, b: Residues, partner: Integers) -> Blocks:
    """The blocks of a matching that gives each residue of a its index in b, or -1."""
    blocks, count, i = np.empty((len(a), 3), np.int32), 0, 0
    while i < len(a):
        j, length = partner[i], 1
        if j >= 0:
            while i + length < len(a) and partner[np.uint64(i + length)] == j + length:
                if follows_break(a[np.uint64(i + length)] | b[np.uint64(j + length)]):
                    break
                length += 1
            blocks[count, 0], blocks[count, 1], blocks[count, 2] = i, j, length
            count += 1
        i += length
    return blocks[:count]


@kernel
def count_matches(a: Residues, b: Residues, blocks: Blocks) -> tuple[int, int]:
    """How many residues are matched, and how many of those are known to be identical."""
    matched = identical = 0
    for block in range(len(blocks)):
        i, j, length = blocks[block, 0], blocks[block, 1], as_int(blocks[block, 2])
        matched += length
        for step in range(length):
            x, y = a[np.uint64(i + step)], b[np.uint64(j + step)]
            identical += same_amino_acid(x, y) & (x & LETTER != UNKNOWN)
    return matched, identical


@kernel
def trim(a: Residues, b: Residues, blocks: Blocks) -> int:
    """Unmatch residues beside a gap that differ, or that would fit its other side as well.

    The blocks that remain are moved to the front, and their number is returned.
    """
    matched, identical = count_matches(a, b, blocks)
    identity = min(max(identical / max(matched, 1), 0.2), 0.9)
    same, other = math.log(identity / _CHANCE), math.log((1 - identity) / (1 - _CHANCE))
    count = end_a = end_b = 0
    for block in range(len(blocks)):
        i, j = as_int(blocks[block, 0]), as_int(blocks[block, 1])
        start, end = 0, as_int(blocks[block, 2])
        if block and _can_slide(a, b, end_a, end_b, i, j):
            start = same_run(a, b, end_a, end_b)
        end_a, end_b = i + end, j + end
        if block + 1 < len(blocks):
            p, q = as_int(blocks[block + 1, 0]), as_int(blocks[block + 1, 1])
            if _can_slide(a, b, end_a, end_b, p, q):
                while end and same_amino_acid(a[p - 1], b[q - 1]):
                    p, q, end = p - 1, q - 1, end - 1
        start, end, odds = _best_stretch(a[i:], b[j:], start, end, same, other)
        if end - start >= SHORTEST_BLOCK and odds >= _LEAST_ODDS * identity * identity:
            blocks[count, 0], blocks[count, 1], blocks[count, 2] = i + start, j + start, end - start
            count += 1
    if count:
        _reach_ends(a, b, blocks[0], blocks[count - 1])
    return count


@inline
def _best_stretch(
    a: Residues, b: Residues, start: int, end: int, same: float, other: float
) -> tuple[int, int, float]:
    """The part of a block with the highest log odds, given those of a match and of a mismatch."""
    best, odds, since, i = (start, start, 0.0), 0.0, start, start
    while i < end:
        run = same_run(a[:end], b, i, i)
        odds, i = odds + run * same, i + run
        if odds > best[2]:
            best = since, i, odds
        odds, i = odds + other, i + 1
        if odds <= 0:
            odds, since = 0.0, i
    return best


@inline
def _reach_ends(a: Residues, b: Residues, first: Blocks, last: Blocks) -> None:
    """Match the last few residues of a chain too if they differ, but follow on without a break."""
    head = min(first[0], first[1])
    for _ in range(head if head <= _END else 0):
        if not follows_break(a[first[0]] | b[first[1]]):
            first[0], first[1], first[2] = first[0] - 1, first[1] - 1, first[2] + 1
    tail = min(len(a) - last[0], len(b) - last[1]) - last[2]
    for _ in range(tail if tail <= _END else 0):
        last[2] += not follows_break(a[last[0] + last[2]] | b[last[1] + last[2]])


@inline
def _can_slide(a: Residues, b: Residues, end_a: int, end_b: int, next_a: int, next_b: int) -> bool:
    """Whether a gap could be shifted along the sequence, as no chain break fixes it."""
    if (end_a == next_a) == (end_b == next_b):
        return False
    return not follows_break(a[next_a] if end_a == next_a else b[next_b])


@inline
def same_amino_acid(x: int, y: int) -> bool:
    return (x ^ y) & LETTER == 0


@inline
def same_run(a: Residues, b: Residues, i: int, j: int) -> int:
    run, most = 0, min(len(a) - i, len(b) - j)
    while run < most and same_amino_acid(a[np.uint64(i + run)], b[np.uint64(j + run)]):
        run += 1
    return run
