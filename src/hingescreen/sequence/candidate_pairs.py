"""From related sequences to batches of chain pairs, each pair once and already aligned."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.sequence.alignment import align_pairs
from hingescreen.sequence.batch import (
    Alignments,
    Sequences,
    join_alignments,
    rank_in_group,
    select_alignments,
    select_ranges,
)
from hingescreen.sequence.kmer_index import Index, Likeness, align_hits, find_hits

PAIRS_AT_ONCE = 4000
RESIDUES_AT_ONCE = 1_500_000
MOST_FOREIGN = 32
"""How many sequences of other proteins a sequence tries, unless the search is to be complete.

Thousands of antibodies are each like hundreds of others, so all their pairs grow as a square.
"""
_ITEMS_AT_ONCE = 512


class Items(NamedTuple):
    """The chains among which pairs are sought. These are columns of the catalogue."""

    chain: Integers
    sequence: Integers
    protein: Integers
    length: Integers
    blank: Flags


class CandidateSearch(NamedTuple):
    kmers: Index
    likeness: Likeness
    queries: bool
    """Whether a pair belongs to its earlier item. Otherwise it belongs to the one with the longer
    sequence, which then need only look at the later part of the index."""
    complete: bool


class Candidates(NamedTuple):
    """Pairs by their chains' numbers in the catalogue, and their alignments by letters alone."""

    a: Integers
    b: Integers
    alignments: Alignments
    reached: int
    """The item that the search has come to."""


def sequence_candidates(search: CandidateSearch, items: Items, span: range) -> Iterator[Candidates]:
    """The pairs that belong to the items in ``span``, in an order that does not depend on it.

    Blank chains have no letters to search by, and are paired with those of their own protein.
    """
    n_sequences = len(search.kmers.offsets) - 1
    kinds = np.where(items.blank, n_sequences + items.protein, items.sequence)
    by_kind = np.argsort(kinds, kind="stable")
    starts = np.r_[0, np.cumsum(np.bincount(kinds, minlength=n_sequences))]
    proteins = np.full(n_sequences, -1)
    proteins[items.sequence[~items.blank]] = items.protein[~items.blank]
    for start in range(span.start, span.stop, _ITEMS_AT_ONCE):
        owners = np.arange(start, min(start + _ITEMS_AT_ONCE, span.stop))
        own_kinds, places = np.unique(kinds[owners], return_inverse=True)
        queries, targets, alignments = _related_kinds(search, own_kinds, proteins)
        # From pairs of kinds to each kind's partners, and from those to each owner's.
        order = np.lexsort((targets, queries))
        ends, rows = select_ranges(starts, targets[order])
        partners, which = by_kind[rows], np.repeat(order, np.diff(ends))
        ends, rows = select_ranges(
            np.r_[np.searchsorted(queries[which], own_kinds), len(which)], places
        )
        owners, partners, which = np.repeat(owners, np.diff(ends)), partners[rows], which[rows]
        mine = (partners > owners) | ((kinds[partners] != kinds[owners]) & (not search.queries))
        owners, partners, which = owners[mine], partners[mine], which[mine]
        for some in batches(items.length[owners]):
            a, b = items.chain[owners[some]], items.chain[partners[some]]
            swap = (b < a) & (not search.queries)
            taken = select_alignments(alignments, which[some], swap)
            yield Candidates(
                np.where(swap, b, a), np.where(swap, a, b), taken, int(owners[some][-1])
            )


def batches(lengths: Integers) -> list[slice]:
    """Runs of pairs of these lengths that are small enough to be compared at once."""
    load = np.cumsum(np.maximum(lengths, RESIDUES_AT_ONCE // PAIRS_AT_ONCE)) // RESIDUES_AT_ONCE
    starts = np.flatnonzero(np.diff(load, prepend=-1)).tolist()
    return list(map(slice, starts, [*starts[1:], len(lengths)]))


def _related_kinds(
    search: CandidateSearch, kinds: Integers, proteins: Integers
) -> tuple[Integers, Integers, Alignments]:
    """Each kind with itself, and each sequence with those like it that have a protein here."""
    index, sequences = search.kmers, kinds[kinds < len(proteins)]
    hits = find_hits(
        index, sequences, proteins >= 0, search.likeness, later_only=not search.queries
    )
    tried = hits.queries != hits.targets
    if not search.complete:
        foreign = np.flatnonzero(proteins[hits.queries] != proteins[hits.targets])
        foreign = foreign[np.argsort(-hits.shared[foreign], kind="stable")]
        tried[foreign[rank_in_group(hits.queries[foreign]) >= MOST_FOREIGN]] = False
    a, b = hits.queries[tried], hits.targets[tried]
    aligned, _, alike = align_hits(index, a, b, search.likeness)
    parts = [
        select_alignments(aligned.alignments, np.flatnonzero(alike)),
        align_pairs(Sequences(index.offsets, index.letters), sequences, sequences).alignments,
        Alignments(np.zeros(len(kinds) - len(sequences) + 1, np.int64), np.empty((0, 3), np.int32)),
    ]
    return np.r_[a[alike], kinds], np.r_[b[alike], kinds], join_alignments(parts)
