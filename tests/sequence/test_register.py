from dataclasses import replace

import numpy as np
import pytest

from hingescreen import find_hinges, match_chains
from tests.data import example_chain
from tests.sequence.constructs import erased, joined, solved_again, taken

LDH, KINASE = example_chain("1ldm_A"), example_chain("adk_open")
REPEAT = taken(KINASE, np.arange(20, 80))


def matched(a, b, method="sequence"):
    """The pairs of matched residues, which must not depend on which chain comes first."""
    match, back = match_chains(a, b, method), match_chains(b, a, method)
    pairs = np.c_[match.index_a, match.index_b]
    assert np.array_equal(pairs, np.c_[back.index_b, back.index_a][np.argsort(back.index_b)])
    return pairs


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("first_number", [61, 1], ids=["as in the whole", "renumbered"])
def test_constructs_of_other_repeats_are_matched_on_those_they_share(seed, first_number):
    rng = np.random.default_rng(seed)
    whole = joined(rng, [REPEAT] * 5)
    a, b = (
        taken(whole, np.arange(240)),
        taken(whole, np.arange(60, 300), np.arange(240) + first_number),
    )
    assert a.sequence == b.sequence
    assert np.array_equal(matched(a, solved_again(rng, b)), np.arange(180)[:, None] + [60, 0])


@pytest.mark.parametrize("cut", [50, 120])
def test_a_hinge_in_a_regular_solenoid_is_not_explained_away(cut):
    rng = np.random.default_rng(0)
    a = joined(rng, [REPEAT] * 4, regular=True)
    assert np.array_equal(matched(a, solved_again(rng, a, [cut])), np.arange(240)[:, None] + [0, 0])


def test_numbering_decides_where_every_register_is_rigid():
    rng = np.random.default_rng(0)
    a = joined(rng, [REPEAT] * 4, regular=True)
    b = solved_again(rng, replace(a, numbers=a.numbers + 60))
    assert np.array_equal(matched(a, b), np.arange(180)[:, None] + [60, 0])


@pytest.mark.parametrize("amino_acids", ["GG", "AA", "XX", "AX", "S-"])
@pytest.mark.parametrize("numbering", ["kept", "shifted", "counted"])
def test_bare_backbones_are_matched_in_register_across_gaps_and_a_hinge(amino_acids, numbering):
    rng = np.random.default_rng(0)
    rows_a, rows_b = np.r_[0:90, 102:300], np.r_[17:220, 228:325]
    numbers = {"kept": (rows_a, rows_b), "shifted": (rows_a, rows_b + 7), "counted": (None, None)}
    a = erased(taken(LDH, rows_a, numbers[numbering][0]), amino_acids[0])
    b = taken(solved_again(rng, LDH, [160]), rows_b, numbers[numbering][1])
    pairs = matched(a, b if amino_acids[1] == "-" else erased(b, amino_acids[1]))
    assert np.array_equal(rows_a[pairs[:, 0]], rows_b[pairs[:, 1]])
    assert len(pairs) >= len(np.intersect1d(rows_a, rows_b)) - 2


def test_unrelated_backbones_are_hardly_matched():
    assert len(matched(erased(LDH, "G"), erased(KINASE, "G"))) < 0.3 * len(KINASE)


def test_an_unknown_stretch_beyond_a_break_is_matched_by_its_shape():
    rng = np.random.default_rng(0)
    partly = replace(LDH, sequence=LDH.sequence[:150] + "X" * 60 + LDH.sequence[210:])
    rows_a, rows_b = np.r_[0:145, 150:205, 210:320], np.r_[0:145, 163:205, 210:320]
    pairs = matched(taken(partly, rows_a), solved_again(rng, taken(partly, rows_b)))
    assert np.array_equal(rows_a[pairs[:, 0]], rows_b[pairs[:, 1]]) and len(pairs) == len(rows_b)


@pytest.mark.parametrize("method", ["sequence", "number"])
def test_a_circular_permutant_keeps_its_residues_and_its_hinge(method):
    rng, rows = np.random.default_rng(0), np.roll(np.arange(len(LDH)), 130)
    a = taken(LDH, np.arange(len(LDH)))
    b = taken(solved_again(rng, a, [160]), rows, rows + 1 if method == "number" else None)
    assert np.array_equal(matched(a, b, method), np.c_[np.arange(len(a)), np.argsort(rows)])
    match = match_chains(a, b, method)
    assert find_hinges(match.a, match.b).domains[1].angle == pytest.approx(40, abs=1)


def test_a_fusion_partner_at_the_other_end_is_no_circular_permutation():
    rng, partner = np.random.default_rng(0), taken(LDH, np.arange(100))
    pairs = matched(joined(rng, [partner, KINASE]), joined(rng, [KINASE, partner]))
    assert np.array_equal(pairs, np.arange(len(KINASE))[:, None] + [100, 0])
