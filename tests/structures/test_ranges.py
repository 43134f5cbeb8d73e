from dataclasses import replace

import numpy as np
import pytest

from hingescreen.inputs.references import residue_mask
from hingescreen.structures.ranges import Numbering, format_ranges
from tests.data import example_chain

NUMBERINGS = {
    "with gaps and negative numbers": "-3 -2 -1 1 2 3 10 11 12",
    "an inserted protein": "1 2 3 1001 1002 1003 4 5 6",
    "descending": "6 5 4 3 2 1",
    "insertion codes": "81 82 82A 82B 82C 83 84",
    "codes that run backwards": "1C 1B 1A 1 2 3",
    "a propeptide": "1P 2P 3P 4P 1 2 3 4",
    "numbers that repeat": "1 2 3 4 2 3 4 5",
    "codes that differ in case": "7 7a 7A 8",
}


def numbered(labels):
    labels, chain = labels.split(), example_chain("1cih")
    codes = [label[-1] if label[-1].isalpha() else " " for label in labels]
    numbers = [int(label.removesuffix(code)) for label, code in zip(labels, codes, strict=True)]
    chain = chain.select(np.arange(len(chain)) < len(labels))
    return replace(chain, numbers=np.array(numbers, np.int32), insertion_codes="".join(codes))


@pytest.mark.parametrize("kind", NUMBERINGS)
def test_every_set_of_residues_is_read_back_as_itself(kind):
    chain = numbered(NUMBERINGS[kind])
    for bits in range(1, 2 ** len(chain)):
        wanted = (bits >> np.arange(len(chain))) & 1 == 1
        text = format_ranges(chain, np.flatnonzero(wanted))
        assert residue_mask(text, chain).tolist() == wanted.tolist(), text


@pytest.mark.parametrize(
    ("kind", "indices", "text"),
    [
        ("with gaps and negative numbers", [8, 7, 6, 5, 1, 0], "-3..-2,3..12"),
        ("an inserted protein", range(1, 8), "2..3,1001..1003,4..5"),
        ("insertion codes", range(6), "81..83"),
        ("insertion codes", [3, 4, 5], "82B..83"),
        ("insertion codes", [0, 1], "81..82#1"),
        ("descending", [], ""),
    ],
)
def test_ranges_are_as_few_as_the_numbering_allows(kind, indices, text):
    assert format_ranges(numbered(NUMBERINGS[kind]), indices) == text


def test_a_set_that_comes_in_two_runs_is_one_range_in_its_own_chain():
    numbering = Numbering(np.r_[1:6, 1:6], np.full(10, ord(" "), np.uint8), np.array([0, 5, 10]))
    rows, sets = np.array([8, 9, 5, 6, 7, 1, 2]), np.array([7, 7, 7, 7, 7, 3, 3])
    assert numbering.ranges(rows, sets) == ["2..3", "1..5"]
