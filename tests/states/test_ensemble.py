import numpy as np
import pytest

from hingescreen import HingescreenError, find_hinges
from hingescreen.states.ensemble import find_states
from tests.data import example_points, needs_shared
from tests.families import loop_moved, solved, turned
from validation.labelled_sets import labelled_set
from validation.states import adjusted_rand_index


@pytest.fixture(scope="module")
def base():
    return example_points("1mld_A")


def cuts_of(found, kind="domain"):
    return [hinge.cut for hinge in found.hinges if hinge.kind == kind]


@pytest.mark.parametrize(("m", "noise"), [(1, 0.2), (2, 0.2), (40, 0.3), (300, 0.8)])
def test_a_rigid_protein_has_one_state_and_one_domain(base, m, noise):
    found = find_states(solved([base] * m, noise))
    assert found.states.tolist() == [1] * m
    assert (found.hinges, len(found.domains), found.continuum) == ((), 1, (False,))
    assert found.angles.tolist() == [[0]] * m


def test_floppy_ends_and_loops_make_no_states(base):
    rng = np.random.default_rng(1)
    family = solved([loop_moved(base, 90, 102, rng.normal(0, 4, 3)) for _ in range(40)])
    family[:, -18:] += rng.normal(0, 2, (40, 18, 3)).cumsum(axis=1)
    assert find_states(family).states.max() == 1


@pytest.mark.parametrize("others", [1, 39, 1000])
def test_one_closed_chain_among_open_ones_is_a_state(base, others):
    family = solved([base] * others + [turned(base, 200, 20)])
    family[:, :8] += np.random.default_rng(2).normal(0, 2, (others + 1, 8, 3))
    found = find_states(family)
    assert len(set(found.states[:-1])) == 1
    assert found.states[-1] != found.states[0]
    assert found.differs_by == (None, "domains")
    assert cuts_of(found) == pytest.approx([200], abs=2)
    assert abs(found.angles[-1, 1] - found.angles[0, 1]) == pytest.approx(20, abs=1)


def test_states_are_numbered_by_population_and_measured_from_the_first(base):
    angles = [40] * 3 + [0] * 9 + [20] * 5
    found = find_states(solved([turned(base, 190, angle) for angle in angles]))
    assert found.states.tolist() == [3] * 3 + [1] * 9 + [2] * 5
    assert found.states[list(found.representatives)].tolist() == [1, 2, 3]
    np.testing.assert_allclose(found.angles[:, 1], angles, atol=1)
    assert found.domains[1].angle == found.angles[:, 1].max()
    assert found.domains[1].indices[[0, -1]] == pytest.approx([190, len(base) - 1], abs=2)


def test_hinges_that_different_states_use_are_all_common_hinges(base):
    family = [base] * 4 + [turned(base, 110, 30)] * 3 + [turned(base, 150, 30, (0, 1, 0))] * 2
    found = find_states(solved(family))
    assert cuts_of(found) == pytest.approx([110, 150], abs=2)
    assert found.states.tolist() == [1] * 4 + [2] * 3 + [3] * 2


def test_a_hinge_is_placed_though_every_chain_has_holes(base):
    family = solved([base] * 6 + [turned(base, 200, 35)] * 4)
    for row, start in enumerate([195, 193, 20, 60, 100, 250, 196, 10, 150, 280]):
        family[row, start : start + (9 if 190 < start < 200 else 14)] = np.nan
    family[5, 200:] = np.nan
    found = find_states(family)
    # The sixth lacks the domain that moves, so it fits either state.
    straight, bent = set(found.states[:5]), set(found.states[6:])
    assert (len(straight), len(bent), straight | bent, found.states.max()) == (1, 1, {1, 2}, 2)
    assert cuts_of(found) == pytest.approx([200], abs=2)
    assert np.isnan(found.angles).nonzero() == ([5], [1])


def test_a_loop_that_switches_between_two_places_makes_states(base):
    found = find_states(solved([base] * 12 + [loop_moved(base, 90, 100, (6, 0, 0))] * 7))
    assert found.states.tolist() == [1] * 12 + [2] * 7
    assert found.differs_by == (None, "loops")
    assert (cuts_of(found), len(found.domains)) == ([], 1)
    assert cuts_of(found, "loop") == pytest.approx([90, 100], abs=2)


def test_a_loop_can_split_one_of_two_domain_states(base):
    switched = loop_moved(base, 90, 100, (7, 0, 0))
    found = find_states(solved([base] * 9 + [turned(base, 200, 30)] * 7 + [switched] * 5))
    assert found.states.tolist() == [1] * 9 + [2] * 7 + [3] * 5
    assert found.differs_by == (None, "domains", "loops")


def test_a_chain_that_has_refolded_is_a_state(base):
    refolded = base.copy()
    refolded[190:] = example_points("3hsy_A")[: len(base) - 190]
    found = find_states(solved([base] * 5 + [refolded]))
    assert found.states.tolist() == [1] * 5 + [2]
    assert found.differs_by == (None, "fold")


