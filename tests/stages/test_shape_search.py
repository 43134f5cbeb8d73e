from collections import Counter

import numpy as np
import polars as pl
import pytest
from scipy.spatial.transform import Rotation

from hingescreen import load_table
from hingescreen.sequence.batch import NO_BACKBONE, matched_rows, pack, pack_sequences, with_codes
from hingescreen.stages import shape_search as candidates
from hingescreen.stages.plan import shape_items, shape_seconds
from hingescreen.stages.shape_search import (
    CANDIDATES,
    WITHIN_PROTEIN,
    Searched,
    among_best,
    shape_candidates,
    strength_cutoffs,
)
from hingescreen.structure_search.flexible_alignment import align_by_shape, encode_chains
from tests.data import example_chain, example_points

SCORES = load_table().shape_scores
NAMES = ["1ldm_A", "1emd_A", "1a0j_A", "adk_open", "adk_closed", "1cih", "6ldh_A", "1amh_A"]
CHAINS = pack(list(map(example_chain, NAMES)))
PROTEINS = [0, 1, 2, 3, 3, 5, 0, 7]


def nameless(*traces):
    """Chains whose residues are all unknown, and numbered from 0 whatever is missing."""
    steps = [np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1)] for points in traces]
    sequences = pack_sequences(["".join(np.where(own > 4.3, "x", "X")) for own in steps])
    numbers = np.concatenate([np.arange(len(points), dtype=np.int32) for points in traces])
    blanks = np.full(len(numbers), ord(" "), np.uint8)
    return with_codes(sequences, np.concatenate(traces), numbers, blanks, NO_BACKBONE)


def aligned(chains, a, b):
    alignments, measures = align_by_shape(chains, np.array([a]), np.array([b]), SCORES, listed=True)
    return alignments.blocks, measures.row(0)


def items_of(*, queries=(), followers=(), uncompared=(), exhaustive=False):
    chains = pl.DataFrame({"protein": PROTEINS, "length": np.diff(CHAINS.offsets)})
    number = pl.int_range(pl.len())
    chains = chains.with_columns(
        chain=number,
        sequence=number,
        query=number.is_in(list(queries)),
        leads_state=~number.is_in([*followers, *uncompared]),
        compared=~number.is_in(list(uncompared)),
    )
    return shape_items(chains, exhaustive=exhaustive)


def search(items, shards=1):
    ranked, counts = items.sort("rank"), Counter()
    numbers = ranked["chain"].to_numpy()
    searched = Searched.of(ranked, encode_chains(CHAINS, SCORES).take(numbers))
    own = (items.filter("query") if items["query"].any() else items)["rank"].to_numpy()
    parts = np.array_split(own, shards)
    found = pl.concat(shape_candidates(searched, part, SCORES, counts) for part in parts)
    pairs = numbers[found["query", "target"].to_numpy()]
    return [tuple(sorted(pair)) for pair in pairs.tolist()], counts


def test_relatives_are_significant_and_other_folds_are_not():
    a, b = np.array([0, 3, 0, 2]), np.array([1, 4, 2, 5])
    _, found = align_by_shape(CHAINS, a, b, SCORES, listed=True)
    assert (found["p_value"] < 1e-5).to_list() == [True, True, False, False]
    assert found["tm_flexible"][1] > 0.88 > 0.75 > found["tm_rigid"][1] > 0.6


@pytest.mark.parametrize(("a", "b"), [(0, 1), (3, 4)])
def test_swapping_the_chains_swaps_the_alignment(a, b):
    (forth, measures), (back, same) = aligned(CHAINS, a, b), aligned(CHAINS, b, a)
    assert forth[:, [1, 0, 2]].tolist() == back.tolist() and measures == same


