"""Matching the residues of two chains by sequence, by residue number or by order.

Sequence alone cannot fix the register of a repeat, a low-complexity chain or a circular permutant.
Their alignments are corrected by numbering and local shape. They are rare, so that part is plain
NumPy.
"""

from functools import cache
from itertools import zip_longest

import numpy as np

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.sequence.alignment import align_pairs
from hingescreen.sequence.batch import Alignments, Blocks, Chains, Sequences, select_alignments
from hingescreen.sequence.blocks import SHORTEST_BLOCK, split_at_breaks
from hingescreen.sequence.gotoh import best_path
from hingescreen.sequence.low_complexity import (
    NumberedTrace,
    by_number,
    complexity_of,
    residual_table,
    reverse,
    shape_residuals,
)
from hingescreen.sequence.substitution import LETTER, UNIT, UNKNOWN

METHODS = ("sequence", "number", "order")


def match_pairs(chains: Chains, a: Integers, b: Integers, method: str) -> Alignments:
    """Match chain ``a[i]`` to chain ``b[i]``, by one of ``METHODS``.

    By sequence, each distinct pair of sequences is aligned once. Where amino acids do not fix the
    register, numbering and shape do, so equal sequences need not match residue for residue.
    """
    if method != "sequence":
        parts = [_match_by_place(chains, *pair, method) for pair in zip(a, b, strict=True)]
        blocks = np.concatenate([np.empty((0, 3), np.int32), *parts])
        return Alignments(np.cumsum([0, *map(len, parts)]), blocks)
    kinds = _first_with_same_sequence(chains)
    keys = kinds[a] * len(kinds) + kinds[b]
    _, first, twins = np.unique(keys, return_index=True, return_inverse=True)
    aligned = align_pairs(Sequences(chains.offsets, chains.amino_acids), a[first], b[first])
    return correct_registers(chains, a, b, select_alignments(aligned.alignments, twins))


def _first_with_same_sequence(chains: Chains) -> Integers:
    text, ends = chains.amino_acids.tobytes(), chains.offsets.tolist()
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(text[ends[i] : ends[i + 1]], i) for i in range(len(ends) - 1)])


def _match_by_place(chains: Chains, a: int, b: int, method: str) -> Blocks:
    first, second = (
        NumberedTrace.of(chains, a, low_complexity=False),
        NumberedTrace.of(chains, b, low_complexity=False),
    )
    if method == "number":
        partners = by_number(first, second)
    else:
        partners = np.arange(len(first)) if len(first) == len(second) else np.full(len(first), -1)
    return split_at_breaks(first.amino_acids, second.amino_acids, partners)


AGREEMENT = 1.0
"""In Å². Two residues with a smaller shape residual have one local shape."""

# Scores of a pair of residues. Equal shapes are worth a unit, which makes a gap costly. Unlike
# shapes cost a little more than leaving both residues out, so the path seldom steps around a hinge.
_SAME_SHAPE, _RESIDUAL_PENALTY, _UNLIKE_SHAPE = UNIT, 1.25 * UNIT, -2.5 * UNIT
_RESIDUAL_PENALTY_IN_REPEATS = (
    2 * UNIT
)  # Repeats differ only where they meet, so little else can decide.
_SAME_NUMBER, _OTHER_LETTER, _FIXED_BY_LETTERS = UNIT / 2, -4 * UNIT, 4 * UNIT

_PLAIN_SHARE = 0.97  # With so much agreement, no other register is sought.
_NEARLY_AS_GOOD = 0.9  # A numbering that explains this share of what shape does is believed.
_LEAST_SURE = 8  # A piece with evidence from fewer residues may be matched by chance.
_DOUBTFUL = 3  # Residues on each side of an insertion, which shape does not place exactly.
_LEAST_MATCHED = 1 / 3  # Of the shorter chain. With less agreeing, shape has not decided.
_LOOSE_ENDS = 10.0  # In Å: how far the ends that a permutation makes may have strayed.


