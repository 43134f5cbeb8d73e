"""Local sequence alignment (Gotoh 1982) that knows where a structure has unobserved residues.

One residue on the wrong side of a gap looks like a hinge. So gaps are cheap at chain breaks, and
whatever is doubtful beside a gap is left unmatched.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hingescreen.compiling import inline, kernel
from hingescreen.sequence.batch import Blocks, Letters, follows_break, swap_sides
from hingescreen.sequence.substitution import LETTER, SCORES, UNIT, UNKNOWN

SHORTEST_BLOCK = 4

_OPEN, _EXTEND = 12 * UNIT, UNIT
_OPEN_AT_BREAK, _EXTEND_AT_BREAK = UNIT, 1
_SEED, _SEEDED_SHARE, _BAND_MARGIN = 6, 0.4, 24
_CHANCE, _LEAST_ODDS, _END = 0.07, 11.0, 3
_NEVER = -(10**8)
_STOP, _MATCH, _SKIP_B, _SKIP_A, _STILL_B, _STILL_A = 0, 1, 2, 3, 4, 8


@kernel
def align(a: Letters, b: Letters) -> Blocks:
    """Match two sequences. Blocks end at every break, and swapping a and b swaps the answer."""
    swapped = _sorts_first(b, a)
    if swapped:
        a, b = b, a
    if len(a) == len(b) and _same_run(a, b, 0, 0) == len(a):
        return split_at_breaks(a, b, np.arange(len(a)))
    lowest, highest = _band(a, b)
    blocks = _trim(a, b, split_at_breaks(a, b, _best_path(a, b, lowest, highest)))
    if swapped:
        swap_sides(blocks)
    return blocks


@kernel
def split_at_breaks(a: Letters, b: Letters, partner: NDArray[np.int64]) -> Blocks:
    """The blocks of a matching that gives each residue of a its index in b, or -1."""
    blocks, count = np.empty((len(a), 3), np.int32), 0
    for i in range(len(a)):
        j = partner[i]
        if j < 0:
            continue
        if i and j and partner[i - 1] == j - 1 and not follows_break(a[i] | b[j]):
            blocks[count - 1, 2] += 1
        else:
            blocks[count, 0], blocks[count, 1], blocks[count, 2] = i, j, 1
            count += 1
    return blocks[:count]


@kernel
def count_matches(a: Letters, b: Letters, blocks: Blocks) -> tuple[int, int]:
    """How many residues are matched, and how many of those are known to be identical."""
    matched = identical = 0
    for block in range(len(blocks)):
        matched += blocks[block, 2]
        for step in range(blocks[block, 2]):
            x, y = a[np.uint64(blocks[block, 0] + step)], b[np.uint64(blocks[block, 1] + step)]
            identical += _same(x, y) and x & LETTER != UNKNOWN
    return matched, identical


@kernel
def _band(a: Letters, b: Letters) -> tuple[int, int]:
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
        run = _same_run(a, b, i, j) if j >= 0 else 0
        if run >= _SEED:
            lowest, highest, covered = min(lowest, j - i), max(highest, j - i), covered + run
        i += run if run >= _SEED else 1
    if covered < _SEEDED_SHARE * len(a):
        return -len(a), len(b)
    return max(lowest - _BAND_MARGIN, -len(a)), min(highest + _BAND_MARGIN, len(b))


@kernel
def _best_path(a: Letters, b: Letters, lowest: int, highest: int) -> NDArray[np.int64]:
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


@kernel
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


@kernel
def _trim(a: Letters, b: Letters, blocks: Blocks) -> Blocks:
    """Unmatch residues beside a gap that differ, or that would fit its other side as well."""
    matched, identical = count_matches(a, b, blocks)
    identity = min(max(identical / max(matched, 1), 0.2), 0.9)
    kept, count = np.empty_like(blocks), 0
    for block in range(len(blocks)):
        i, j = blocks[block, 0], blocks[block, 1]
        start, end = 0, blocks[block, 2]
        if block:
            p, q = (
                blocks[block - 1, 0] + blocks[block - 1, 2],
                blocks[block - 1, 1] + blocks[block - 1, 2],
            )
            if _can_slide(a, b, p, q, i, j):
                start = _same_run(a, b, p, q)
        if block + 1 < len(blocks):
            p, q = blocks[block + 1, 0], blocks[block + 1, 1]
            if _can_slide(a, b, i + end, j + end, p, q):
                while end and _same(a[p - 1], b[q - 1]):
                    p, q, end = p - 1, q - 1, end - 1
        start, end, odds = _best_stretch(a[i:], b[j:], start, end, identity)
        if end - start >= SHORTEST_BLOCK and odds >= _LEAST_ODDS * identity**2:
            kept[count, 0], kept[count, 1], kept[count, 2] = i + start, j + start, end - start
            count += 1
    if count:
        _reach_ends(a, b, kept[0], kept[count - 1])
    return kept[:count]


@inline
def _best_stretch(
    a: Letters, b: Letters, start: int, end: int, identity: float
) -> tuple[int, int, float]:
    """The part of a block that is likeliest to be as alike as the whole, and its log odds."""
    same, other = math.log(identity / _CHANCE), math.log((1 - identity) / (1 - _CHANCE))
    best, odds, since = (start, start, 0.0), 0.0, start
    for i in range(start, end):
        odds += same if _same(a[i], b[i]) else other
        if odds <= 0:
            odds, since = 0.0, i + 1
        elif odds > best[2]:
            best = since, i + 1, odds
    return best


@inline
def _reach_ends(a: Letters, b: Letters, first: Blocks, last: Blocks) -> None:
    """Match the last few residues of a chain too if they differ, but follow on without a break."""
    head = min(first[0], first[1])
    for _ in range(head if head <= _END else 0):
        if not follows_break(a[first[0]] | b[first[1]]):
            first[0], first[1], first[2] = first[0] - 1, first[1] - 1, first[2] + 1
    tail = min(len(a) - last[0], len(b) - last[1]) - last[2]
    for _ in range(tail if tail <= _END else 0):
        last[2] += not follows_break(a[last[0] + last[2]] | b[last[1] + last[2]])


@inline
def _can_slide(a: Letters, b: Letters, end_a: int, end_b: int, next_a: int, next_b: int) -> bool:
    """Whether a gap is an insertion in one chain that no break in the other pins down."""
    if (end_a == next_a) == (end_b == next_b):
        return False
    return not follows_break(a[next_a] if end_a == next_a else b[next_b])


@inline
def _gap_costs(letters: Letters, before: int) -> tuple[int, int]:
    if before < len(letters) and follows_break(letters[before]):
        return _OPEN_AT_BREAK, _EXTEND_AT_BREAK
    return _OPEN, _EXTEND


@inline
def _same(x: int, y: int) -> bool:
    return (x ^ y) & LETTER == 0


@inline
def _same_run(a: Letters, b: Letters, i: int, j: int) -> int:
    run, most = 0, min(len(a) - i, len(b) - j)
    while run < most and _same(a[np.uint64(i + run)], b[np.uint64(j + run)]):
        run += 1
    return run


@inline
def _seed_hash(letters: Letters, start: int) -> int:
    word = 0
    for i in range(_SEED):
        word = word << 5 | letters[np.uint64(start + i)] & LETTER
    return word * 2654435761 >> 24


@inline
def _sorts_first(a: Letters, b: Letters) -> bool:
    if len(a) != len(b):
        return len(a) < len(b)
    for i in range(len(a)):
        if a[i] != b[i]:
            return bool(a[i] < b[i])
    return False
