"""Trajectories and folders of predictions, through whole runs."""

import numpy as np
import polars as pl
import pytest

from hingescreen import read_results
from tests.building import kinase, pdb_text, write_trajectory
from tests.data import SHARED, needs_shared
from tests.families import solved, turned
from tests.running import hingescreen


def test_every_frame_gets_its_angle_in_the_table_and_the_plot(tmp_path, opened):
    planted = np.linspace(0, 40, 61)
    frames = solved([turned(kinase(), 110, degrees) for degrees in planted])
    (tmp_path / "top.pdb").write_text(pdb_text(frames[0]))
    write_trajectory(tmp_path / "md.xtc", frames)
    hingescreen(
        "run", "--trajectory", "md.xtc", "--topology", "top.pdb", "--stride", 2, cwd=tmp_path
    )
    results = tmp_path / "results"
    angles = read_results(results, "domain_angles").sort("model")
    assert angles["chain"].to_list() == [f"md_A@{frame}" for frame in range(1, 62, 2)]
    zero = planted[::2][angles["angle"].arg_min()]
    assert angles["angle"].to_numpy() == pytest.approx(abs(planted[::2] - zero), abs=1.5)
    assert read_results(results, "protein_hinges")["position"].item() == pytest.approx(110, abs=2)
    assert read_results(results, "states")["continuum"].to_list() == [True]
    page = opened(results / "report.html")
    assert "31 frames in 1 state" in page.locator("#chains").inner_text()


@needs_shared
def test_the_lid_and_the_nmp_domain_open_at_the_hinges_of_the_crystals(example_run, tmp_path):
    frames, topology = (SHARED / "ensembles" / x for x in ("adk_dims.dcd", "adk_closed.pdb.gz"))
    hingescreen("run", "--trajectory", frames, "--topology", topology, "--out", tmp_path)
    simulated, crystals = (
        read_results(out, "protein_hinges").filter(kind="domain")["position"].to_list()
        for out in (tmp_path, example_run)
    )
    assert simulated == pytest.approx(crystals, abs=3)
    ends = pl.col("angle").sort_by("model")
    opened = (
        read_results(tmp_path, "domain_angles").group_by("domain").agg(ends.last() - ends.first())
    )
    assert len(opened) == 2 and opened["angle"].min() > 40
