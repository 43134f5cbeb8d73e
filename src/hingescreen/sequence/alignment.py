"""Local sequence alignment (Smith-Waterman), allowing for unobserved residues and for circular
permutation.
"""

from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Integers, as_int
from hingescreen.jit.compiler import inline, kernel
from hingescreen.sequence.anchors import band_of
from hingescreen.sequence.batch import (
    Alignments,
    Blocks,
    Residues,
    Sequences,
)
from hingescreen.sequence.blocks import count_matches, same_run, split_at_breaks, trim
from hingescreen.sequence.gotoh import best_path
from hingescreen.sequence.substitution import LETTER, SCORES, UNKNOWN

# A permuted piece must have this many identical residues, and this share of its length besides.
# That is more than a histidine tag has, or the best stretch of two unrelated domains.
_PIECE_IDENTICAL, _PIECE_SHARE = 10, 0.25

SMALLEST_DOMAIN = 30
"""This many residues are more than a tag or a loop."""
_ONE_PROTEIN, _LONGER_LOOPS = 0.9, 200
"""Under that identity, a loop may be this many residues longer for each unit of identity less.
Kinesins of 40 to 60% identity, in ``validation.states``, leave up to 90 residues unmatched."""


class Aligned(NamedTuple):
    """Alignments, with counts of their pairs of residues."""

    alignments: Alignments
    matched: Integers
    identical: Integers
    unknown: Integers
    """Those of the matched in which either residue is unknown."""


class Coverage(NamedTuple):
    """How far alignments reach, and whether their chains are otherwise alike."""

    covered: Integers
    """The matched residues, and for relatives also those left unmatched in loops and ends."""
    differs_by_a_domain: Flags
    """Whether both chains go on at one place, each in its own way: two fusions of one carrier."""


def coverage_of(aligned: Aligned, lengths_a: Integers, lengths_b: Integers) -> Coverage:
    """Doubtful residues beside a gap are left unmatched, and relatives have many gaps.

    So the less identical two chains are, the longer an unmatched stretch must be to be a domain.
    """
    offsets, blocks = aligned.alignments
    pairs = np.repeat(np.arange(len(lengths_a)), np.diff(offsets))
    starts, stops = blocks[:, :2], blocks[:, :2] + blocks[:, 2:]
    first, last = np.diff(pairs, prepend=-1) != 0, np.diff(pairs, append=-1) != 0
    before = (starts - np.where(first[:, np.newaxis], 0, np.roll(stops, 1, axis=0))).min(axis=1)
    after = ((np.c_[lengths_a, lengths_b][pairs] - stops) * last[:, np.newaxis]).min(axis=1)
    identity = aligned.identical / np.maximum(aligned.matched - aligned.unknown, 1)
    divergence = np.maximum(_ONE_PROTEIN - identity, 0)
    differs = np.zeros(len(lengths_a), bool)
    is_domain = np.maximum(before, after) >= SMALLEST_DOMAIN + _LONGER_LOOPS * divergence[pairs]
    differs[pairs[is_domain]] = True
    unmatched = np.bincount(pairs, np.maximum(before, 0) + after, len(lengths_a)).astype(np.int64)
    counts = (divergence > 0) & ~differs
    return Coverage(aligned.matched + counts * np.minimum(unmatched, aligned.matched), differs)


def align_pairs(sequences: Sequences, a: Integers, b: Integers) -> Aligned:
    """Align sequence ``a[i]`` with sequence ``b[i]``."""
    # Arrays that are mapped from disk are read-only, so the kernel is compiled only for those.
    offsets, amino_acids = sequences.offsets.view(), sequences.amino_acids.view()
    offsets.flags.writeable = amino_acids.flags.writeable = False
    ends, (matched, identical, unknown) = np.zeros(len(a) + 1, np.int64), np.zeros((3, len(a)), int)
    a, b = np.array(a, np.int64), np.array(b, np.int64)
    blocks = _align_pairs(offsets, amino_acids, a, b, ends, (matched, identical, unknown))
    return Aligned(Alignments(ends, blocks[: ends[-1]]), matched, identical, unknown)


