import numpy as np
import pytest

from hingescreen.sequence.batch import pack_sequences
from hingescreen.sequence.greedy_clustering import greedy_clusters
from hingescreen.sequence.kmer_index import Thresholds, align_hits, build_index, find_hits

AMINO_ACIDS = list("ACDEFGHIKLMNPQRSTVWY")


@pytest.mark.parametrize("identity", [0.9, 0.85, 0.7, 0.5])
def test_the_index_finds_what_aligning_everything_finds(identity):
    rng, thresholds, sequences = np.random.default_rng(1), Thresholds(identity, 0.8), []
    for length in [*(33, 40, 55) * (identity > 0.8), *rng.integers(80, 300, 8)]:
        parent = rng.choice(AMINO_ACIDS, length)
        for rate in rng.uniform(0, 1 - identity, 8):
            child = np.where(rng.random(length) < rate, rng.choice(AMINO_ACIDS, length), parent)
            sequences.append("".join(np.delete(child, np.arange(3) + rng.integers(length - 3))))
    index, n = build_index(pack_sequences(sequences), thresholds), len(sequences)
    hits = find_hits(index, np.arange(n), np.ones(n, bool), thresholds, later_only=True)
    pairs = np.array(np.triu_indices(n, 1))
    expected = set(map(tuple, pairs.T[align_hits(index, *pairs, thresholds)[2]]))
    assert (hits.queries <= hits.targets).all() and len(hits.queries) < pairs.shape[1] / 4
    assert len(expected & set(zip(*hits[:2], strict=True))) >= 0.98 * len(expected) > 50


@pytest.mark.parametrize(("threads", "at_once"), [(1, 1), (1, 64), (3, 8192)])
def test_claims_made_side_by_side_give_the_clusters_of_one_at_a_time(threads, at_once):
    rng, size = np.random.default_rng(0), 1500
    takes, order = rng.random((size, size)) < 0.002, rng.permutation(size)
    expected = np.full(size, -1)
    for item in order:
        if expected[item] < 0:
            expected[item] = item
            expected[takes[item] & (expected < 0)] = item

    def claim(centres, free):
        rows, taken = np.nonzero(takes[centres] & free)
        return centres[rows], taken

    found = greedy_clusters(order, size, claim, threads=threads, at_once=at_once)
    assert np.array_equal(found, expected)
