import numpy as np

from hingescreen.sequence.batch import pack_sequences
from hingescreen.sequence.reference_alignment import NO_RESIDUE, align_to_chain, choose_references
from tests.data import example_chain
from tests.sequence.constructs import random_sequence, taken

LDH = example_chain("1ldm_A")


def test_each_column_holds_its_residue_or_is_marked_as_missing():
    observed = np.r_[10:100, 112:300]
    residues, points = align_to_chain(LDH, [LDH, taken(LDH, observed)])
    assert residues[0].tolist() == list(range(len(LDH)))
    assert np.array_equal(np.flatnonzero(residues[1] != NO_RESIDUE), observed)
    assert np.array_equal(points[1, observed], LDH.coordinates[observed])
    assert np.isnan(np.delete(points[1], observed, axis=0)).all()


def test_no_chains_give_no_rows():
    assert align_to_chain(LDH, []).points.shape == (0, len(LDH), 3)


def test_the_reference_covers_the_other_chains_and_carries_no_tag():
    rng = np.random.default_rng(0)
    whole, other, tag = (random_sequence(rng, n) for n in (200, 100, 30))
    sequences = pack_sequences([whole[:150], tag + whole, whole[40:], whole, other])
    chosen = choose_references(sequences, np.array([7, 7, 7, 7, 2]), np.array([9, 1, 9, 1, 1]))
    assert chosen.tolist() == [4, 3]
