"""Kernels that list the k-mers of many sequences and count those that two of them share.

The same counts give a cluster's typical sequence: the one whose k-mers are nearest to the
consensus.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Flags, Integers, as_int
from hingescreen.jit.compiler import inline, kernel
from hingescreen.sequence.batch import Residues, follows_break
from hingescreen.sequence.greedy_clustering import in_tasks, in_threads
from hingescreen.sequence.substitution import LETTER, UNKNOWN

HASH_BITS, PLACE_BITS = 31, 32
OWNER_SHIFT = 4

_PLACE = (1 << PLACE_BITS) - 1
_WINDOW = 32  # The residues around a shared k-mer that tell it from a chance one.
_NO_CHANCE = 9  # A run so long needs no surroundings, which a gap nearby would spoil.
_WORDS_WANTED = 24  # A sequence gives up k-mers only as long as it keeps about so many.


class Index(NamedTuple):
    """Sequences, and where their k-mers are. Long sequences give only every few."""

    offsets: Integers
    amino_acids: Residues
    entries: Integers
    """A k-mer's hash in the high bits and its place in ``amino_acids`` in the low ones, sorted."""
    starts: NDArray[np.uint32]
    """The first entry for each value of a hash's leading bits."""
    owners: NDArray[np.int32]
    """The sequence that holds every sixteenth amino acid."""


class KmerQuery(NamedTuple):
    k: int
    min_identity: float
    min_coverage: float
    later_only: bool
    """Whether a query skips the sequences before it."""


@kernel
def list_kmers(
    offsets: Integers, amino_acids: Residues, taken: Flags, k: int, entries: Integers
) -> int:
    """Fill in the entries of the ``taken`` sequences, unsorted, and count them."""
    count = 0
    for sequence in range(len(taken)):
        start, stop = offsets[sequence], offsets[sequence + 1]
        for place in range(start, (stop - k + 1) * taken[sequence], stride(stop - start, k)):
            entries[count] = _hash(amino_acids, place, k) << PLACE_BITS | place
            count += entries[count] >= 0
    return count


@kernel
def vote(
    index: Index,
    queries: Integers,
    wanted: Flags,
    search: KmerQuery,
    votes: Integers,
    hits: Integers,
) -> tuple[int, int]:
    """Find the wanted sequences that share enough k-mers with each query.

    A column of ``hits`` gets the query, the other sequence and about how many k-mers they share.
    Returns how many queries were done before it might have overflowed, and how many hits they have.
    ``votes`` is scratch space, all zero.
    """
    offsets, entries, k, count = index.offsets, index.entries, search.k, 0
    for done in range(len(queries)):
        if count + len(votes) > hits.shape[1]:
            return done, count
        query, first = queries[done], count
        start, length = offsets[query], offsets[query + 1] - offsets[query]
        found, lowest = _look_up(index, start, max(length - k + 1, 0), k), start * search.later_only
        for i in range(found.shape[1]):
            for at in range(found[1, i], found[2, i]):
                place = entries[np.uint64(at)] & _PLACE
                if entries[np.uint64(at)] >> PLACE_BITS != found[0, i] or place < lowest:
                    continue
                owner = as_int(index.owners[np.uint64(place >> OWNER_SHIFT)])
                while offsets[np.uint64(owner + 1)] <= place:
                    owner += 1
                if votes[np.uint64(owner)]:
                    votes[np.uint64(owner)] += 1
                elif wanted[owner] and _surroundings_agree(index, query, i, owner, place, search):
                    votes[owner], hits[1, count], count = 1, owner, count + 1
        voted, count = count, first
        for at in range(first, voted):
            owner = hits[1, at]
            own = offsets[owner + 1] - offsets[owner]
            shared, votes[owner] = votes[owner] * stride(own, k), 0
            expected = search.min_identity ** float(k) * search.min_coverage * min(own, length)
            hits[0, count], hits[1, count], hits[2, count] = query, owner, shared
            count += shared >= expected / 2 - 2 * k
    return len(queries), count


