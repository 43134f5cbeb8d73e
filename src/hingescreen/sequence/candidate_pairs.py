"""The pairs of chains whose sequences are similar enough to compare, each once and already aligned.

Chains of one sequence and protein are an *entity*, and each pair of entities is aligned only once.
"""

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
from hingescreen.sequence.kmer_index import Index, Thresholds, align_hits, find_hits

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
    low_complexity: Flags


class CandidateSearch(NamedTuple):
    kmers: Index
    thresholds: Thresholds
    queries: bool
    """Whether a pair belongs to its earlier item. Otherwise it belongs to the one with the longer
    sequence, which then need only look at the later part of the index."""
    complete: bool


class Candidates(NamedTuple):
    """Pairs by their chains' numbers in the catalogue, and their alignments by sequence alone."""

    a: Integers
    b: Integers
    alignments: Alignments
    reached: int
    """The item that the search has come to."""


def sequence_candidates(search: CandidateSearch, items: Items, span: range) -> Iterator[Candidates]:
    """The pairs that belong to the items in ``span``, in an order that does not depend on it.

    Low-complexity chains have no amino acids to search by, and are paired with those of their own
    protein.
    """
    n_sequences = len(search.kmers.offsets) - 1
    entities = np.where(items.low_complexity, n_sequences + items.protein, items.sequence)
    by_entity = np.argsort(entities, kind="stable")
    starts = np.r_[0, np.cumsum(np.bincount(entities, minlength=n_sequences))]
    proteins = np.full(n_sequences, -1)
    proteins[items.sequence[~items.low_complexity]] = items.protein[~items.low_complexity]
    for start in range(span.start, span.stop, _ITEMS_AT_ONCE):
        owners = np.arange(start, min(start + _ITEMS_AT_ONCE, span.stop))
        own_entities, places = np.unique(entities[owners], return_inverse=True)
        queries, targets, alignments = _related_entities(search, own_entities, proteins)
        # From pairs of entities to each entity's partners, and from those to each owner's.
        order = np.lexsort((targets, queries))
        ends, rows = select_ranges(starts, targets[order])
        partners, which = by_entity[rows], np.repeat(order, np.diff(ends))
        ends, rows = select_ranges(
            np.r_[np.searchsorted(queries[which], own_entities), len(which)], places
        )
        owners, partners, which = np.repeat(owners, np.diff(ends)), partners[rows], which[rows]
        mine = (partners > owners) | (
            (entities[partners] != entities[owners]) & (not search.queries)
        )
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


def _related_entities(
    search: CandidateSearch, entities: Integers, proteins: Integers
) -> tuple[Integers, Integers, Alignments]:
    """Each entity with itself, and each sequence with those like it that have a protein here."""
    index, sequences = search.kmers, entities[entities < len(proteins)]
    hits = find_hits(
        index, sequences, proteins >= 0, search.thresholds, later_only=not search.queries
    )
    tried = hits.queries != hits.targets
    if not search.complete:
        foreign = np.flatnonzero(proteins[hits.queries] != proteins[hits.targets])
        foreign = foreign[np.argsort(-hits.shared[foreign], kind="stable")]
        tried[foreign[rank_in_group(hits.queries[foreign]) >= MOST_FOREIGN]] = False
    a, b = hits.queries[tried], hits.targets[tried]
    aligned, _, alike = align_hits(index, a, b, search.thresholds)
    parts = [
        select_alignments(aligned.alignments, np.flatnonzero(alike)),
        align_pairs(Sequences(index.offsets, index.amino_acids), sequences, sequences).alignments,
        Alignments(
            np.zeros(len(entities) - len(sequences) + 1, np.int64), np.empty((0, 3), np.int32)
        ),
    ]
    return np.r_[a[alike], entities], np.r_[b[alike], entities], join_alignments(parts)