def test_bent_models_of_one_protein_match_in_register_across_their_missing_loops():
    points, rng = example_points("1ldm_A"), np.random.default_rng(0)
    bent = points + rng.normal(0, 0.1, points.shape)
    bent[170:] = Rotation.from_rotvec((0, 1.2, 0)).apply(bent[170:] - bent[170]) + bent[170]
    in_a, in_b = np.r_[0:60, 68:329], np.r_[4:160, 166:250, 262:329]
    blocks, _ = aligned(nameless(points[in_a], bent[in_b]), 0, 1)
    rows_a, rows_b, after_gap = matched_rows(blocks, 0, 0)
    assert in_a[rows_a].tolist() == in_b[rows_b].tolist() == np.intersect1d(in_a, in_b).tolist()
    assert in_a[rows_a][after_gap].tolist() == [68, 166, 262]


def test_chains_too_short_to_align_match_nothing():
    points = example_points("1cih")
    blocks, (tm_rigid, _, p_value) = aligned(nameless(points[:3], points), 0, 1)
    assert len(blocks) == 0 and np.isnan(tm_rigid) and p_value == 1


def test_the_index_keeps_the_relatives_and_spares_the_scan_most_other_pairs():
    (seeded, counts), (scanned, every) = search(items_of()), search(items_of(exhaustive=True))
    assert {(0, 1), (1, 6), (0, 6), (2, 7), (3, 4)} <= set(seeded) <= set(scanned)
    assert counts["formed"] == every["formed"] == every["seeded"] == 28
    assert len(seeded) == counts["scanned"] <= counts["seeded"] < 14


def test_only_the_leaders_of_states_meet_other_proteins():
    pairs, counts = search(items_of(followers=[6], uncompared=[4]))
    assert [pair for pair in pairs if 6 in pair or 4 in pair] == [(0, 6)]
    assert counts["formed"] == 15 + 1


def test_a_query_meets_the_leaders_and_its_own_protein_even_if_it_is_neither():
    pairs, counts = search(items_of(queries=[6], followers=[0, 4], uncompared=[6]))
    assert {(0, 6), (1, 6)} <= set(pairs) and counts["formed"] == counts["seeded"] == 6


def test_candidates_do_not_depend_on_shards_or_on_how_the_index_is_cut(monkeypatch):
    whole = search(items_of(followers=[6]))
    monkeypatch.setattr(candidates, "_TARGETS_AT_ONCE", 3)
    assert search(items_of(followers=[6]), shards=3) == whole


def test_a_family_of_like_lengths_is_dealt_out_over_the_shards():
    number = pl.int_range(2000)
    chains = pl.select(chain=number, sequence=number, protein=number, length=2030 - number)
    flags = {"query": False, "compared": True, "leads_state": True}
    items = shape_items(chains.with_columns(**flags), exhaustive=False)
    seconds = shape_seconds(items, np.zeros(len(items)))
    shards = (10 * (np.cumsum(seconds) - seconds / 2) / seconds.sum()).astype(int).clip(max=9)
    members = np.bincount(shards[items["length"].is_between(1000, 1199).to_numpy()], minlength=10)
    assert members.min() > 10 and members.max() < 30


@pytest.mark.parametrize("rows", [7, 10_000])
def test_a_pair_stays_if_it_is_among_the_best_of_either_chain_or_within_a_protein(rows):
    rng, (a, b) = np.random.default_rng(0), np.triu_indices(40, 1)
    table = np.zeros((40, 40))
    table[a, b] = table[b, a] = rng.integers(5, 60, len(a)) * (rng.random(len(a)) < a / 40)
    table[[20, 21], 39] = table[39, [20, 21]] = WITHIN_PROTEIN
    found = pl.DataFrame([a, b, table[a, b]], CANDIDATES, orient="col").filter(table[a, b] > 0)
    stronger = (np.nan_to_num(table, posinf=0)[:, np.newaxis] > table[..., np.newaxis]).sum(axis=2)
    expected = np.triu((table > 0) & (np.minimum(stronger, stronger.T) < 3))
    kept = among_best(found, strength_cutoffs(found.iter_slices(rows), 40, 3))
    assert kept["query", "target"].to_numpy().tolist() == np.argwhere(expected).tolist()
    assert len(kept) < len(found) / 2