@inline
def stride(length: int, k: int) -> int:
    return max(min(length // _WORDS_WANTED, k - 3), 1)


@kernel
def _look_up(index: Index, start: int, count: int, k: int) -> Integers:
    """Rows of each k-mer's hash, and of the start and stop of the entries that may have it.

    The loops are short and do not branch on what they load, so their cache misses overlap.
    """
    found, width = np.empty((3, count), np.int64), (1 << HASH_BITS) // (len(index.starts) - 1)
    for i in range(count):
        found[0, i] = _hash(index.amino_acids, start + i, k)
        found[1, i] = np.uint32(max(found[0, i], 0)) // np.uint32(width)
    for i in range(count):
        found[1, i], found[2, i] = index.starts[found[1, i]], index.starts[found[1, i] + 1]
    for i in range(count):
        absent = index.entries[found[1, i]] >> PLACE_BITS > found[0, i]
        found[2, i] -= absent * (found[2, i] - found[1, i])
    return found


@inline
def _surroundings_agree(
    index: Index, query: int, at: int, owner: int, other: int, search: KmerQuery
) -> bool:
    offsets, amino_acids, k = index.offsets, index.amino_acids, search.k
    place = offsets[query] + at
    before = min(min((_WINDOW - k) // 2, at), other - offsets[owner])
    after = min(min(_WINDOW - before, offsets[query + 1] - place), offsets[owner + 1] - other)
    same = run = longest = 0
    for i in range(-before, after):
        equal = (
            amino_acids[np.uint64(place + i)] ^ amino_acids[np.uint64(other + i)]
        ) & LETTER == 0
        same, run = same + equal, (run + 1) * equal
        longest = max(longest, run)
    return longest >= _NO_CHANCE or same >= k + 0.6 * search.min_identity * (before + after - k)


@inline
def _hash(amino_acids: Residues, place: int, k: int) -> int:
    """A k-mer's hash, or -1 if it holds an unknown residue."""
    word = 0
    for i in range(k):
        amino_acid = amino_acids[np.uint64(place + i)] & LETTER
        if amino_acid == UNKNOWN:
            return -1
        word = word << 5 | amino_acid
    return word * 0x1E3779B97F4A7C15 >> 32 & (1 << HASH_BITS) - 1


_WORD, _SLOTS = 6, 1 << 17


def typical_sequences(
    index: Index, clusters: Integers, n_chains: Integers, threads: int = 1
) -> tuple[Integers, Integers]:
    """The typical sequence of each cluster, and the cluster's chains.

    A k-mer counts for a sequence if most chains have it, and against it if they do not. So tags,
    fusions, mutations and truncations all lose. A tie goes to fewer breaks, then to fewer residues.
    """
    order = np.argsort(clusters, kind="stable")
    bounds = np.flatnonzero(np.diff(clusters[order], prepend=-1, append=-1))
    scores, weights = np.zeros(len(order), np.int64), n_chains.astype(np.int64)

    def score(task: Integers) -> None:
        counts = np.zeros(_SLOTS, np.int64)
        _score_kmers(index.offsets, index.amino_acids, order, bounds, task, weights, counts, scores)

    in_threads(score, in_tasks(np.flatnonzero(np.diff(bounds) > 1), 1024), threads)
    best = np.lexsort((np.diff(index.offsets), -scores, clusters))[bounds[:-1]]
    return best, np.diff(np.r_[0, np.cumsum(weights[order])][bounds])


@kernel
def _score_kmers(
    offsets: Integers,
    amino_acids: Residues,
    order: Integers,
    bounds: Integers,
    clusters: Integers,
    weights: Integers,
    counts: Integers,
    scores: Integers,
) -> None:
    """Go over each cluster three times: to count its k-mers, to score them, and to clear them."""
    counted_for = np.full(_SLOTS, -1)  # A run of one amino acid must not outvote the other chains.
    for cluster in clusters:
        total = 0
        for step in range(3):
            for at in range(bounds[cluster], bounds[cluster + 1]):
                sequence, word, score, breaks = order[at], 0, 0, 0
                added = (1 - step) * weights[sequence]
                for place in range(offsets[sequence], offsets[sequence + 1]):
                    amino_acid = amino_acids[np.uint64(place)]
                    word = (word << 5 | amino_acid & LETTER) & (1 << 5 * _WORD) - 1
                    slot = np.uint64(word * 2654435761 >> 24 & _SLOTS - 1)
                    counts[slot] += added * (counted_for[slot] != 3 * at + step)
                    counted_for[slot] = 3 * at + step
                    score += 2 * counts[slot] - total
                    breaks += follows_break(amino_acid)
                total += max(added, 0)
                if step == 1:
                    scores[sequence] = (score << 16) - breaks


def kmer_codes(residues: Residues, k: int) -> Integers:
    """The k-mer that starts at each position, as an integer with five bits for each residue."""
    amino_acids, count = (residues & LETTER).astype(np.int64), max(len(residues) - k + 1, 0)
    codes = amino_acids[:count]
    for step in range(1, k):
        codes = codes << 5 | amino_acids[step : step + count]
    return codes
