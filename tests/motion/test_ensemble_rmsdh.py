from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest

from hingescreen import rmsdh
from hingescreen.motion import ensemble_rmsdh
from hingescreen.motion.ensemble_rmsdh import common_rmsdh
from tests.geometry.reference import bend, move, random_chain, segment_cost


def slow_cost(conformations, reference, weights):
    """The cost of any set of cuts: every conformation's SVD of every fragment, without holes."""

    @cache
    def fragment(start, end):
        total = 0.0
        for weight, points in zip(weights, conformations, strict=True):
            a, b = reference[start:end], points[start:end].astype(float)
            both = ~np.isnan(a + b).any(axis=1)
            total += weight * segment_cost(a[both], b[both]) if both.any() else 0.0
        return total

    return lambda cuts: sum(fragment(*ends) for ends in pairwise((0, *cuts, len(reference))))


def holed_family(seed, m, n, holes):
    rng = np.random.default_rng(seed)
    reference = random_chain(rng, n)
    bent = [move(rng, bend(rng, reference, rng.integers(1, n, 2))) for _ in range(m)]
    conformations = (bent + rng.normal(0, 0.3, (m, n, 3))).astype(np.float32)
    conformations[rng.random((m, n)) < holes] = np.nan
    reference[rng.random(n) < holes / 2] = np.nan
    return conformations, reference, rng.uniform(0.1, 2, m)


@pytest.mark.parametrize(("seed", "holes"), [(0, 0), (1, 0.15), (2, 0.4), (3, 0.8)])
def test_the_common_cuts_are_the_best_of_all_possible_ones(seed, holes):
    conformations, reference, weights = holed_family(seed, 4, 19, holes)
    fit, cost = (
        common_rmsdh(conformations, reference, 3, weights),
        slow_cost(conformations, reference, weights),
    )
    residues = weights @ (~np.isnan(conformations + reference)[..., 0]).sum(axis=1)
    for k in range(4):
        least = min(map(cost, combinations(range(1, 19), k)))
        assert len(set(fit.cuts[k])) == k
        assert cost(fit.cuts[k]) == pytest.approx(least, abs=1e-6)
        assert fit.values[k] ** 2 * residues == pytest.approx(least, abs=1e-6)


def test_the_common_fit_of_one_conformation_is_its_rmsdh():
    conformations, reference, _ = holed_family(4, 1, 120, 0)
    fit, pair = (
        common_rmsdh(conformations, reference, 5, np.ones(1)),
        rmsdh(reference, conformations[0], 5),
    )
    assert fit.cuts == list(pair.cuts)
    np.testing.assert_allclose(fit.values, pair.values, rtol=1e-9)


def test_costing_a_long_chain_in_bands_changes_nothing(monkeypatch):
    conformations, reference, weights = holed_family(5, 3, 70, 0.1)
    whole = common_rmsdh(conformations, reference, 4, weights)
    monkeypatch.setattr(ensemble_rmsdh, "_BAND_CELLS", 70 * 9)
    banded = common_rmsdh(conformations, reference, 4, weights)
    assert banded.cuts == whole.cuts
    assert banded.values.tolist() == whole.values.tolist()
