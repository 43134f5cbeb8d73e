"""Which proteins are relatives.

Proteins that are homologous along most of both are linked, and a family is all that links connect.
A family that shares only a part with a larger one, as a fragment or a fusion does, may join that
one alone, so that it is no bridge between two.
"""

import numpy as np

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.sequence.batch import Sequences
from hingescreen.sequence.greedy import in_tasks, in_threads
from hingescreen.sequence.relatives import Seeds, align_seed, find_seeds
from hingescreen.sequence.selecting import rank_in_group
from hingescreen.sequence.substitution import UNIT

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
