import numpy as np
import pytest

from hingescreen import load_table, similarity
from tests.data import SHARED, example_points, needs_shared
from tests.running import hingescreen


def test_too_little_data_is_refused(tmp_path):
    assert "Too little data" in hingescreen("train", "--out", tmp_path, succeeds=False).stderr


@needs_shared
def test_training_on_half_the_snapshot_gives_a_table_like_the_shipped_one(tmp_path):
    """They rest on different samples of pairs, so they agree as two samples do."""
    hingescreen(
        "train", "--structures", *sorted((SHARED / "snapshot").glob("*/"))[::2], "--out", tmp_path
    )
    trained, shipped = load_table(tmp_path / "ss_table.json"), load_table()
    for names in (("adk_open", "adk_closed"), ("1ldm_A", "6ldh_A")):
        a, b = map(example_points, names)
        assert similarity(a, b, trained) == pytest.approx(similarity(a, b, shipped), abs=0.03)
    assert np.corrcoef(trained.shape_scores.ravel(), shipped.shape_scores.ravel())[0, 1] > 0.98
    assert abs(trained.threshold - shipped.threshold) < 0.15
    scores = trained.provenance["held_out"]
    assert scores["stretch_f"] >= 0.973
    assert scores["hinged_kept"] >= 0.99
    assert scores["random_rejected"] >= 0.98
    assert (tmp_path / "training.png").read_bytes().startswith(b"\x89PNG")
