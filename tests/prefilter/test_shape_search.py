import numpy as np
import pytest

from hingescreen import load_table
from hingescreen.geometry.shape import scan
from hingescreen.geometry.shape.paths import best_path, profile_of
from hingescreen.prefilter.shape_search import align_by_shape, spell_chains
from hingescreen.store.packing import pack
from tests.data import example_chain

SCORES = load_table().shape_scores
NAMES = ["1ldm_A", "1emd_A", "1a0j_A", "adk_open", "adk_closed", "1cih"]
CHAINS = pack(list(map(example_chain, NAMES)))


def cell_scores(a, b):
    letters = sum(SCORES[np.ix_(a[:, kind], b[:, kind])].astype(int) for kind in (0, 1))
    return letters - a[:, 2:] - b[:, 2] - scan.MATCH_COST


def plain_gotoh(cells):
    best, down, across = np.zeros((3, cells.shape[0] + 1, cells.shape[1] + 1))
    for (i, j), score in np.ndenumerate(cells):
        down[i + 1, j + 1] = max(best[i, j + 1] - scan.GAP_OPEN, down[i, j + 1] - scan.GAP_EXTEND)
        across[i + 1, j + 1] = max(
            best[i + 1, j] - scan.GAP_OPEN, across[i + 1, j] - scan.GAP_EXTEND
        )
        best[i + 1, j + 1] = max(0, best[i, j] + score, down[i + 1, j + 1], across[i + 1, j + 1])
    return best.max()


@pytest.mark.parametrize(("i", "j"), [(0, 1), (2, 5), (3, 4)])
def test_the_vectorised_alignments_equal_the_plain_one(i, j):
    shapes, offsets = spell_chains(CHAINS, SCORES), CHAINS.offsets
    a, b = (shapes[offsets[x] : offsets[x + 1]] for x in (i, j))
    cells, points = cell_scores(a, b), CHAINS.coordinates[offsets[j] : offsets[j + 1]]
    expected = plain_gotoh(cells)
    strengths = scan.scan(shapes, offsets, np.zeros(len(NAMES), int), shapes, offsets, SCORES)
    assert strengths[i, j] == strengths[j, i] == pytest.approx(expected / 16 / np.log(cells.size))

    partner, score = best_path(a, points[:0], profile_of(SCORES, b, points))
    rows = np.flatnonzero(partner >= 0)
    gaps = np.r_[np.diff(rows), np.diff(partner[rows])] - 1
    price = (scan.GAP_OPEN + scan.GAP_EXTEND * (gaps[gaps > 0] - 1)).sum()
    assert score == expected == cells[rows, partner[rows]].sum() - price


def test_relatives_are_significant_and_other_folds_are_not():
    _, found = align_by_shape(
        CHAINS, np.array([0, 3, 0, 2]), np.array([1, 4, 2, 5]), SCORES, listed=True
    )
    assert (found["p_value"] < 1e-5).to_list() == [True, True, False, False]
    assert found["tm_flexible"][1] > 0.9 > 0.75 > found["tm_rigid"][1] > 0.6
