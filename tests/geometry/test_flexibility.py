from itertools import combinations

import numpy as np
import pytest
from scipy.stats import chi2

from hingescreen import flexibility, match_chains
from tests.data import needs_shared
from tests.geometry.reference import bend, random_chain, segment_cost
from validation.known_motions import paper_chain, synthetic_test


def by_definition(a, b, atoms):
    n, total = len(a) // atoms, len(a)
    flexible = [
        (i, j)
        for i, j in combinations(range(0, total + 1, atoms), 2)
        if segment_cost(a[i:j], b[i:j]) / 0.08 > chi2.isf(0.1 / total / (total - 1), 3 * (j - i))
    ]
    minimal = [(i, j) for i, j in flexible if sum(i <= p and q <= j for p, q in flexible) == 1]
    around = [[j - i for i, j in minimal if i <= atoms * r < j] for r in range(n)]
    return [min(lengths, default=total + 1) for lengths in around]


@pytest.mark.parametrize("atoms", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_f_follows_its_definition(seed, atoms):
    rng = np.random.default_rng(seed)
    a = random_chain(rng, 45)
    b = bend(rng, a, [12, 30], 12 * (seed + 1)) + rng.normal(0, 0.25, a.shape)
    expected = by_definition(a, b, atoms)
    assert min(expected) <= 45
    assert flexibility(a, b, atoms=atoms).tolist() == expected


@needs_shared
def test_a_larger_torsion_change_is_placed_more_sharply_and_noise_nowhere():
    (numbers, large), (_, small), (_, none) = map(synthetic_test, (50, 10, 0))
    assert 245 in numbers[large == large.min()] and 245 in numbers[small == small.min()]
    assert large.min() < 30 < small.min()
    assert (none == 3 * len(none) + 1).all()


@needs_shared
def test_the_virus_coat_protein_has_one_sharp_region():
    a, b = paper_chain("2tbv_A"), paper_chain("2tbv_C")
    match = match_chains(a, b)
    sharp = a.numbers[match.index_a][flexibility(match.a, match.b) <= 10]
    assert 270 in sharp and sharp.min() >= 263 and sharp.max() <= 277
