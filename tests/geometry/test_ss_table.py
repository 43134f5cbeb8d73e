import json

import numpy as np
import pytest

from hingescreen import load_table, similarity
from hingescreen.errors import FormatError, InputError, NewerFormatError
from hingescreen.geometry.ss_file import BUILTIN_TABLE
from hingescreen.geometry.ss_table import save_table
from tests.data import example_points
from tests.geometry.reference import move

OPEN, CLOSED = example_points("adk_open"), example_points("adk_closed")


def bins(points):
    bonds = np.diff(points, axis=0)
    u, v, w = (bonds / np.linalg.norm(bonds, axis=1, keepdims=True))[
        np.arange(len(bonds) - 2) + np.c_[:3]
    ]
    theta = np.degrees(np.arccos(-np.vecdot(u, v)))
    phi = np.arctan2(np.vecdot(u, np.cross(v, w)), np.vecdot(np.cross(u, v), np.cross(v, w)))
    return np.array([theta // 5, (np.degrees(phi) + 180) // 5], int)


def test_ss_is_the_mean_score_of_the_differences():
    theta, phi = bins(OPEN) - bins(CLOSED)
    expected = load_table().scores[theta + 35, phi % 72].mean() / 1000
    assert similarity(OPEN, CLOSED) == similarity(CLOSED, OPEN) == pytest.approx(expected)


def test_a_hinged_pair_passes_and_strangers_and_mirror_images_do_not():
    threshold = load_table().threshold
    assert similarity(OPEN, OPEN) > similarity(OPEN, CLOSED) > threshold
    assert similarity(OPEN, example_points("1a0j_A")[: len(OPEN)]) < threshold
    assert similarity(OPEN, -OPEN) < threshold


def test_windows_across_a_break_are_skipped():
    broken = np.r_[OPEN[:100], move(np.random.default_rng(0), OPEN[100:], 100)]
    assert similarity(OPEN, broken) == pytest.approx(similarity(OPEN, OPEN))
    with pytest.raises(InputError, match="four bonded"):
        similarity(OPEN * 10, OPEN * 10)


def test_a_table_is_saved_as_it_was_read(tmp_path):
    save_table(load_table(), tmp_path / "table.json")
    assert (tmp_path / "table.json").read_bytes() == BUILTIN_TABLE.read_bytes()


@pytest.mark.parametrize(
    ("change", "error"), [({"format_version": 99}, NewerFormatError), ({"scores": []}, FormatError)]
)
def test_a_newer_or_damaged_table_is_refused(tmp_path, change, error):
    (tmp_path / "table.json").write_text(json.dumps(json.loads(BUILTIN_TABLE.read_text()) | change))
    with pytest.raises(error):
        load_table(tmp_path / "table.json")
