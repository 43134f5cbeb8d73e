"""Clustering proteins into families of homologues, by single linkage.

Two proteins are linked if they are homologous along most of both. A fragment or a fusion may join
one larger family, and never links two.

Homologues are found in time linear in the residues, much as in Linclust (Steinegger and Söding
2018). The k-mers of all sequences are sorted in a reduced amino acid alphabet, and each is compared
only with its neighbour in that order. Good matches are extended without gaps, and then aligned in a
band.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.jit.compiler import inline, kernel
from hingescreen.sequence.batch import Residues, Sequences, rank_in_group
from hingescreen.sequence.gotoh import best_path
from hingescreen.sequence.greedy_clustering import in_tasks, in_threads
from hingescreen.sequence.substitution import LETTER, SCORES, UNIT, UNKNOWN

_COVERAGE = 0.7  # Over a half, so that a protein of two domains is not linked to both.
_LEAST_SCORE = 90 * UNIT  # Chosen on validation.proteins, as the next is.
_LEAST_PART = 0.4  # A smaller share of a protein does not make a relative of it.
_ROUNDS, _PROTEINS_A_TRY = 10, 8  # Each round, a family tries a seed, and one for each so many.
_PART_ROUNDS = 3


def find_families(sequences: Sequences, n_chains: Integers, threads: int = 1) -> Integers:
    """For each protein, the one of its family that has the most chains."""
    lengths, seeds = np.diff(sequences.offsets), find_seeds(sequences, threads)
    families = np.arange(len(lengths))
    shorter, longer = np.sort([lengths[seeds.a], lengths[seeds.b]], axis=0)
    waiting = np.flatnonzero(shorter >= _COVERAGE * longer)
    for turn in range(_ROUNDS):
        waiting = waiting[families[seeds.a[waiting]] != families[seeds.b[waiting]]]
        # The best seeds between two large families may all lie in one domain, so others get a turn.
        mixed = (seeds.scores[waiting] * 40503 + seeds.shifts[waiting]) * 40503 % 65537
        waiting = waiting[np.lexsort((waiting, mixed * (turn % 2)))]
        ends = families[np.c_[seeds.a[waiting], seeds.b[waiting]]].ravel()
        tries = 1 + np.bincount(families) // _PROTEINS_A_TRY
        chosen = (rank_in_group(ends) < tries[ends]).reshape(-1, 2).any(axis=1)
        tried, waiting = waiting[chosen], waiting[~chosen]
        links = seeds.take(tried[_covers(sequences, seeds.take(tried), longer[tried], threads)])
        families = _connect(families, families[links.a], families[links.b])
    families = _most_populous(families, n_chains)
    return _most_populous(_attach_parts(sequences, seeds, families, n_chains, threads), n_chains)


class Seeds(NamedTuple):
    """The best ungapped match of each pair of sequences that has a good one, the best first."""

    a: Integers
    b: Integers
    shifts: Integers
    """The place in b less the place in a."""
    lengths: Integers
    scores: Integers

    def take(self, which: Integers) -> "Seeds":
        return Seeds(*(column[which] for column in self))


def _attach_parts(
    sequences: Sequences, seeds: Seeds, families: Integers, n_chains: Integers, threads: int
) -> Integers:
    """Let each family join the largest of those larger ones that hold it, or that it holds."""
    lengths, sizes = np.diff(sequences.offsets), np.bincount(families, n_chains, len(families))
    ends = np.array([seeds.a, seeds.b])
    guests, hosts = np.where(sizes[families[seeds.a]] < sizes[families[seeds.b]], ends, ends[::-1])
    fits = sizes[families[guests]] < sizes[families[hosts]]
    shorter, longer = np.sort(lengths[ends], axis=0)
    waiting = np.flatnonzero(fits & (shorter >= _LEAST_PART * longer))
    waiting = waiting[np.argsort(-sizes[families[hosts[waiting]]], kind="stable")]
    joined, holds_host = np.arange(len(families)), np.zeros(len(families), bool)
    for _ in range(_PART_ROUNDS):
        waiting = waiting[joined[families[guests[waiting]]] == families[guests[waiting]]]
        chosen = rank_in_group(families[guests[waiting]]) == 0
        tried, waiting = waiting[chosen], waiting[~chosen]
        tried = tried[_covers(sequences, seeds.take(tried), shorter[tried], threads)]
        joined[families[guests[tried]]] = families[hosts[tried]]
        holds_host[families[guests[tried]]] = lengths[guests[tried]] > lengths[hosts[tried]]
    # A fusion that has joined one of its parts does not bring the other along.
    joined = np.where(holds_host[joined], np.arange(len(joined)), joined)
    return _connect(families, np.arange(len(joined)), joined)


def _covers(sequences: Sequences, seeds: Seeds, lengths: Integers, threads: int) -> Flags:
    """Which seeds lie in an alignment that is no chance and covers most of these lengths."""
    found = np.array([seeds.lengths, seeds.scores]).T
    needed = np.c_[_COVERAGE * lengths, np.full(len(lengths), _LEAST_SCORE)]

    def align(task: Integers) -> None:
        for at in task.tolist():
            found[at] = align_seed(sequences, seeds.a[at], seeds.b[at], seeds.shifts[at])

    in_threads(align, in_tasks(np.flatnonzero((found < needed).any(axis=1)), 32), threads)
    return np.asarray((found >= needed).all(axis=1))


def _connect(labels: Integers, a: Integers, b: Integers) -> Integers:
    """The labels, when label ``a[i]`` and label ``b[i]`` have become one."""
    roots = np.arange(len(labels))
    while (roots[a] != roots[b]).any():
        np.minimum.at(roots, np.maximum(roots[a], roots[b]), np.minimum(roots[a], roots[b]))
        while (roots != roots[roots]).any():
            roots = roots[roots]
    return np.asarray(roots[labels])


def _most_populous(families: Integers, n_chains: Integers) -> Integers:
    order = np.argsort(-n_chains, kind="stable")
    _, first, own = np.unique(families[order], return_index=True, return_inverse=True)
    named = np.empty_like(families)
    named[order] = order[first][own]
    return named


_CLASSES = ("AST", "C", "DN", "EQKRH", "FWY", "G", "ILMV", "P")  # By BLOSUM62's positive scores.
_CLASS = np.zeros(LETTER + 1, np.int64)
for _number, _members in enumerate(_CLASSES):
    _CLASS[[ord(member) & LETTER for member in _members]] = _number

_CLASS_BITS, _WORD, _PLACE_BITS = 3, 10, 32
_PLACE = (1 << _PLACE_BITS) - 1
# An ungapped match ends when its score has fallen so far. A good one is then followed further,
# which often spares it a gapped alignment.
_DROP, _LONG_DROP = 14 * UNIT, 40 * UNIT
_LEAST_SEED_SCORE = 55 * UNIT
_WORDS_A_TASK = 1 << 18
_BAND, _BAND_SHARE = 12, 0.06  # How far gaps may lead from a seed's diagonal: residues, and more.


def find_seeds(sequences: Sequences, threads: int = 1) -> Seeds:
    offsets, amino_acids = sequences
    owners = np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))
    words = np.empty(len(amino_acids), np.int64)
    words = words[: _list_kmers(offsets, amino_acids, words)]
    words.sort()

    def extend(start: int) -> Integers:
        some = words[start : start + _WORDS_A_TASK + 1]
        rows = np.empty((len(some), len(Seeds._fields)), np.int64)
        rows = rows[: _extend_neighbours(offsets, amino_acids, owners, some, rows)]
        return _best_of_each_pair(rows)

    parts = in_threads(extend, range(0, len(words) + 1, _WORDS_A_TASK), threads)
    return Seeds(*_best_of_each_pair(np.concatenate(parts)).T)


def align_seed(sequences: Sequences, a: int, b: int, shift: int) -> tuple[int, int]:
    """The matched residues and the score of the best alignment near a seed's diagonal."""
    first, second = (
        sequences.amino_acids[sequences.offsets[i] : sequences.offsets[i + 1]] for i in (a, b)
    )
    band = _BAND + int(_BAND_SHARE * min(len(first), len(second)))
    columns = np.arange(shift, shift + len(first))
    lowest, highest = (
        np.minimum(np.maximum(columns + side, 0), len(second) - 1) for side in (-band, band)
    )
    partners, score = best_path(first, second, SCORES, False, lowest, highest)
    return int(np.count_nonzero(partners >= 0)), score