@kernel
def align(a: Residues, b: Residues) -> Blocks:
    """Match two sequences. Blocks end at every break, and swapping a and b swaps the answer.

    Blocks ascend in a. In b they do too, unless it is a circular permutant of a.
    """
    swapped = _sorts_first(b, a)
    if swapped:
        a, b = b, a
    blocks, count = np.empty((min(len(a), len(b)), 3), np.int32), 0
    start_a, stop_a, start_b, stop_b = 0, len(a), 0, len(b)
    # One loop for the chains and for their leftover ends, since each call would be compiled anew.
    for leftover in range(2):
        part_a, part_b = a[start_a:stop_a], b[start_b:stop_b]
        whole = not leftover and len(a) == len(b) == same_run(a, b, 0, 0)
        if whole:
            partner = np.empty(len(a), np.int64)
            for i in range(len(a)):
                partner[i] = i
        else:
            first, last = band_of(part_a, part_b)
            partner, _ = best_path(part_a, part_b, SCORES, False, first, last)
        found = split_at_breaks(part_a, part_b, partner)
        kept = len(found) if whole else trim(part_a, part_b, found)
        if leftover:
            matched, identical = count_matches(part_a, part_b, found[:kept])
            kept *= identical >= _PIECE_IDENTICAL + _PIECE_SHARE * matched
        for block in range(kept):
            blocks[count, 0], blocks[count, 1] = (
                start_b + found[block, 1],
                start_a + found[block, 0],
            )
            blocks[count, 2], count = found[block, 2], count + 1
        if not kept:
            break
        start_a, stop_a, start_b, stop_b = _leftover_ends(found[:kept], len(a), len(b))
        if min(stop_a - start_a, stop_b - start_b) * (1 - _PIECE_SHARE) < _PIECE_IDENTICAL:
            break
    # The blocks were written with b first, and swapping sorts them.
    for _ in range(1 + swapped):
        swap_sides(blocks[:count])
    return blocks[:count]


@inline
def _leftover_ends(blocks: Blocks, length_a: int, length_b: int) -> tuple[int, int, int, int]:
    """The unmatched start of one chain and end of the other, as a range in a and one in b."""
    head_a, head_b = as_int(blocks[0, 0]), as_int(blocks[0, 1])
    end_a, end_b = blocks[-1, 0] + blocks[-1, 2], blocks[-1, 1] + blocks[-1, 2]
    if min(head_a, length_b - end_b) > min(length_a - end_a, head_b):
        return 0, head_a, end_b, length_b
    return end_a, length_a, 0, head_b


@kernel
def _align_pairs(
    offsets: Integers,
    amino_acids: Residues,
    a: Integers,
    b: Integers,
    ends: Integers,
    counts: tuple[Integers, Integers, Integers],
) -> Blocks:
    matched, identical, unknown = counts
    table = np.empty((len(a), 3), np.int32)
    for pair in range(len(a)):
        first = amino_acids[offsets[a[pair]] : offsets[a[pair] + 1]].copy()
        second = amino_acids[offsets[b[pair]] : offsets[b[pair] + 1]].copy()
        blocks = align(first, second)
        matched[pair], identical[pair] = count_matches(first, second, blocks)
        if identical[pair] < matched[pair]:
            unknown[pair] = _count_unknown(first, second, blocks)
        table, ends[pair + 1] = append_rows(table, ends[pair], blocks), ends[pair] + len(blocks)
    return table


@inline
def _count_unknown(a: Residues, b: Residues, blocks: Blocks) -> int:
    count = 0
    for block in range(len(blocks)):
        i, j = blocks[block, 0], blocks[block, 1]
        for step in range(as_int(blocks[block, 2])):
            x, y = a[np.uint64(i + step)] & LETTER, b[np.uint64(j + step)] & LETTER
            count += (x == UNKNOWN) | (y == UNKNOWN)
    return count


@inline
def _sorts_first(a: Residues, b: Residues) -> bool:
    if len(a) != len(b):
        return len(a) < len(b)
    for i in range(len(a)):
        if a[i] != b[i]:
            return bool(a[i] < b[i])
    return False


@kernel
def append_rows(table: Blocks, count: int, rows: Blocks) -> Blocks:
    """Write ``rows`` after the first ``count`` of ``table``, or of a larger copy of it."""
    if count + len(rows) > len(table):
        full, table = table, np.empty((2 * (count + len(rows)), table.shape[1]), np.int32)
        _copy_rows(table, 0, full[:count])
    _copy_rows(table, count, rows)
    return table


@inline
def swap_sides(blocks: Blocks) -> None:
    """Exchange the two chains of an alignment, and sort its blocks by the new first chain."""
    for block in range(len(blocks)):
        start_b, start_a, length = blocks[block, 0], blocks[block, 1], blocks[block, 2]
        at = block
        while at and blocks[at - 1, 0] > start_a:
            for column in range(3):
                blocks[at, column] = blocks[at - 1, column]
            at -= 1
        blocks[at, 0], blocks[at, 1], blocks[at, 2] = start_a, start_b, length


@inline
def _copy_rows(table: Blocks, at: int, rows: Blocks) -> None:
    for row in range(len(rows)):
        for column in range(table.shape[1]):
            table[at + row, column] = rows[row, column]
