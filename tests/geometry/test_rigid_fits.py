from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hingescreen.geometry.rigid_fits import (
    assign_residues,
    empty_fits,
    fit_bodies,
    matched_residues,
    robust_weights,
)
from hingescreen.geometry.sampling import farthest_points


def test_reweighting_recovers_each_bodys_rotation_despite_outliers_and_missing_residues():
    rng = np.random.default_rng(0)
    mobile, labels = rng.normal(0, 10, (80, 3)), np.repeat([0, 1], 40)
    rotations = Rotation.random(2, rng=rng).as_matrix()
    fixed = np.einsum("ipq,iq->ip", rotations[labels], mobile) + 5
    fixed[10:16] += 8
    fixed[50:60] = np.nan
    residues, fits, weights = matched_residues(fixed, mobile), empty_fits(2, 80), np.ones(80)
    fit_bodies(residues, labels, weights, fits)
    assert np.abs(fits.rotations[0] - rotations[0]).max() > 0.01
    for _ in range(4):
        robust_weights(fits.squares, labels, 1.0, weights)
        fit_bodies(residues, labels, weights, fits)
    np.testing.assert_allclose(fits.rotations, rotations, atol=1e-4)
    assert fits.squares[0, 10:16] == pytest.approx(3 * 8**2, rel=1e-3)
    assert not fits.squares[:, 50:60].any()


@pytest.mark.parametrize("penalty", [0.0, 0.3, 5.0])
def test_assigned_labels_are_the_cheapest_of_all(penalty):
    costs, labels = np.random.default_rng(1).random((3, 7)), np.empty(7, np.int64)

    def total(path):
        return costs[path, range(7)].sum() + penalty * np.count_nonzero(np.diff(path))

    lowest = min(map(total, product(range(3), repeat=7)))
    assert assign_residues(costs, penalty, labels) == pytest.approx(lowest)
    assert total(labels) == pytest.approx(lowest)


def test_farthest_points_spread_out_and_skip_near_copies():
    places = np.array([0.0, 1.0, 10.0, 4.0, 10.1, 7.5])

    def distances(item, candidates):
        return np.abs(places[candidates] - places[item])

    assert farthest_points(distances, 6, [0], 3) == [0, 4, 3]
    assert farthest_points(distances, 6, [0, 5], 3) == [0, 5, 3]
    assert farthest_points(distances, 6, [0], 9, min_distance=0.5) == [0, 4, 3, 5, 1]
    assert sorted(farthest_points(distances, 6, [0], 9)) == list(range(6))
