import numpy as np
import polars as pl
import pytest

from hingescreen.sequence import proteins
from hingescreen.sequence.batch import pack
from hingescreen.sequence.kmer_index import Thresholds
from hingescreen.sequence.low_complexity import NumberedTrace
from hingescreen.stages.group import find_groups
from tests.data import example_chain
from tests.sequence.constructs import erased, mutated, random_sequence, solved_again, taken

THRESHOLDS = Thresholds(0.9, 0.8)
RNG = np.random.default_rng(0)
A, B, C, SMALL, OTHER_SMALL = (random_sequence(RNG, n) for n in (300, 200, 200, 50, 50))


def groups_of(sequences, threads=1):
    return find_groups(pl.Series(sequences, dtype=pl.String), {}.get, THRESHOLDS, threads)[0]


def names_of(sequences, column="protein"):
    return [sequences[chain] for chain in getattr(groups_of(sequences), column)]


@pytest.mark.parametrize("n_fusions", [1, 10])
@pytest.mark.parametrize("partner", [B, SMALL], ids=["domain", "peptide"])
def test_a_fusion_never_joins_two_proteins(n_fusions, partner):
    proteins = groups_of([A, partner, *[A + "GGSGG" + partner] * n_fusions]).protein
    assert proteins[0] != proteins[1]


def test_a_fusion_names_neither_of_its_parts():
    assert names_of([A, B, *[A + B] * 5])[:3] == [A, B, A + B]


def test_a_carrier_or_a_tag_does_not_join_its_passengers():
    tag = "MGSSHHHHHHSSGLVPRGSH"
    sequences = [A + SMALL, A + OTHER_SMALL, tag + B, tag + C, tag + SMALL[:30], tag + B[:30]]
    assert len(set(groups_of(sequences).protein)) == len(sequences)


def test_a_shared_fragment_joins_one_protein_at_most():
    proteins = groups_of([B + A[:120], B + C[:120], *[B] * 3]).protein
    assert proteins[0] != proteins[1]


def test_a_longer_construct_joins_the_protein_that_is_over_half_of_it():
    assert names_of([A, A, A, B[:110] + A, B[:160] + A[:290]]) == [A] * 5


def test_a_low_min_identity_gathers_relatives_with_loops_of_other_lengths():
    rng = np.random.default_rng(4)
    relatives = [mutated(rng, A, 0.35) for _ in range(6)]
    relatives = [own[: 40 * i] + own[40 * i + 8 :] + C[: 9 * i] for i, own in enumerate(relatives)]
    groups = find_groups(pl.Series([*relatives, B]), {}.get, Thresholds(0.3, 0.8))[0]
    assert len(set(groups.protein[:6])) == 1 and groups.protein[6] == 6


def test_a_protein_is_named_after_its_typical_chain():
    mutants = [A[:at] + "W" + A[at + 1 :] for at in (40, 90, 200)]
    gapped = A[:100] + A[112].lower() + A[113:]
    sequences = [A + SMALL, A + SMALL, *mutants, gapped, A[25:], A[:-20], A[:200], A]
    assert set(names_of(sequences)) == {A}


def test_a_small_fragment_is_a_protein_of_its_own_in_the_family():
    sequences = [A, A, A[:140]]
    assert names_of(sequences) == sequences and names_of(sequences, "family") == [A] * 3


def test_a_circular_permutant_is_the_same_protein():
    assert names_of([A, A, A[170:] + A[:170]]) == [A] * 3


def test_unknown_residues_do_not_count_against_identity():
    assert names_of([A, A, A[:100] + "X" * 45 + A[145:]]) == [A] * 3


def test_relatives_share_a_family_that_a_fusion_does_not_bridge():
    rng = np.random.default_rng(1)
    of_b, of_c = ([mutated(rng, parent, 0.3) for _ in range(6)] for parent in (B, C))
    of_b[1] = of_b[1][:80] + of_b[1][86:]
    sequences = [*of_b, of_b[3], *of_c, of_c[0], of_b[0] + of_c[0], A]
    groups = groups_of(sequences)
    assert len(set(groups.protein)) == 14
    assert groups.family[:14].tolist() == [3] * 7 + [7] * 7
    assert groups.family[14] in (3, 7) and groups.family[15] == 15


def test_groups_depend_on_neither_threads_nor_the_order_of_chains():
    rng = np.random.default_rng(2)
    parents = [mutated(rng, parent, 0.2) for parent in (A, B, SMALL) for _ in range(250)]
    sequences = np.array([mutated(rng, p, 0.05)[rng.integers(12) :] for p in parents * 3])
    order = rng.permutation(len(sequences))
    first, second = groups_of(sequences), groups_of(sequences[order], threads=3)
    for column in ("protein", "family"):
        named = sequences[getattr(first, column)]
        assert np.array_equal(named[order], sequences[order][getattr(second, column)])


@pytest.mark.parametrize("own_part", [0, 100], ids=["mutants", "antibodies"])
def test_alignments_grow_with_a_family_and_not_with_its_square(monkeypatch, own_part):
    rng, counts, align_hits = np.random.default_rng(3), [], proteins.align_hits

    def counting(index, a, b, thresholds):
        counts[-1] += len(a)
        return align_hits(index, a, b, thresholds)

    monkeypatch.setattr(proteins, "align_hits", counting)
    for size in (100, 400):
        counts.append(0)
        variable = (mutated(rng, B[:own_part], 0.5) for _ in range(size))
        groups = groups_of([part + mutated(rng, B[own_part:], 0.01) for part in variable])
        assert len(set(groups.protein)) == (size if own_part else 1)
    assert counts[1] <= 5 * counts[0]


@pytest.mark.parametrize("sequences", [[], ["WC"], ["WCH", "WCH", "MK"]])
def test_few_and_tiny_chains_are_grouped(sequences):
    assert names_of(sequences) == sequences


@pytest.mark.parametrize("letter", "GAX")
def test_bare_backbones_are_one_protein_only_if_their_shapes_are(letter):
    rng, chains = np.random.default_rng(0), []
    for name in ("1ldm_A", "adk_open", "1a0j_A"):
        whole = erased(taken(example_chain(name), np.arange(200)), letter)
        bent = solved_again(rng, whole, [100])
        chains += [whole, bent, taken(bent, np.r_[9:60, 68:200])]
    packed, sequences = pack(chains), pl.Series([chain.marked_sequence for chain in chains])
    groups, _ = find_groups(
        sequences, lambda chain: NumberedTrace.of(packed, chain, True), THRESHOLDS
    )
    assert groups.low_complexity.all() and len(set(groups.protein)) == 3
    assert (groups.protein // 3).tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
