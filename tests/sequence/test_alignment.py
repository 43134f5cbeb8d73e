import numpy as np
import pytest

from hingescreen.sequence.alignment import align, align_pairs
from hingescreen.sequence.anchors import band_of
from hingescreen.sequence.batch import ascii_codes, matched_rows, pack_sequences
from tests.sequence.constructs import mutated, random_sequence
from tests.sequence.reference import plain_align


def variant(rng, sequence, share):
    """A mutant with other ends, deletions, and loops that were not observed."""
    sequence = mutated(rng, sequence, share)
    for _ in range(rng.integers(3)):
        start = rng.integers(5, len(sequence) - 25)
        rest = sequence[start + rng.integers(1, 20) :]
        sequence = (
            sequence[:start] + (rest[0].lower() if rng.random() < 0.7 else rest[0]) + rest[1:]
        )
    return ascii_codes(random_sequence(rng, rng.integers(8)) + sequence[rng.integers(5) :])


@pytest.mark.parametrize("share", [0, 0.05, 0.15, 0.4])
def test_anchors_give_the_alignment_of_the_whole_table(share):
    rng, same = np.random.default_rng(0), []
    for length in rng.integers(80, 300, 200):
        parent = random_sequence(rng, length)
        a, b = variant(rng, parent, share), variant(rng, parent, share / 2)
        same.append(np.array_equal(align(a, b), plain_align(a, b)))
    assert np.mean(same) >= 0.99


def test_a_point_mutant_with_a_missing_loop_needs_almost_no_table():
    whole = random_sequence(np.random.default_rng(0), 300)
    other = whole[:80] + "W" + whole[81:150] + whole[160].lower() + whole[161:]
    first, last = band_of(ascii_codes(other), ascii_codes(whole))
    assert (last - first + 1).sum() < 2 * len(whole)


def test_a_stretch_that_belongs_to_another_repeat_does_not_lead_the_alignment_astray():
    rng = np.random.default_rng(0)
    a = random_sequence(rng, 200)
    b = a[:60] + mutated(rng, a[60:100], 0.3) + a[75:91] + mutated(rng, a[116:140], 0.3) + a[140:]
    assert align(ascii_codes(a), ascii_codes(b)).tolist() == [[0, 0, 200]]


@pytest.mark.parametrize("start", [20, 110, 180])
@pytest.mark.parametrize("share", [0, 0.3])
def test_a_circular_permutant_is_matched_all_round(start, share):
    rng = np.random.default_rng(0)
    a = random_sequence(rng, 200)
    b = (
        mutated(rng, a[start:], share * (start < 150))
        + "GGSGG"
        + mutated(rng, a[:start], share * (start > 50))
    )
    rows_a, rows_b, _ = matched_rows(align(ascii_codes(a), ascii_codes(b)), 0, 0)
    assert len(rows_a) >= 190 and (np.diff(rows_a) > 0).all()
    assert np.array_equal(rows_b, np.where(rows_a < start, rows_a + 205, rows_a) - start)
    back_b, back_a, _ = matched_rows(align(ascii_codes(b), ascii_codes(a)), 0, 0)
    assert np.array_equal(back_b, np.sort(rows_b)) and np.array_equal(np.sort(back_a), rows_a)


def test_tags_and_unrelated_domains_at_opposite_ends_are_no_permutation():
    rng = np.random.default_rng(0)
    for _ in range(50):
        head, core, tail = (random_sequence(rng, 150) for _ in range(3))
        blocks = align(ascii_codes(head + "HHHHHHHH" + core), ascii_codes(core + "HHHHHHHH" + tail))
        assert blocks.tolist() == [[158, 0, 150]]


def test_sequences_too_short_for_a_word_are_aligned():
    sequences = pack_sequences(["W", "W", "WCH", "AWCHY"])
    aligned = align_pairs(sequences, np.array([0, 0, 2, 3]), np.array([1, 3, 3, 3]))
    assert aligned.matched.tolist() == [1, 0, 0, 5]
