"""From related sequences to batches of chain pairs, each pair once and already aligned."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hingescreen.compiling import kernel
from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.sequence.batch import Alignments, append_rows, swap_sides
from hingescreen.sequence.kmer_index import Index, Likeness, find_related

PAIRS_AT_ONCE = 4000
RESIDUES_AT_ONCE = 1_500_000


class Candidates(NamedTuple):
    """Pairs by their chains' numbers in the catalogue."""

    a: Integers
    b: Integers
    alignments: Alignments
    reached: int
    """The item that the search has come to."""


def sequence_candidates(
    index: Index,
    likeness: Likeness,
    chains: Integers,
    sequences: Integers,
    span: range,
    *,
    queries: bool,
) -> Iterator[Candidates]:
    """The partners among the items ``chains`` of those in ``span``.

    A pair belongs to the earlier item if these are ``queries``. Otherwise it belongs to the item
    with the longer sequence, which then need only look at the later part of the index.
    """
    n_sequences = len(index.offsets) - 1
    by_sequence = np.argsort(sequences, kind="stable")
    starts = np.r_[0, np.cumsum(np.bincount(sequences, minlength=n_sequences))]
    wanted, votes = np.diff(starts) > 0, np.zeros(n_sequences, np.int32)
    waiting: list[Candidates] = []
    n_pairs = n_residues = 0
    for item in span:
        sequence = int(sequences[item])
        if item == span.start or sequence != sequences[item - 1]:
            first = 0 if queries else sequence
            related, alignments = find_related(index, sequence, first, wanted, likeness, votes)
            order = np.argsort(related)
            sizes = np.diff(starts[np.c_[related, related + 1][order]]).ravel()
            which = np.repeat(order, sizes)
            within = np.arange(len(which)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
            partners = by_sequence[starts[related[which]] + within]
        mine = (partners > item) | ((sequences[partners] != sequence) & (not queries))
        length = int(index.offsets[sequence + 1] - index.offsets[sequence])
        places, step = np.flatnonzero(mine), min(PAIRS_AT_ONCE, RESIDUES_AT_ONCE // length)
        for at in range(0, len(places), step):
            some = places[at : at + step]
            a, b = np.full(len(some), chains[item]), chains[partners[some]]
            swap = (b < a) & (not queries)
            taken = Alignments(*take_alignments(alignments, which[some], swap))
            waiting.append(Candidates(np.where(swap, b, a), np.where(swap, a, b), taken, item))
            n_pairs, n_residues = n_pairs + len(some), n_residues + length * len(some)
            if n_pairs >= PAIRS_AT_ONCE or n_residues >= RESIDUES_AT_ONCE:
                yield _join(waiting)
                waiting, n_pairs, n_residues = [], 0, 0
    if waiting:
        yield _join(waiting)


def batches(lengths: Integers) -> list[slice]:
    """Runs of pairs of these lengths that are small enough to be compared at once."""
    load = np.cumsum(np.maximum(lengths, RESIDUES_AT_ONCE // PAIRS_AT_ONCE)) // RESIDUES_AT_ONCE
    starts = np.flatnonzero(np.diff(load, prepend=-1)).tolist()
    return list(map(slice, starts, [*starts[1:], len(lengths)]))


@kernel
def take_alignments(alignments: Alignments, which: Integers, swap: Flags) -> Alignments:
    """Some of the alignments, with the two chains exchanged where ``swap`` says so."""
    offsets, table = np.zeros(len(which) + 1, np.int64), np.empty((len(which), 3), np.int32)
    for i, source in enumerate(which):
        blocks = alignments.blocks[alignments.offsets[source] : alignments.offsets[source + 1]]
        table, offsets[i + 1] = append_rows(table, offsets[i], blocks), offsets[i] + len(blocks)
        if swap[i]:
            swap_sides(table[offsets[i] : offsets[i + 1]])
    return Alignments(offsets, table[: offsets[-1]])


def _join(parts: list[Candidates]) -> Candidates:
    sizes = np.concatenate([np.diff(part.alignments.offsets) for part in parts])
    blocks = np.concatenate([part.alignments.blocks for part in parts])
    a, b = np.concatenate([part.a for part in parts]), np.concatenate([part.b for part in parts])
    return Candidates(a, b, Alignments(np.r_[0, np.cumsum(sizes)], blocks), parts[-1].reached)
