from dataclasses import replace

import numpy as np
import pytest

from hingescreen import match_chains, rmsdh
from tests.data import SHARED, example_chain, needs_shared
from tests.geometry.reference import bend, move
from validation.known_motions import paper_chain

CHAIN = example_chain("1ldm_A")


def without(chain, *spans):
    keep = np.ones(len(chain), bool)
    for start, end in spans:
        keep[start:end] = False
    return chain.select(keep)


def rmsd(match):
    return rmsdh(match.a, match.b, 0).values[0]


def test_residues_beside_a_gap_are_not_matched_wrongly():
    match = match_chains(example_chain("1mld_A"), example_chain("2dfd_A"))
    assert rmsd(match) == pytest.approx(0.35, abs=0.01)


def test_missing_loops_mutations_and_renumbering_do_no_harm():
    rng = np.random.default_rng(0)
    for _ in range(300):
        spans = [(start, start + rng.integers(2, 25)) for start in rng.integers(0, 320, 4)]
        amino_acids = np.array(list(CHAIN.sequence))
        amino_acids[rng.integers(len(amino_acids), size=6)] = "A"
        mutant = replace(CHAIN, sequence="".join(amino_acids), numbers=CHAIN.numbers + 1000)
        a, b = without(CHAIN, *spans[:2]), without(mutant, *spans[2:])
        match, back = match_chains(a, b), match_chains(b, a)
        assert np.array_equal(match.a, match.b)
        assert len(match) >= len(without(CHAIN, *spans)) - 20
        assert np.array_equal(match.index_a, back.index_b)


def test_matching_by_number_and_by_order_ignore_the_sequence():
    low_complexity = replace(without(CHAIN, (50, 60)), sequence="G" * (len(CHAIN) - 10))
    match = match_chains(CHAIN, low_complexity, "number")
    assert len(match) == len(low_complexity) and np.array_equal(match.a, match.b)
    assert len(match_chains(without(CHAIN, (0, 10)), low_complexity, "order")) == len(
        low_complexity
    )
    assert len(match_chains(CHAIN, low_complexity, "order")) == 0


def test_shape_alone_recovers_the_correspondence_across_hinges_and_gaps():
    rng = np.random.default_rng(0)
    bent = move(rng, bend(rng, CHAIN.coordinates.astype(float), [110, 230], 70))
    other = replace(CHAIN, sequence="X" * len(CHAIN), coordinates=bent.astype(np.float32))
    other = without(other, (0, 15), (150, 190))
    match, back = match_chains(CHAIN, other, "shape"), match_chains(other, CHAIN, "shape")
    assert (CHAIN.numbers[match.index_a] == other.numbers[match.index_b]).sum() >= len(other) - 3
    assert np.array_equal(match.index_a, back.index_b)


@needs_shared
@pytest.mark.parametrize(
    ("name", "a", "b"),
    [
        ("LDH", "1ldm", "6ldh"),
        ("GB", "1ggg", "1wdn"),
        ("LF", "1lfg", "1lfh"),
        ("LB", "2lao", "1lst"),
        ("RB", "1urp", "2dri"),
    ],
)
def test_files_give_the_published_rmsdh(name, a, b):
    rows = [line.split("\t") for line in (SHARED / "papers" / "rmsdh.tsv").read_text().splitlines()]
    published = next(float(row[2]) for row in rows if row[:2] == [name, "2"])
    match = match_chains(paper_chain(a), paper_chain(b))
    assert rmsdh(match.a, match.b, 2).values[2] == pytest.approx(published, abs=0.01)