def _best_of_each_pair(rows: Integers) -> Integers:
    rows = rows[np.argsort(-Seeds(*rows.T).scores, kind="stable")]
    _, first = np.unique(rows[:, 0] << 32 | rows[:, 1], return_index=True)
    return np.asarray(rows[np.sort(first)])


@kernel
def _list_kmers(offsets: Integers, amino_acids: Residues, words: Integers) -> int:
    """Fill in each k-mer above its place, and count them. None holds an unknown residue."""
    count = 0
    for sequence in range(len(offsets) - 1):
        word = known = 0
        for place in range(offsets[sequence], offsets[sequence + 1]):
            amino_acid = amino_acids[place] & LETTER
            word = (word << _CLASS_BITS | _CLASS[amino_acid]) & (1 << _CLASS_BITS * _WORD) - 1
            known = (known + 1) * (amino_acid != UNKNOWN)
            words[count] = word << _PLACE_BITS | place - _WORD + 1
            count += known >= _WORD
    return count


@kernel
def _extend_neighbours(
    offsets: Integers,
    amino_acids: Residues,
    owners: NDArray[np.int32],
    words: Integers,
    rows: Integers,
) -> int:
    """Fill in a row of ``Seeds`` for each good match of two neighbouring k-mers, and count them."""
    count = 0
    for at in range(len(words) - 1):
        p, q = words[at] & _PLACE, words[at + 1] & _PLACE
        p, q = min(p, q), max(p, q)
        a, b = owners[p], owners[q]
        i, j = p - offsets[a], q - offsets[b]
        room = min(offsets[a + 1] - p, offsets[b + 1] - q)
        for drop in (_DROP, _LONG_DROP):
            ahead, gain = _extend(amino_acids, p, q, 1, room, drop)
            behind, more = _extend(amino_acids, p - 1, q - 1, -1, min(i, j), drop)
            if gain + more < _LEAST_SEED_SCORE:
                break
        if a != b and gain + more >= _LEAST_SEED_SCORE:
            rows[count, 0], rows[count, 1], rows[count, 2] = a, b, j - i
            rows[count, 3], rows[count, 4], count = ahead + behind, gain + more, count + 1
    return count


@inline
def _extend(
    amino_acids: Residues, p: int, q: int, step: int, room: int, drop: int
) -> tuple[int, int]:
    """The length and score of the best ungapped match from two places in one direction."""
    score = best = length = 0
    for taken in range(room):
        x, y = amino_acids[np.uint64(p + step * taken)], amino_acids[np.uint64(q + step * taken)]
        score += SCORES[np.uint64(x & LETTER), np.uint64(y & LETTER)]
        length, best = taken + 1 if score > best else length, max(best, score)
        if score < best - drop:
            break
    return length, best
