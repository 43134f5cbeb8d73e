"""Picking from and joining flat arrays of sequences and alignments, with nothing to compile."""

from collections.abc import Sequence

import numpy as np

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.sequence.batch import Alignments, Sequences


def select_alignments(
    alignments: Alignments, which: Integers, swap: Flags | None = None
) -> Alignments:
    """Some of the alignments, with the two chains exchanged where ``swap`` says so."""
    offsets, rows = select_runs(alignments.offsets, which)
    blocks = alignments.blocks[rows]
    if swap is not None and swap.any():
        owners = np.repeat(np.arange(len(which)), np.diff(offsets))
        blocks = np.where(swap[owners, np.newaxis], blocks[:, [1, 0, 2]], blocks)
        blocks = blocks[np.argsort(owners << 32 | blocks[:, 0], kind="stable")]
    return Alignments(offsets, np.ascontiguousarray(blocks))


def join_alignments(parts: Sequence[Alignments]) -> Alignments:
    sizes = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
    blocks = np.concatenate([np.empty((0, 3), np.int32), *(part.blocks for part in parts)])
    return Alignments(np.cumsum(sizes), blocks)


def select_sequences(sequences: Sequences, which: Integers) -> Sequences:
    starts, stops = sequences.offsets[which], sequences.offsets[which + 1]
    text = sequences.letters.data
    letters = bytearray().join(
        text[i:j] for i, j in zip(starts.tolist(), stops.tolist(), strict=True)
    )
    return Sequences(np.r_[0, np.cumsum(stops - starts)], np.frombuffer(letters, np.uint8))


def select_runs(offsets: Integers, which: Integers) -> tuple[Integers, Integers]:
    """The new offsets and the old rows of some runs, where run i starts at row ``offsets[i]``."""
    sizes = offsets[which + 1] - offsets[which]
    ends = np.concatenate([[0], np.cumsum(sizes)])
    return ends, np.arange(ends[-1]) + np.repeat(offsets[which] - ends[:-1], sizes)


def rank_in_group(groups: Integers) -> Integers:
    """How many earlier items are in the same group as each."""
    order, ranks = np.argsort(groups, kind="stable"), np.empty(len(groups), np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks
