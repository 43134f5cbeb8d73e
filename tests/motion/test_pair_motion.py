import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hingescreen import find_hinges, match_chains, rmsdh
from hingescreen.errors import InputError
from tests.data import SHARED, example_points, needs_shared
from tests.geometry.reference import bend, move, random_chain
from validation.known_motions import DYNDOM_ANGLES, paper_chain

PROTEIN = example_points("1ldm_A")


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def noisy(rng, points):
    return move(rng, points + rng.normal(0, 0.2, points.shape))


def calls(motion):
    return [(hinge.cut, hinge.kind) for hinge in motion.hinges]


@pytest.mark.parametrize("cuts", [(160,), (60, 250), (40, 150, 280)])
def test_planted_hinges_are_found_with_their_kind(rng, cuts):
    motion = find_hinges(PROTEIN, noisy(rng, bend(rng, PROTEIN, cuts)))
    assert (motion.verdict, len(motion.domains)) == ("hinge", len(cuts) + 1)
    for hinge, cut in zip(motion.hinges, cuts, strict=True):
        assert hinge.kind == "domain"
        assert hinge.earliest - 2 <= cut <= hinge.latest + 2


@pytest.mark.parametrize("degrees", [25, 120, 179])
def test_an_inserted_domain_gives_its_screw_and_joins_both_sides(rng, degrees):
    axis, pivot, b = np.array([0.6, 0, 0.8]), PROTEIN[120], PROTEIN.copy()
    turn = Rotation.from_rotvec(degrees * axis, degrees=True)
    b[120:220] = turn.apply(b[120:220] - pivot) + pivot + 2 * axis
    b = move(rng, b)
    fixed, moving = find_hinges(PROTEIN, b).domains
    assert moving.indices.tolist() == list(range(120, 220))
    assert (moving.angle, moving.shift, fixed.angle) == pytest.approx((degrees, 2, 0), abs=1e-4)
    assert moving.axis == pytest.approx(axis, abs=1e-5)
    assert np.cross(moving.point - pivot, axis) == pytest.approx(0, abs=1e-4)
    assert moving.apply(b[120:220]) == pytest.approx(PROTEIN[120:220], abs=1e-5)


def test_a_loop_and_an_end_are_never_domain_hinges(rng):
    b = PROTEIN.copy()
    b[200:210] += 6
    b[-12:] += 6
    motion = find_hinges(PROTEIN, noisy(rng, b))
    assert (motion.verdict, motion.score) == ("local", 0)
    assert calls(motion) == [(200, "loop"), (210, "loop"), (len(b) - 12, "terminus")]


def test_noise_is_rigid_and_a_random_walk_is_complex(rng):
    assert find_hinges(PROTEIN, noisy(rng, PROTEIN)).verdict == "rigid"
    assert find_hinges(PROTEIN, PROTEIN + rng.normal(0, 0.5, PROTEIN.shape)).verdict == "rigid"
    assert find_hinges(PROTEIN, random_chain(rng, len(PROTEIN))).verdict == "complex"


def test_a_larger_motion_scores_higher(rng):
    bent = (bend(np.random.default_rng(1), PROTEIN, [160], degrees) for degrees in (15, 60))
    small, large = (find_hinges(PROTEIN, noisy(rng, b)).score for b in bent)
    assert 0 < small < large


@pytest.mark.parametrize("rule", ["adaptive", "threshold", "bic"])
def test_swapping_the_chains_gives_the_same_hinges(rule):
    a, b = example_points("adk_open"), example_points("adk_closed")
    there, back = find_hinges(a, b, rule=rule), find_hinges(b, a, rule=rule)
    assert there.verdict == "hinge"
    assert there.hinges == back.hinges
    assert [d.angle for d in there.domains] == pytest.approx([d.angle for d in back.domains])


@pytest.mark.parametrize("rule", ["adaptive", "threshold", "bic"])
def test_any_two_chains_get_a_consistent_account(rng, rule):
    for n in [*range(3, 30), *rng.integers(30, 300, 60)]:
        a = random_chain(rng, n) * rng.choice([1, 1, 1, 0, 30], size=3)
        b = bend(rng, a, rng.integers(1, n, rng.integers(6)), rng.uniform(0, 180))
        motion = find_hinges(a, b + rng.normal(0, rng.choice([0, 0.3, 2]), b.shape), 6, rule=rule)
        cuts = [hinge.cut for hinge in motion.hinges]
        assert cuts == sorted(set(cuts)) and len(cuts) <= 6
        assert all(0 < hinge.earliest <= hinge.cut <= hinge.latest < n for hinge in motion.hinges)
        assert (motion.verdict == "hinge") == any(h.kind == "domain" for h in motion.hinges)


def test_an_unknown_rule_is_refused():
    with pytest.raises(InputError, match="adaptive"):
        find_hinges(PROTEIN, PROTEIN, rule="best")


@needs_shared
@pytest.mark.parametrize("names", DYNDOM_ANGLES)
def test_angles_are_within_five_degrees_of_dyndoms(names):
    match = match_chains(*map(paper_chain, names))
    angles = [domain.angle for domain in find_hinges(match.a, match.b).domains[1:]]
    assert angles == pytest.approx(DYNDOM_ANGLES[names], abs=5)


@needs_shared
def test_the_threshold_rule_chooses_the_papers_k():
    for line in (SHARED / "papers" / "hinges.tsv").read_text().splitlines()[1:]:
        name, *_, k = line.split("\t")[:7]
        a, b = np.hsplit(np.loadtxt(SHARED / "papers" / "matched" / f"{name}.tsv", skiprows=1), 2)
        cuts = tuple(cut for cut, _ in calls(find_hinges(a, b, rule="threshold")))
        assert cuts == rmsdh(a, b, int(k)).cuts[-1]
