import numpy as np
import pytest

from hingescreen.structures.reading import read_chains
from tests.building import atom_lines, kinase, mmcif_text, pdb_text
from tests.data import EXAMPLE, SHARED, example_chain, needs_shared

CRYSTAL = "EXPDTA    X-RAY DIFFRACTION"
TABLE = """
loop_
_ma_qa_metric.id
_ma_qa_metric.name
_ma_qa_metric.type
1 score pLDDT
2 error distance
loop_
_ma_qa_metric_local.model_id
_ma_qa_metric_local.metric_id
_ma_qa_metric_local.label_asym_id
_ma_qa_metric_local.label_seq_id
_ma_qa_metric_local.metric_value
"""


def plddt():
    """Confident but for the last thirty residues."""
    values = np.random.default_rng(1).uniform(88, 97, 214).round(2)
    values[184:] -= 55
    return values


@pytest.mark.parametrize("as_file", [str, mmcif_text])
@pytest.mark.parametrize("scale", [1, 0.01])
@pytest.mark.parametrize("atoms", ["C-alpha", "one value a residue", "one an atom"])
def test_plddt_is_recognised_without_a_header(read_text, atoms, scale, as_file):
    values = plddt()[:, None] + ([-2, 0, 1] if atoms == "one an atom" else 0)
    text = pdb_text(kinase(), b=values * scale, backbone=atoms != "C-alpha")
    (chain,) = read_text(as_file(text)).chains
    assert chain.predicted
    assert len(chain.confident(70)) == 184
    assert "`predicted`" in chain.notes[0]


@pytest.mark.parametrize("b_factors", [0.0, 100.0, np.linspace(5, 1, 214)])
def test_plddt_is_taken_from_a_modelcif_table_that_the_b_factors_do_not_repeat(
    read_text, b_factors
):
    text = mmcif_text(pdb_text(kinase(), b=b_factors))
    label = read_text(text).chains[0].label_chain_id
    rows = [f"1 1 {label} {i} {value}\n1 2 {label} {i} 3.0\n" for i, value in enumerate(plddt(), 1)]
    (chain,) = read_text(text + TABLE + "".join(rows)).chains
    assert chain.predicted
    np.testing.assert_allclose(chain.b_factors, plddt(), rtol=1e-6)


@pytest.mark.parametrize("offset", [0, 30, 55])
@pytest.mark.parametrize("name", ["3hsy_A", "3o21_C", "1ldm_A", "1emd_A"])
def test_a_crystals_b_factors_are_not_plddt_even_if_bare_high_and_grouped(read_text, name, offset):
    real = example_chain(name)
    values = np.minimum(real.b_factors + offset, 99.9)
    assert not read_text(pdb_text(real.coordinates, b=values, backbone=True)).chains[0].predicted


def test_no_example_is_taken_for_a_prediction():
    chains = [chain for path in EXAMPLE.glob("*.gz") for chain in read_chains(path, "x").chains]
    assert len(chains) > 35
    assert [chain.notes for chain in chains if chain.predicted or chain.notes] == []


def test_values_that_could_be_either_name_the_setting_which_then_decides(read_text):
    text = pdb_text(kinase(), b=np.random.default_rng(2).uniform(40, 90, 214))
    (chain,) = read_text(text).chains
    assert not chain.predicted
    assert "set `predicted` to true" in chain.notes[0]
    for setting in (True, False):
        (chain,) = read_text(text, predicted=setting).chains
        assert (chain.predicted, chain.notes) == (setting, ())


def test_predicted_false_overrules_clear_looks(read_text):
    assert not read_text(pdb_text(kinase(), b=plddt()), predicted=False).chains[0].predicted


@pytest.mark.parametrize("setting", ["auto", True])
def test_a_file_that_states_an_experiment_is_never_a_prediction(read_text, setting):
    text = "\n".join([CRYSTAL, *atom_lines(kinase(), b=plddt())])
    assert not read_text(text, predicted=setting).chains[0].predicted


@needs_shared
def test_every_model_of_a_real_ensemble_is_recognised():
    paths = sorted((SHARED / "ensembles" / "rfah").iterdir())
    assert [read_chains(path, "x").chains[0].predicted for path in paths] == [True] * 32
