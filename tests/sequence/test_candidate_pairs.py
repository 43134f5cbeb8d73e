from itertools import combinations

import numpy as np
import polars as pl
import pytest

from hingescreen.sequence.alignment import align
from hingescreen.sequence.batch import ascii_codes
from hingescreen.sequence.candidate_pairs import (
    MOST_FOREIGN,
    CandidateSearch,
    Items,
    sequence_candidates,
)
from hingescreen.sequence.kmer_index import Thresholds
from hingescreen.stages.group import find_groups
from tests.sequence.constructs import mutated, random_sequence

THRESHOLDS = Thresholds(0.9, 0.8)


def candidates(sequences, bounds, queries=False, complete=True):
    """The pairs in the order that they come, each with its blocks."""
    groups, index = find_groups(pl.Series(sequences), {}.get, THRESHOLDS)
    lengths = np.array(list(map(len, sequences)))
    items = Items(
        np.arange(len(sequences)), groups.sequence, groups.protein, lengths, groups.low_complexity
    )
    search, found = CandidateSearch(index, THRESHOLDS, queries, complete), []
    for span in map(range, bounds, bounds[1:]):
        for a, b, (offsets, blocks), _ in sequence_candidates(search, items, span):
            found += zip(a, b, map(np.ndarray.tolist, np.split(blocks, offsets[1:-1])), strict=True)
    return found


@pytest.mark.parametrize("queries", [False, True])
def test_each_pair_comes_once_with_its_own_alignment_however_the_work_is_cut(queries):
    rng = np.random.default_rng(0)
    first, second = random_sequence(rng, 150), random_sequence(rng, 120)
    related = [first, first[10:], first[70:] + first[:70], first, mutated(rng, first, 0.03)]
    sequences = [*related, second, second[:-9]]
    found = candidates(sequences, [0, 7], queries)
    assert sorted(row[:2] for row in found) == [*combinations(range(5), 2), (5, 6)]
    for a, b, blocks in found:
        assert blocks == align(ascii_codes(sequences[a]), ascii_codes(sequences[b])).tolist()
    assert candidates(sequences, [0, 2, 3, 7], queries) == found


def test_only_a_complete_search_pairs_a_carrier_with_every_fusion_of_it():
    rng, count = np.random.default_rng(0), MOST_FOREIGN + 10
    carrier = random_sequence(rng, 300)
    fusions = [carrier + random_sequence(rng, 40) for _ in range(count)]
    every, some = (candidates(fusions, [0, count], complete=flag) for flag in (True, False))
    assert len(every) == count * (count - 1) // 2
    assert len(some) == sum(min(later, MOST_FOREIGN) for later in range(count))
