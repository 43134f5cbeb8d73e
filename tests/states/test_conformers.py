import numpy as np
import pytest

from hingescreen import find_hinges
from hingescreen.motion.profiles import survey
from hingescreen.motion.records import Rules
from hingescreen.states.conformers import gather_conformers, hidden_hinge
from tests.data import example_points
from tests.families import solved, turned
from tests.geometry.reference import segment_cost


def gathered(family):
    conformations = family.astype(np.float32)
    profiles, order, _ = survey(conformations)
    lengths = (~np.isnan(family[..., 0])).sum(axis=1)
    return gather_conformers(conformations, profiles, lengths, order, 0.5)


def test_rigidly_equal_chains_share_a_representative_within_the_stated_rmsd():
    base = example_points("1mld_A")
    family = solved([base, turned(base, 190, 20)] * 10, 0.15)
    leaders, rmsds = gathered(family)
    assert [len(set(leaders[side::2])) for side in (0, 1)] == [1, 1]
    assert leaders[0] != leaders[1]
    exact = [segment_cost(family[i], family[j]) / len(base) for i, j in enumerate(leaders)]
    assert rmsds == pytest.approx(np.sqrt(exact), abs=1e-4)


def test_a_chain_with_holes_does_not_stand_for_one_that_has_more():
    family = solved([example_points("1mld_A")] * 2, 0.1)
    family[0, :40] = family[1, -30:] = np.nan
    assert gathered(family)[0].tolist() == [0, 1]


def test_copies_are_gathered_among_more_conformers_than_are_tried():
    distinct = solved([example_points("1mld_A")] * 200, 0.5)
    leaders, _ = gathered(np.r_[distinct, distinct])
    assert leaders[:200].tolist() == leaders[200:].tolist()
    assert len(set(leaders)) == 200


@pytest.mark.parametrize(("between", "hidden"), [(2, True), (12, False)])
def test_a_hinge_that_the_representatives_lack_is_noticed(between, hidden):
    angles = [0, -3, between, between + 3]
    family = solved([turned(example_points("1mld_A"), 160, angle) for angle in angles], 0.05)
    assert (find_hinges(family[0], family[2]).verdict != "hinge") == hidden
    conformations = family.astype(np.float32)
    rows = hidden_hinge(conformations, survey(conformations), np.array([0, 0, 2, 2]), Rules())
    assert bool(rows) == hidden
    assert not rows or find_hinges(*family[rows]).verdict == "hinge"
