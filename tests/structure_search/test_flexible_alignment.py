from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hingescreen import load_table
from hingescreen.sequence.batch import pack
from hingescreen.structure_search.alphabet import N_LOCAL, UNIT
from hingescreen.structure_search.flexible_alignment import encode_chains
from hingescreen.structure_search.rigid_pieces import find_pieces, matched_points, tm_scores
from hingescreen.structure_search.seed_index import SPACING, build_index, count_votes, vocabulary
from hingescreen.structure_search.smith_waterman import (
    BY_LETTERS,
    Penalties,
    best_path,
    profile_of,
    scan,
)
from tests.data import example_chain, example_points

SCORES = load_table().shape_scores
NAMES = ["1ldm_A", "1emd_A", "1a0j_A", "adk_open", "adk_closed", "1cih"]
ENCODED = encode_chains(pack(list(map(example_chain, NAMES))), SCORES)
NOWHERE = np.empty((0, 3))


def cell_scores(a, b, penalties):
    letters = sum(SCORES[np.ix_(a[kind], b[kind])].astype(int) for kind in ("local", "packing"))
    return letters - a["bias"][:, np.newaxis] - b["bias"] - penalties.match


def gap_prices(shapes, penalties):
    return np.where(shapes["before_break"], penalties.gap_at_break, penalties.gap)


def plain_gotoh(a, b, penalties):
    cells, in_a, in_b = (
        cell_scores(a, b, penalties),
        gap_prices(a, penalties),
        gap_prices(b, penalties),
    )
    best, down, along = np.zeros((3, len(a) + 1, len(b) + 1))
    for (i, j), score in np.ndenumerate(cells):
        down[i + 1, j + 1] = max(best[i, j + 1] - in_b[j], down[i, j + 1] - penalties.extension)
        along[i + 1, j + 1] = max(best[i + 1, j] - in_a[i], along[i + 1, j] - penalties.extension)
        best[i + 1, j + 1] = max(0, best[i, j] + score, down[i + 1, j + 1], along[i + 1, j + 1])
    return best.max()


def without(shapes, start, end):
    rest = np.delete(shapes, np.s_[start:end]).astype(shapes.dtype)
    rest["before_break"][start - 1] = True
    return rest


@pytest.mark.parametrize(("i", "j"), [(0, 1), (2, 5), (3, 4)])
def test_the_vectorised_alignments_equal_the_plain_one(i, j):
    a, b = ENCODED.chain(i), ENCODED.chain(j)
    expected = plain_gotoh(a, b, BY_LETTERS)
    forth, back = scan(a, ENCODED, np.array([j]), SCORES), scan(b, ENCODED, np.array([i]), SCORES)
    assert forth == back == pytest.approx(expected / UNIT / np.log(len(a) * len(b)))

    partner, score = best_path(profile_of(SCORES, b, NOWHERE, np.float32), a, NOWHERE, BY_LETTERS)
    rows = np.flatnonzero(partner >= 0)
    gaps = np.r_[np.diff(rows), np.diff(partner[rows])] - 1
    price = (BY_LETTERS.gap + BY_LETTERS.extension * (gaps[gaps > 0] - 1)).sum()
    assert score == expected == cell_scores(a, b, BY_LETTERS)[rows, partner[rows]].sum() - price


@pytest.mark.parametrize("length", [1, 15, 16, 17, 33, 214])
def test_gaps_at_breaks_have_their_own_price_however_many_lanes_they_cross(length):
    a, b = without(ENCODED.chain(3), 20, 150), without(ENCODED.chain(4), 170, 180)[:length]
    penalties = Penalties(gap=300, gap_at_break=30, extension=1, match=0)
    for rows, columns in ((a, b), (b, a)):
        _, score = best_path(
            profile_of(SCORES, columns, NOWHERE, np.float32), rows, NOWHERE, penalties
        )
        assert score == plain_gotoh(rows, columns, penalties)


def test_a_path_is_traced_through_scores_too_high_for_sixteen_bits():
    long = np.resize(ENCODED.shapes, 1500).astype(ENCODED.shapes.dtype)
    profile = profile_of(SCORES, long, NOWHERE, np.float32)
    partner, score = best_path(profile, long, NOWHERE, BY_LETTERS)
    assert score > 2**15 and (partner[5:-5] == np.arange(5, 1495)).all()


def test_the_index_counts_the_votes_of_every_pair_of_similar_words():
    words, query = vocabulary(), ENCODED.chain(1)
    half_scores = np.take_along_axis(words.scores, np.argsort(words.similar), axis=1).astype(int)

    def halves(shapes):
        classes = words.classes[shapes["local"], shapes["packing"] - N_LOCAL].astype(int)
        spelt = classes[np.arange(len(shapes) - SPACING[-1])[:, np.newaxis] + SPACING]
        return (spelt[:, ::2] * words.n_classes + spelt[:, 1::2]).T

    index = build_index(ENCODED, words)
    for first, target in product((0, 2), (2, 3, 5)):
        parts = zip(halves(query), halves(ENCODED.chain(target)), strict=True)
        excess = sum(half_scores[np.ix_(x, y)] for x, y in parts) - words.least_score
        diagonals = Counter()
        for i, j in np.argwhere(excess >= 0):
            diagonals[(j - i) % 256] += excess[i, j] + 16
        votes = np.array(list(diagonals.values()))
        found = count_votes(query, index, words, first)[target - first].tolist()
        assert found == pytest.approx((votes.max(), votes.sum(), (votes**2).sum()))


def test_pieces_are_the_parts_that_were_turned():
    fixed = example_points("1ldm_A")
    mobile = fixed.copy()
    for cut, turn in ((110, (0.8, 0, 0)), (230, (0, 0.9, 0))):
        mobile[cut:] = Rotation.from_rotvec(turn).apply(mobile[cut:] - mobile[cut]) + mobile[cut]
    pieces = find_pieces(matched(mobile, fixed))
    assert np.flatnonzero(np.diff(pieces.labels)) + 1 == pytest.approx([110, 230], abs=3)
    rigid, flexible = tm_scores(matched(mobile, fixed), pieces, len(fixed))
    assert flexible > 0.99 and rigid < 0.8
    assert not find_pieces(matched(fixed + 5, fixed)).labels.any()


def matched(mobile, fixed):
    return matched_points(mobile, fixed, np.arange(len(fixed)))
