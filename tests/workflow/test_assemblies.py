"""Assemblies through a whole run, and through ``compare``."""

import json
import re
import shutil

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

from hingescreen import cli, read_results
from hingescreen.assemblies.assembly_rows import pair_row, stored_motions
from hingescreen.settings import merge
from tests.data import example_chain
from tests.rings import biomt, pdb_atoms, ring, rotation_about_z
from tests.running import hingescreen
from validation.planted_assemblies import Z, at, rotated, shuffled

OPERATORS = [np.c_[rotation_about_z(step, 4).as_matrix(), [0, 0, 0]] for step in range(4)]


@pytest.fixture(scope="module")
def structures(tmp_path_factory):
    folder, four = tmp_path_factory.mktemp("rings"), ring(4)
    lid = example_chain("adk_open")
    lid = at(lid, lid.coordinates - lid.coordinates.mean(axis=0) + 30 * Z)
    bent = shuffled([*rotated(four[:1], 18), *four[1:], lid], np.random.default_rng(1))
    crowd = [np.c_[np.eye(3), [0, 0, 40.0 * step]] for step in range(400)]
    files = {
        "closed": biomt("1", "A", OPERATORS) + pdb_atoms(four[:1]),
        "open": pdb_atoms(bent),
        "broken": biomt("1", "A", [2 * np.eye(3, 4)]) + pdb_atoms(four[:1]),
        "capsid": biomt("1", "A", crowd) + pdb_atoms(four[:1]),
        "single": pdb_atoms(four[:1]),
    }
    for name, text in files.items():
        (folder / f"{name}.pdb").write_text(text)
    return folder


def run(structures, out, *words):
    return hingescreen("run", "--structures", structures, "--out", out, "--cores", 1, *words)


@pytest.fixture(scope="module")
def screened(structures, tmp_path_factory):
    """A folder in which a plain run came first, so that its store had no operators."""
    out = tmp_path_factory.mktemp("screened")
    run(structures, out, "--", "--until", "extract")
    assert not list(out.rglob("assembl*"))
    run(structures, out, "--assemblies", "--set", "files_per_shard=3")
    return out


def test_a_screen_finds_the_rotated_subunit_in_spite_of_a_partner(screened):
    (pair,) = read_results(screened, "assembly_pairs").to_dicts()
    assert [pair[key] for key in ("entry_a", "assembly_a", "entry_b", "assembly_b", "verdict")] == [
        *("closed", "1", "open", "asu", "quaternary")
    ]
    bodies = pl.read_csv(screened / "assembly_bodies.tsv", separator="\t")
    assert bodies["angle"].to_list() == pytest.approx([0, 18], abs=0.1)
    assert [len(parts.split()) for parts in bodies["parts_a"]] == [3, 1]
    summary = (screened / "summary.txt").read_text()
    assert "Assemblies: 2 compared, in 1 pair: 1 quaternary." in summary
    assert "1 of a single chain, 2 named in `skipped`" in summary


def test_an_unusable_assembly_is_skipped_with_its_reason_and_its_chains_stay(screened):
    assert read_results(screened, "skipped")["source", "reason"].rows() == [
        ("broken assembly 1", "bad_operators"),
        ("capsid assembly 1", "large_assembly"),
    ]
    assert {"broken_A", "capsid_A"} < set(read_results(screened, "conformers")["chain"])


def test_a_row_can_be_drawn_from_the_store(screened):
    rows = read_results(screened, "assembly_pairs").to_dicts()
    (motion,) = stored_motions(rows, (screened / "store").glob("*.parquet"), merge({}))
    assert pair_row(motion).items() <= rows[0].items()
    rotation, translation = motion.superposition()
    apart = np.linalg.norm(motion.b.points @ rotation.T + translation - motion.a.points, axis=1)
    assert apart[motion.labels == 0].max() < 0.01 < apart[motion.labels == 1].min()


def test_the_report_and_show_draw_the_assemblies(screened, tmp_path, opened):
    page = opened(screened / "report.html")
    page.get_by_role("button", name="Assemblies").click()
    expect(page.locator("#identity")).to_contain_text("quaternary")
    expect(page.locator("#facts")).to_contain_text("18°")
    assert any((screened / "viewers").glob("assembly-01-*/view.pml"))
    hingescreen("show", "closed", "open", "--results", screened, "--out", tmp_path)
    assert "body_2" in (tmp_path / "view.pml").read_text()


def test_every_listed_pair_of_entries_has_a_row_as_compare_gives_it(
    structures, screened, tmp_path, capsys
):
    others = ("closed", "closed_A", "single", "capsid", "nowhere")
    (listed := tmp_path / "list.tsv").write_text(
        "chain_a\tchain_b\n" + "".join(f"open_A\t{other}\n" for other in others)
    )
    out = shutil.copytree(screened, tmp_path / "out")
    run(structures, out, "--pairs", listed, "--assemblies", "--", "--until", "assembly_tables")
    pairs = read_results(out, "assembly_pairs")
    assert pairs["entry_b", "verdict"].rows() == [
        ("closed", "quaternary"),
        ("single", "rigid"),
        ("capsid", "missing"),
        ("nowhere", "missing"),
    ]
    assert "400 chains" in pairs["note"][2]

    files = [str(structures / f"{name}.pdb") for name in ("open", "closed")]
    assert cli.main(["compare", *files, "--assemblies", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["assembly_pairs"] == pairs[:1].to_dicts()


def test_compare_names_the_motion_and_writes_its_tables(structures, tmp_path, capsys):
    files = [str(structures / f"{name}.pdb") for name in ("closed", "open")]
    assert cli.main(["compare", *files, "--assemblies", "--out", str(tmp_path / "out")]) == 0
    text = capsys.readouterr().out
    assert text.startswith("closed assembly 1 / open assembly asu: quaternary")
    assert re.search(r"body 2: \w+ 18.0°", text)
    assert len(read_results(tmp_path / "out", "assembly_bodies")) == 2
