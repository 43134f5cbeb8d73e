import numpy as np
import polars as pl
import pytest

from hingescreen.states.artefacts import is_at_junction
from hingescreen.tables.cautions import weigh_evidence


@pytest.mark.parametrize(
    ("predicted", "cautions"),
    [([False, False, True, True], "predicted_model"), ([False, True, False, True], None)],
)
def test_a_call_rests_on_predictions_only_if_one_side_has_nothing_else(predicted, cautions):
    chains = pl.DataFrame(
        {"chain": list("abcd"), "angle": [0.0, 1, 30, 31], "predicted": predicted}
    ).with_columns(
        protein=pl.lit("a"),
        title=pl.lit(""),
        resolution=pl.lit(None, pl.Float64),
        crystal_form=pl.lit(None, pl.Int64),
    )
    protein = {"protein": "a", "verdict": "hinge", "chain_a": "a", "chain_b": "d", "uniprot": "P1"}
    proteins = pl.DataFrame(
        [protein | {"angle": 30.0, "own": True, "swapped": False, "at_junction": False}]
    )
    hinges = pl.DataFrame([{"protein": "a", "kind": "domain", "in_gap": False}])
    assert weigh_evidence(proteins, chains, hinges)["cautions"].to_list() == [cautions]


def test_a_linker_or_a_jump_in_numbering_marks_a_junction_only_near_itself():
    plain, numbers = b"ADKL" * 25, np.arange(100)
    linked, jumping = plain[:48] + b"GGGGS" + plain[53:], numbers + 1000 * (numbers >= 50)
    for sequence, labels in ((linked, numbers), (plain, jumping)):
        assert is_at_junction(52, sequence, labels, ())
        assert not is_at_junction(80, sequence, labels, ())
    assert not is_at_junction(52, plain, numbers, ())
