import numpy as np
import pytest

from hingescreen import find_hinges, find_states
from tests.data import example_points
from tests.families import solved, turned


@pytest.fixture(scope="module")
def large():
    return np.r_[example_points("3o21_A"), example_points("3o21_B"), example_points("3o21_C")]


@pytest.mark.parametrize("scale", [0.95, 0.98, 1.03, 1.05])
def test_a_uniform_scale_makes_no_hinge_and_changes_no_angle(large, scale):
    a, rigid, bent = solved([large, large, turned(large, 500, 25)])
    assert find_hinges(a, scale * rigid).verdict == "rigid"
    motion = find_hinges(a, scale * bent)
    assert [domain.angle for domain in motion.domains] == pytest.approx([0, 25], abs=0.5)


def test_a_uniform_scale_makes_no_state(large):
    family = solved([large] * 4 + [1.04 * large] * 3)
    assert find_states(family).states.max() == 1
