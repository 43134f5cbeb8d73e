"""The k-mer index that finds similar sequences, and the thresholds that they must then reach."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.sequence import kmers
from hingescreen.sequence.alignment import Aligned, Coverage, align_pairs, coverage_of
from hingescreen.sequence.batch import Sequences
from hingescreen.sequence.greedy_clustering import greedy_clusters
from hingescreen.sequence.kmers import Index as Index
from hingescreen.sequence.low_complexity import complexity_of

_ROUNDING = 1e-9


class Thresholds(NamedTuple):
    """The least sequence identity and coverage of two similar sequences."""

    min_identity: float
    min_coverage: float
    """Of the shorter one."""

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Thresholds":
        return cls(float(settings["min_identity"]), float(settings["min_coverage"]))

    @property
    def k(self) -> int:
        """The longest k-mer that sequences so alike are sure to share."""
        return 4 + sum(self.min_identity >= identity for identity in (0.7, 0.85, 0.9))


class Hits(NamedTuple):
    """Pairs of sequences that may be alike, in the order of the queries."""

    queries: Integers
    targets: Integers
    shared: Integers
    """About how many k-mers they have in common."""


def build_index(sequences: Sequences, thresholds: Thresholds, taken: Flags | None = None) -> Index:
    """Index the ``taken`` sequences, or else all but the low-complexity ones."""
    taken = ~complexity_of(sequences).low_complexity if taken is None else taken
    offsets, amino_acids = sequences.offsets.view(), sequences.amino_acids.view()
    offsets.flags.writeable = amino_acids.flags.writeable = False
    # Pages that are never written take no memory.
    entries = np.empty(len(amino_acids) + 1, np.int64)
    count = kmers.list_kmers(offsets, amino_acids, taken, thresholds.k, entries)
    entries[:count].sort()
    entries[count] = np.iinfo(np.int64).max  # So that a look-up may read one past the end.
    bits = min(max(count.bit_length(), 8), 24)
    slots = entries[:count] >> kmers.PLACE_BITS + kmers.HASH_BITS - bits
    starts = np.zeros((1 << bits) + 1, np.uint32)
    np.cumsum(np.bincount(slots, minlength=1 << bits), out=starts[1:])
    samples = np.diff(-(-offsets >> kmers.OWNER_SHIFT))
    owners = np.repeat(np.arange(len(samples), dtype=np.int32), samples)
    return read_only(Index(offsets, amino_acids, entries[: count + 1], starts, owners))


def read_only(index: Index) -> Index:
    """The index as kernels see it when it is mapped from disk, so that they compile only once."""
    for array in index:
        array.flags.writeable = False
    return index


def find_hits(
    index: Index,
    queries: Integers,
    wanted: Flags,
    thresholds: Thresholds,
    *,
    later_only: bool = False,
) -> Hits:
    """The wanted sequences that share enough k-mers with each query, itself among them."""
    identity, coverage = map(float, thresholds)
    search = kmers.KmerQuery(thresholds.k, identity, coverage, later_only)
    votes, room = np.zeros(len(wanted), np.int64), np.empty((3, 2 * len(wanted) + 4096), np.int64)
    queries, parts = np.array(queries, np.int64), [room[:, :0]]
    while len(queries):
        done, count = kmers.vote(index, queries, wanted, search, votes, room)
        parts.append(room[:, :count].copy())
        queries = queries[done:]
    return Hits(*np.concatenate(parts, axis=1))


def align_hits(
    index: Index, a: Integers, b: Integers, thresholds: Thresholds
) -> tuple[Aligned, Coverage, Flags]:
    """The alignments of some pairs of indexed sequences, and which reach the thresholds."""
    aligned = align_pairs(Sequences(index.offsets, index.amino_acids), a, b)
    lengths = lengths_of(index, a), lengths_of(index, b)
    coverage, needed = (
        coverage_of(aligned, *lengths),
        thresholds.min_coverage * np.minimum(*lengths),
    )
    # Unmatched loops count as covered, but never make up for identical residues.
    compared = np.maximum(aligned.matched, needed) - aligned.unknown
    is_identical = aligned.identical >= thresholds.min_identity * compared - _ROUNDING
    return aligned, coverage, is_identical & (coverage.covered >= needed - _ROUNDING)


def lengths_of(index: Index, sequences: Integers) -> Integers:
    return np.asarray(index.offsets[sequences + 1] - index.offsets[sequences])


def cluster(index: Index, thresholds: Thresholds) -> Integers:
    """Greedy clustering in the order of the index. Returns each sequence's cluster centre."""

    def claim(centres: Integers, free: Flags) -> tuple[Integers, Integers]:
        a, b, _ = find_hits(index, centres, free, thresholds, later_only=True)
        *_, alike = align_hits(index, a, b, thresholds)
        return a[alike], b[alike]

    # Neighbours in an index are often alike, so few claim at once.
    size = len(index.offsets) - 1
    return greedy_clusters(np.arange(size), size, claim, at_once=4)