def correct_registers(
    chains: Chains, a: Integers, b: Integers, alignments: Alignments
) -> Alignments:
    """Correct alignments by sequence of chain ``a[i]`` and chain ``b[i]``, where they need it."""
    low_complexity, repetitive = complexity_of(Sequences(chains.offsets, chains.amino_acids))
    doubtful = np.flatnonzero(repetitive[a] | repetitive[b] | _is_permuted(alignments))
    if not len(doubtful):
        return alignments
    trace = cache(lambda chain: NumberedTrace.of(chains, chain, bool(low_complexity[chain])))
    offsets, blocks = alignments
    parts, sizes, done = [], np.diff(offsets), 0
    for pair in doubtful:
        own, repeats = blocks[offsets[pair] : offsets[pair + 1]], repetitive[[a[pair], b[pair]]]
        partners = _settle(trace(a[pair]), trace(b[pair]), own, bool(repeats.any()))
        own = split_at_breaks(trace(a[pair]).amino_acids, trace(b[pair]).amino_acids, partners)
        parts += [blocks[done : offsets[pair]], own]
        sizes[pair], done = len(own), offsets[pair + 1]
    return Alignments(np.r_[0, np.cumsum(sizes)], np.concatenate([*parts, blocks[done:]]))


def match_traces(a: NumberedTrace, b: NumberedTrace, by_sequence: Integers) -> Integers:
    """Each residue's partner in b or -1, given what the amino acids suggest."""
    if _sort_key(b) < _sort_key(a):
        return reverse(match_traces(b, a, reverse(by_sequence, len(b))), len(a))
    low_complexity = a.low_complexity or b.low_complexity
    fixed = (by_sequence >= 0) & a.informative & b.informative[by_sequence]
    pieces = _pieces(a, b, by_sequence)
    if not low_complexity and all(
        _is_sure(fixed[piece]) for piece in pieces if len(piece) >= SHORTEST_BLOCK
    ):
        return by_sequence
    numbered = by_number(a, b)
    if low_complexity:
        plain, likely = numbered, _count(numbered) >= _NEARLY_AS_GOOD * len(a)
    else:
        plain, likely = by_sequence, bool((by_sequence == numbered)[by_sequence >= 0].all())
    if likely and _agreeing(a, b, plain) >= _PLAIN_SHARE * _count(plain):
        return plain
    found = _by_shape(a, b, np.where(fixed, by_sequence, -1))
    if _agreeing(a, b, found) < _LEAST_MATCHED * len(a):
        return (
            plain
            if not low_complexity or np.array_equal(a.numbers, b.numbers)
            else np.full(len(a), -1)
        )
    if not low_complexity:
        return found
    matched = np.flatnonzero(found >= 0)
    shifts, counts = np.unique(b.numbers[found[matched]] - a.numbers[matched], return_counts=True)
    shifted = by_number(a, b, int(shifts[counts.argmax()]))
    # A numbering that counts unobserved residues knows what the shape of a helix does not.
    steps = np.r_[a.steps_at_breaks, b.steps_at_breaks]
    share = _NEARLY_AS_GOOD if len(steps) and (steps != 1).all() else 1
    believed = _agreeing(a, b, shifted) >= share * _agreeing(a, b, found)
    return shifted if believed else found


def _settle(a: NumberedTrace, b: NumberedTrace, blocks: Blocks, repetitive: bool) -> Integers:
    descents = np.flatnonzero(np.diff(blocks[:, 1]) < 0) + 1
    if len(descents) and not (a.low_complexity or b.low_complexity):
        first, second = np.split(blocks, descents[:1])
        if _closes(a, b, first, second) or _closes(a, b, second, first):
            return _as_partners(blocks, len(a))
        weights = [
            (piece[:, 2].sum(), piece[0, int(_sort_key(b) < _sort_key(a))])
            for piece in (first, second)
        ]
        blocks = first if weights[0] > weights[1] else second
    partners = _as_partners(blocks, len(a))
    return match_traces(a, b, partners) if repetitive else partners


def _closes(a: NumberedTrace, b: NumberedTrace, before: Blocks, after: Blocks) -> bool:
    """Whether two pieces lie the same way in both chains, though they are bonded in only one.

    They do in a circular permutant. They do not in two fusions with the partner at opposite ends.
    """
    ends, starts = before[-1, :2] + before[-1, 2] - 1, after[0, :2]
    span_a = np.linalg.norm(a.points[ends[0]] - a.points[starts[0]])
    return bool(abs(span_a - np.linalg.norm(b.points[ends[1]] - b.points[starts[1]])) < _LOOSE_ENDS)


