from hingescreen import load_table
from tests.data import SHARED, needs_shared
from tests.running import hingescreen


def test_too_little_data_is_refused(tmp_path):
    assert "Too little data" in hingescreen("train", "--out", tmp_path, succeeds=False).stderr


@needs_shared
def test_the_shipped_table_is_what_training_on_the_snapshot_gives(tmp_path):
    hingescreen("train", "--structures", SHARED / "snapshot", "--out", tmp_path)
    trained, shipped = load_table(tmp_path / "ss_table.json"), load_table()
    assert abs(trained.scores - shipped.scores).max() <= 2
    assert abs(trained.shape_scores - shipped.shape_scores).max() <= 1
    assert abs(trained.threshold - shipped.threshold) < 0.005
    scores = trained.provenance["held_out"]
    assert scores["stretch_f"] >= 0.973
    assert scores["hinged_kept"] >= 0.99
    assert scores["random_rejected"] >= 0.98
    assert (tmp_path / "training.png").read_bytes().startswith(b"\x89PNG")
