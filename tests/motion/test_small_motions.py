import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from hingescreen import find_hinges, match_chains
from hingescreen.motion.records import CALLING
from hingescreen.motion.screw_axes import measure_domains
from tests.data import example_chain
from tests.geometry.reference import bend, move

# Two copies in one crystal, 0.43 Å apart: their differences are real noise.
SOLVED = match_chains(example_chain("3o21_C"), example_chain("3o21_D"))
A, B, CUT = SOLVED.a, SOLVED.b, 190
AFTER = np.arange(len(A)) >= CUT


@pytest.fixture
def rng():
    return np.random.default_rng(13)


def noise(rng, sigma, correlation):
    """Each coordinate errs by ``sigma``, and neighbours err together."""
    steps = rng.normal(0, sigma * np.sqrt(1 - correlation**2), A.shape)
    return lfilter([1], [1, -correlation], steps, axis=0)


@pytest.mark.parametrize("degrees", [6, 8, 10])
def test_a_small_bend_is_called_with_its_place_and_angle(rng, degrees):
    for _ in range(5):
        motion = find_hinges(A, move(rng, bend(rng, B, [CUT], degrees)))
        (hinge,) = (hinge for hinge in motion.hinges if hinge.kind == "domain")
        moving = motion.domains[1]
        assert abs(hinge.cut - CUT) <= 5 and not moving.slides
        assert moving.angle == pytest.approx(degrees, abs=3 * moving.angle_error)
        assert 0.1 < moving.angle_error < 1.5


def test_the_same_bend_is_a_hinge_in_a_precise_pair_and_not_in_a_noisy_one(rng):
    bent = bend(rng, A, [CUT], 5)
    assert find_hinges(A, bent + noise(rng, 0.1, 0.7)).verdict == "hinge"
    assert find_hinges(A, bent + noise(rng, 0.9, 0.7)).verdict != "hinge"


def test_the_same_angle_is_a_hinge_for_a_large_domain_and_not_for_a_small_one():
    large, small = (bend(np.random.default_rng(2), B, [cut], 5) for cut in (CUT, len(B) - 25))
    assert find_hinges(A, large, rigid_rmsd=0).verdict == "hinge"
    assert find_hinges(A, small, rigid_rmsd=0).verdict != "hinge"


@pytest.mark.parametrize("sigma", [0.3, 0.6, 1.0])
def test_noise_that_neighbours_share_is_no_hinge(rng, sigma):
    verdicts = [find_hinges(A, A + noise(rng, sigma, 0.7)).verdict for _ in range(30)]
    assert verdicts.count("hinge") == 0


def test_the_error_of_an_angle_is_its_scatter_under_independent_noise(rng):
    bent = bend(rng, A, [CUT], 30)
    turns = [relative_motion(A, bent + noise(rng, 0.4, 0), ~AFTER, AFTER) for _ in range(300)]
    errors = np.mean([turn["angle_error"] for turn in turns])
    assert errors == pytest.approx(np.std([turn["angle"] for turn in turns]), rel=0.2)


def test_neighbours_that_err_together_make_an_angle_less_sure(rng):
    bent = bend(rng, A, [CUT], 30)
    alone, together = (
        relative_motion(A, bent + noise(rng, 0.4, correlation), ~AFTER, AFTER)
        for correlation in (0, 0.7)
    )
    assert together["angle_error"] > 3 * alone["angle_error"]
    assert relative_motion(A, B, ~AFTER, AFTER)["significance"] < CALLING.significance
    assert together["significance"] > CALLING.significance


def test_swapping_the_chains_gives_the_same_error(rng):
    bent = move(rng, bend(rng, B, [CUT], 25))
    there, back = find_hinges(A, bent).domains[1], find_hinges(bent, A).domains[1]
    assert (there.angle_error, there.significance) == pytest.approx(
        (back.angle_error, back.significance)
    )


@pytest.mark.parametrize("degrees", [8, 40])
def test_min_angle_is_a_floor_at_any_size(rng, degrees):
    bent = bend(rng, B, [CUT], degrees)
    assert find_hinges(A, bent, min_angle=degrees - 3).verdict == "hinge"
    assert find_hinges(A, bent, min_angle=degrees + 3).verdict != "hinge"


def test_a_clean_small_bend_scores_less_than_a_large_one_of_a_small_domain(rng):
    small = find_hinges(A, bend(rng, A, [CUT], 9) + noise(rng, 0.05, 0))
    large = find_hinges(A, bend(rng, B, [len(B) - 40], 25) + noise(rng, 0.3, 0.5))
    assert 0 < small.score < large.score


@pytest.mark.parametrize("min_angle", [0, 30])
def test_a_slide_is_its_distance_along_its_direction_of_travel(rng, min_angle):
    for direction in Rotation.random(5, rng=rng).apply([1, 0, 0]):
        slid = A + noise(rng, 0.25, 0.5) + 6 * np.outer(AFTER, direction)
        motion = find_hinges(A, move(rng, slid), min_angle=min_angle)
        moving = motion.domains[1]
        assert moving.slides and moving.shift == pytest.approx(6, abs=0.3)
        assert moving.axis == pytest.approx(direction, abs=0.06)
        assert moving.point == pytest.approx(A[moving.indices].mean(axis=0))
        assert motion.score > 1


def test_an_exact_slide_has_finite_measures():
    moving = find_hinges(A, A + np.outer(AFTER, [0, 0, 6])).domains[1]
    assert (moving.angle, moving.angle_error, moving.shift) == pytest.approx((0, 0, 6), abs=0.01)
    assert moving.axis == pytest.approx([0, 0, 1], abs=1e-6)


def relative_motion(a, b, fixed, moving):
    return measure_domains(a, b, np.where(fixed, 0, np.where(moving, 1, -1)), 2)[0][1]
