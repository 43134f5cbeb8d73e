import numpy as np
import pytest

from tests.data import example_points
from tests.families import turned
from validation.artefacts import TWOFOLD, has_caution, swapped


@pytest.fixture(scope="module")
def pair():
    closed = example_points("adk_open")
    return closed, swapped(closed, 190, np.random.default_rng(0))


def test_a_domain_whose_place_a_symmetry_mate_takes_is_swapped(pair):
    assert has_caution(*pair, TWOFOLD)


def test_the_mate_may_lie_in_any_unit_cell(pair):
    assert has_caution(pair[0], pair[1] + [800, -37, 400], TWOFOLD)


def test_a_crystal_with_no_mate_in_that_place_shows_no_swap(pair):
    assert not has_caution(pair[0], pair[1] + [30, 0, 0], TWOFOLD)


def test_without_a_cell_a_part_that_has_left_its_core_is_suspect_and_a_hinge_is_not():
    closed = example_points("1mld_A")
    assert has_caution(closed, closed + (np.arange(len(closed)) >= 145)[:, None] * [70, 0, 0], None)
    assert not has_caution(closed, turned(closed, 145, 50), None)
