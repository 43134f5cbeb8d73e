import numpy as np
import pytest

from hingescreen.sequence.alignment import align
from hingescreen.sequence.batch import as_letters, pack_sequences
from hingescreen.sequence.kmer_index import Likeness, build_index, find_related, is_alike, read_only

AMINO_ACIDS = list("ACDEFGHIKLMNPQRSTVWY")


@pytest.mark.parametrize("identity", [0.9, 0.7, 0.5])
def test_the_index_finds_what_aligning_everything_finds(identity):
    rng, likeness, sequences = np.random.default_rng(1), Likeness(identity, 0.8), []
    for length in rng.integers(80, 300, 12):
        parent = rng.choice(AMINO_ACIDS, length)
        for rate in rng.uniform(0, 1 - identity, 8):
            child = np.where(rng.random(length) < rate, rng.choice(AMINO_ACIDS, length), parent)
            sequences.append("".join(np.delete(child, np.arange(3) + rng.integers(length - 3))))
    index, n = read_only(build_index(pack_sequences(sequences), likeness)), len(sequences)
    letters, found, expected = list(map(as_letters, sequences)), set(), set()
    for i, a in enumerate(letters):
        related, _ = find_related(
            index, i, i + 1, np.ones(n, bool), likeness, np.zeros(n, np.int32)
        )
        found |= {(i, j) for j in related}
        later = enumerate(letters[i + 1 :], i + 1)
        expected |= {(i, j) for j, b in later if is_alike(a, b, align(a, b), likeness)}
    assert found <= expected
    assert len(found) >= 0.99 * len(expected) > 100