def _by_shape(a: NumberedTrace, b: NumberedTrace, fixed: Integers) -> Integers:
    """Align local shapes, favouring equal numbers and the pairs that are ``fixed`` by sequence."""
    table = residual_table(a, b)
    penalty = (
        _RESIDUAL_PENALTY if a.low_complexity or b.low_complexity else _RESIDUAL_PENALTY_IN_REPEATS
    )
    scores = np.maximum(_SAME_SHAPE - penalty * table, _UNLIKE_SHAPE)
    # Two chains that start at one number may just have been counted from there.
    if a.numbers[0] != b.numbers[0]:
        numbered = _cells(by_number(a, b))
        scores[numbered] += _SAME_NUMBER * (table[numbered] < AGREEMENT)
    scores[_clashes(a, b, np.arange(len(a))[:, np.newaxis], np.arange(len(b)))] += _OTHER_LETTER
    scores[_cells(fixed)] = _FIXED_BY_LETTERS
    whole = np.rint(scores).astype(np.int32)
    whole.flags.writeable = False
    first, last = np.zeros(len(a), np.int64), np.full(len(a), len(b) - 1)
    found, _ = best_path(a.amino_acids, b.amino_acids, whole, True, first, last)
    sure = (table[np.arange(len(a)), found] < AGREEMENT) | (found == fixed)
    return _extend_pieces(
        a, b, found, [piece for piece in _pieces(a, b, found) if _is_sure(sure[piece])]
    )


def _extend_pieces(
    a: NumberedTrace, b: NumberedTrace, found: Integers, pieces: list[Integers]
) -> Integers:
    """Keep these pieces of a matching, and extend each to the nearest chain break or other piece.

    A residue that is bonded to a matched one is matched too, whatever its local shape.
    """
    partners, taken = np.full(len(a), -1), np.array([0, 0])
    for piece, following in zip_longest(pieces, pieces[1:]):
        shift, start, stop = found[piece[0]] - piece[0], piece[0], piece[-1] + 1
        in_a, in_b = a.stretch_around(start), b.stretch_around(start + shift) - shift
        lowest, highest = max(in_a[0], in_b[0]), min(in_a[1], in_b[1])
        if lowest < max(taken[0], taken[1] - shift):
            start += _DOUBTFUL
        else:
            start -= _reach(a, b, np.arange(lowest, start)[::-1], shift)
        if following is not None and highest > min(following[0], found[following[0]] - shift):
            stop -= _DOUBTFUL
        else:
            stop += _reach(a, b, np.arange(stop, highest), shift)
        partners[start:stop] = np.arange(start, stop) + shift
        taken = np.array([0, shift]) + max(stop, piece[-1] + 1)
    return partners


def _reach(a: NumberedTrace, b: NumberedTrace, rows: Integers, shift: int) -> int:
    """How many of these residues to take, so that most of their amino acids agree."""
    return int(np.cumsum([0, *(1 - 3 * _clashes(a, b, rows, rows + shift))]).argmax())


def _clashes(a: NumberedTrace, b: NumberedTrace, rows: Integers, columns: Integers) -> Flags:
    x, y = a.amino_acids[rows] & LETTER, b.amino_acids[columns] & LETTER
    return np.asarray(
        (x != y) & ((x != UNKNOWN) & (not (a.low_complexity or b.low_complexity))) & (y != UNKNOWN)
    )


def _pieces(a: NumberedTrace, b: NumberedTrace, partners: Integers) -> list[Integers]:
    """The residues of a in each run of a matching that has no gap and no break."""
    rows, columns = _cells(partners)
    places = np.c_[columns - rows, a.stretches[rows], b.stretches[columns]]
    ends = np.flatnonzero(np.diff(places, axis=0).any(axis=1)) + 1
    return np.split(rows, ends) if len(rows) else []


def _is_sure(evidence: Flags) -> bool:
    return bool(evidence.sum() >= min(_LEAST_SURE, len(evidence)) >= SHORTEST_BLOCK)


def _cells(partners: Integers) -> tuple[Integers, Integers]:
    return np.flatnonzero(partners >= 0), partners[partners >= 0]


def _is_permuted(alignments: Alignments) -> Flags:
    offsets, blocks = alignments
    permuted = np.zeros(len(offsets) - 1, bool)
    some = np.flatnonzero(np.diff(offsets) > 1)
    permuted[some] = blocks[offsets[some], 1] > blocks[offsets[some + 1] - 1, 1]
    return permuted


def _as_partners(blocks: Blocks, length: int) -> Integers:
    partners = np.full(length, -1)
    for start_a, start_b, size in blocks:
        partners[start_a : start_a + size] = np.arange(start_b, start_b + size)
    return partners


def _sort_key(trace: NumberedTrace) -> tuple[int, int]:
    """An order of chains, the shorter first, so that swapping two swaps the answer."""
    return len(trace), trace.digest


def _count(partners: Integers) -> int:
    return int((partners >= 0).sum())


def _agreeing(a: NumberedTrace, b: NumberedTrace, partners: Integers) -> int:
    return int((shape_residuals(a, b, partners) < AGREEMENT).sum())
