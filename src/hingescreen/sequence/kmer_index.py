"""Finding the sequences that are like one another, through an index of k-mers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.sequence.alignment import align, count_matches
from hingescreen.sequence.batch import Alignments, Blocks, Letters, Sequences, append_rows
from hingescreen.sequence.substitution import LETTER, UNKNOWN

_WINDOW = 32
_OWNER_SHIFT = 4


class Likeness(NamedTuple):
    """What two sequences must share."""

    min_identity: float
    min_coverage: float

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Likeness":
        return cls(float(settings["min_identity"]), float(settings["min_coverage"]))


class Index(NamedTuple):
    offsets: Integers
    letters: Letters
    starts: NDArray[np.uint32]
    """The k-mers of hash h are at ``places[starts[h] : starts[h + 1]]`` of ``letters``."""
    places: NDArray[np.uint32]
    owners: NDArray[np.int32]
    """The sequence that holds every sixteenth letter."""


def build_index(sequences: Sequences, likeness: Likeness) -> Index:
    slots = 1 << min(max(len(sequences.letters).bit_length(), 8), 24)
    starts, places = _sort_kmers(sequences, _kmer_length(likeness.min_identity), slots)
    sampled = np.arange(0, len(sequences.letters), 1 << _OWNER_SHIFT)
    owners = np.searchsorted(sequences.offsets, sampled, side="right") - 1
    return Index(*sequences, starts, places, owners.astype(np.int32))


def read_only(index: Index) -> Index:
    """The index as kernels see it when it is mapped from disk, so that they compile only once."""
    for array in index:
        array.flags.writeable = False
    return index


@kernel
def cluster(index: Index, likeness: Likeness) -> Integers:
    """The centre of each sequence: the first one like it that is not itself like an earlier."""
    n = len(index.offsets) - 1
    centres, free, votes = np.arange(n), np.ones(n, np.bool_), np.zeros(n, np.int32)
    for centre in range(n):
        if free[centre]:
            free[centre] = False
            members, _ = find_related(index, centre, centre, free, likeness, votes)
            for member in members:
                centres[member], free[member] = centre, False
    return centres


@kernel
def find_related(
    index: Index,
    query: int,
    first: int,
    wanted: Flags,
    likeness: Likeness,
    votes: NDArray[np.int32],
) -> tuple[Integers, Alignments]:
    """The wanted sequences from ``first`` on that are like ``query``, and their alignments to it.

    ``votes`` is scratch space, all zero.
    """
    own = index.letters[index.offsets[query] : index.offsets[query + 1]].copy()
    hits = _vote(index, query, first, wanted, likeness, votes)
    related, offsets = np.empty(len(hits), np.int64), np.zeros(len(hits) + 1, np.int64)
    table, count = np.empty((len(hits), 3), np.int32), 0
    for hit in hits:
        other = index.letters[index.offsets[hit] : index.offsets[hit + 1]].copy()
        blocks = align(own, other)
        if is_alike(own, other, blocks, likeness):
            table = append_rows(table, offsets[count], blocks)
            related[count], offsets[count + 1] = hit, offsets[count] + len(blocks)
            count += 1
    return related[:count], Alignments(offsets[: count + 1], table[: offsets[count]])


@kernel
def is_alike(a: Letters, b: Letters, blocks: Blocks, likeness: Likeness) -> bool:
    matched, identical = count_matches(a, b, blocks)
    covers = matched >= likeness.min_coverage * min(len(a), len(b)) - 1e-9
    return covers and identical >= likeness.min_identity * matched - 1e-9


@kernel
def _vote(
    index: Index,
    query: int,
    first: int,
    wanted: Flags,
    likeness: Likeness,
    votes: NDArray[np.int32],
) -> Integers:
    """The sequences that share enough k-mers with the query, in surroundings that agree too."""
    offsets, letters, k = index.offsets, index.letters, _kmer_length(likeness.min_identity)
    voted, count = np.empty(len(votes), np.int64), 0
    for place in range(offsets[query], offsets[query + 1] - k + 1):
        slot = _kmer_slot(letters, place, k, len(index.starts) - 1)
        for at in range(index.starts[slot + 1] - 1, index.starts[slot] - 1, -1):
            other: Any = np.int64(index.places[at])
            if slot < 0 or other < offsets[first]:
                break
            owner: Any = np.int64(index.owners[other >> _OWNER_SHIFT])
            while offsets[owner + 1] <= other:
                owner += 1
            if not wanted[owner]:
                continue
            if votes[owner]:
                votes[owner] += 1
            elif _surroundings_agree(index, place, query, other, owner, likeness.min_identity):
                votes[owner], voted[count], count = 1, owner, count + 1
    kept = 0
    for owner in voted[:count]:
        shorter = min(offsets[owner + 1] - offsets[owner], offsets[query + 1] - offsets[query])
        expected = likeness.min_identity**k * likeness.min_coverage * shorter
        if votes[owner] >= expected / 2 - 2 * k:
            voted[kept], kept = owner, kept + 1
        votes[owner] = 0
    return voted[:kept]


@inline
def _surroundings_agree(
    index: Index, place: int, query: int, other: int, owner: int, min_identity: float
) -> bool:
    offsets, letters, k = index.offsets, index.letters, _kmer_length(min_identity)
    before = min((_WINDOW - k) // 2, place - offsets[query], other - offsets[owner])
    after = min(_WINDOW - before, offsets[query + 1] - place, offsets[owner + 1] - other)
    same = 0
    for i in range(-before, after):
        same += (letters[np.uint64(place + i)] ^ letters[np.uint64(other + i)]) & LETTER == 0
    return same >= k + 0.6 * min_identity * (before + after - k)


@kernel
def _sort_kmers(
    sequences: Sequences, k: int, slots: int
) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    offsets, letters = sequences
    starts = np.zeros(slots + 2, np.uint32)
    places = np.empty(len(letters), np.uint32)
    for filling in (False, True):
        for sequence in range(len(offsets) - 1):
            for place in range(offsets[sequence], offsets[sequence + 1] - k + 1):
                slot = _kmer_slot(letters, place, k, slots)
                if slot >= 0 and filling:
                    places[starts[slot + 1]] = place
                    starts[slot + 1] += 1
                elif slot >= 0:
                    starts[slot + 2] += 1
        for slot in range(0 if filling else slots):
            starts[slot + 2] += starts[slot + 1]
    return starts[: slots + 1], places[: starts[slots]]


@kernel
def _kmer_length(min_identity: float) -> int:
    return 6 if min_identity >= 0.85 else 5 if min_identity >= 0.7 else 4


@inline
def _kmer_slot(letters: Letters, place: int, k: int, slots: int) -> int:
    """A k-mer's hash, or -1 if it holds an unknown residue."""
    word = 0
    for i in range(k):
        letter = letters[np.uint64(place + i)] & LETTER
        if letter == UNKNOWN:
            return -1
        word = word << 5 | letter
    return word * 2654435761 >> 20 & (slots - 1)