def test_a_domain_that_only_slides_makes_states(base):
    slid = base + 6.0 * (np.arange(len(base)) >= 190)[:, None] * [1, 0, 0]
    found = find_states(solved([base] * 5 + [slid] * 3))
    assert found.states.tolist() == [1] * 5 + [2] * 3
    assert abs(found.domains[1].shift) == pytest.approx(6, abs=0.3)


@pytest.mark.parametrize("m", [8, 30, 200])
def test_chains_along_a_continuum_are_one_state_that_is_measured_from_an_end(base, m):
    angles = np.linspace(0, 70, m)
    found = find_states(solved([turned(base, 190, angle) for angle in angles]))
    assert (found.states.max(), found.continuum) == (1, (True,))
    assert cuts_of(found) == pytest.approx([190], abs=2)
    np.testing.assert_allclose(found.angles[:, 1], abs(angles - angles[found.reference]), atol=1.5)
    assert found.angles.max() > 68


@pytest.mark.parametrize(("m", "seed"), [(4000, 3), (200, 8)])
def test_a_domain_that_only_wobbles_makes_no_states(base, m, seed):
    vectors = np.random.default_rng(seed).normal(0, 4, (m, 3))
    found = find_states(solved([turned(base[:220], 140, 1, axis) for axis in vectors], 0.4))
    assert found.states.max() == 1


def test_the_order_of_conformations_changes_nothing(base):
    family = solved([turned(base, 190, angle) for angle in [0, 0, 0, 25, 25, 25, 50]])
    order = np.random.default_rng(4).permutation(len(family))
    first, second = find_states(family), find_states(family[order])
    assert second.states.tolist() == first.states[order].tolist()
    assert cuts_of(second) == cuts_of(first)
    np.testing.assert_allclose(second.angles, first.angles[order], atol=1e-6)


def test_a_second_copy_changes_no_hinge_or_angle_and_a_pair_agrees_with_its_ensemble():
    pair = [example_points("adk_open"), example_points("adk_closed")]
    two, three = find_states(pair), find_states([*pair, pair[0] + 5])
    assert (three.states.tolist(), three.hinges) == ([1, 2, 1], two.hinges)
    np.testing.assert_allclose(three.angles[:2], two.angles, atol=1e-3)
    motion = find_hinges(*pair)
    assert cuts_of(two) == cuts_of(motion)
    assert two.angles.max(axis=0) == pytest.approx([d.angle for d in motion.domains], abs=0.1)


def test_opposite_rotations_have_opposite_signs(base):
    angles = np.array([0] * 6 + [20] * 3 + [-20] * 3)
    signed = find_states(solved([turned(base, 190, a) for a in angles])).signed_angles[:, 1]
    np.testing.assert_allclose(signed * np.sign(signed[6]), angles, atol=1)


@pytest.mark.parametrize(("n_states", "expected"), [(None, 2), (1, 1), (2, 2), (3, 3), (99, 3)])
def test_n_states_chooses_the_level_and_a_smaller_change_is_a_substate(base, n_states, expected):
    bent = turned(base, 190, 70)
    shapes = [base] * 8 + [bent] * 5 + [loop_moved(bent, 60, 72, (4, 0, 0))] * 3
    found = find_states(solved(shapes, 0.05), n_states=n_states)
    assert found.states.max() == expected
    assert len(set(zip(found.states, found.substates, strict=True))) == 3


@pytest.mark.parametrize("n_states", [0, 1.5, "two"])
def test_a_bad_number_of_states_is_refused_by_name(base, n_states):
    with pytest.raises(HingescreenError, match="n_states"):
        find_states([base, base], n_states=n_states)


@needs_shared
def test_states_agree_with_labels_from_outside():
    indices = []
    for name in ("abl1", "serca", "cdk2"):
        known = labelled_set(name)
        states, scored = find_states(known.conformations()).states, known.is_labelled
        indices.append(adjusted_rand_index(known.labels[scored], states[scored]))
        assert states.max() <= 8
    assert np.mean(indices) >= 0.7
    for name in ("lysozyme", "trypsin", "ubiquitin"):
        assert find_states(labelled_set(name).conformations()).states.max() == 1


def test_a_turn_under_min_angle_makes_no_state(base):
    family = solved([base] * 3 + [turned(base, 190, 20)] * 2)
    assert find_states(family, min_angle=30).states.max() == 1


def test_conformations_that_share_no_residue_are_one_state(base):
    family = solved([base] * 3)
    family[0, 100:] = family[1, :200] = family[2, :120] = family[2, 123:] = np.nan
    assert find_states(family).states.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("coordinates", "cause"),
    [
        (np.zeros((5, 3)), "shape"),
        (np.zeros((0, 5, 3)), "shape"),
        ([np.zeros((5, 3)), np.zeros((6, 3))], "NaN for missing"),
        (np.full((2, 5, 3), np.inf), "infinite"),
        ([np.zeros((5, 3)), np.full((5, 3), np.nan)], r"coordinates\[1\] has 0 observed"),
    ],
)
def test_bad_coordinates_get_an_error_that_names_the_cause(coordinates, cause):
    with pytest.raises(HingescreenError, match=cause):
        find_states(coordinates)
