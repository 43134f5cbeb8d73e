"""One labelled screen of two made-up proteins, and new chains placed among their states."""

import json
import shutil
import tarfile
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

import hingescreen
from hingescreen import HingescreenError, classify, read_results
from hingescreen.cli import main
from hingescreen.geometry.superposition import superpose
from hingescreen.inputs.references import residue_mask
from tests import running
from tests.building import kinase, pdb_text, residue_names, write_trajectory
from tests.data import ROOT, SHARED, example_chain, needs_shared
from tests.families import loop_moved, solved, turned

OPEN = kinase()
BENT = turned(OPEN, 110, 40)
SWITCHED = loop_moved(OPEN, 40, 52, (0, 9, 0))
ODD_LABEL = '=<b>"shut"; `x`</b>'
LABELS = f"chain\tlabel\nopen0\tresting\nbent1:A\t{ODD_LABEL}\nabsent_A\tlost\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labelled")
    (folder / "in").mkdir()
    for seed, (name, shape, count) in enumerate(
        [("open", OPEN, 8), ("bent", BENT, 6), ("loop", SWITCHED, 4)]
    ):
        for number, points in enumerate(solved([shape] * count, 0.25, seed)):
            (folder / "in" / f"{name}{number}.pdb").write_text(pdb_text(points))
    (folder / "labels.tsv").write_text(LABELS)
    running.hingescreen("run", "--structures", "in", "--labels", "labels.tsv", cwd=folder)
    return folder / "results"


def model(points, noise=0.3, **changes):
    (moved,) = solved([points], noise, 99).astype(np.float32)
    return replace(example_chain("adk_open"), name="model_A", coordinates=moved, **changes)


def place(run, chain, **settings):
    return classify([chain], run, **settings).row(0, named=True)


def named_residues(row):
    return set(np.flatnonzero(residue_mask(row["residues"], example_chain("adk_open"))).tolist())


def command(capsys, run, *words):
    status = main(["classify", *map(str, words), "--results", str(run)])
    return status, *capsys.readouterr()


def test_one_label_names_its_state_and_one_without_a_chain_is_reported(run):
    assert read_results(run, "states")["label"].to_list() == ["resting", ODD_LABEL, None]
    labelled = read_results(run, "conformers").drop_nulls("label")
    assert sorted(labelled["chain"]) == ["bent1_A", "open0_A"]
    assert read_results(run, "skipped")["source", "reason"].rows() == [("absent_A", "unused_label")]
    assert "State 1 (resting), 8 chains" in (run / "summary.txt").read_text()


def test_a_state_says_in_words_and_ranges_how_it_differs(run):
    _, bent, loop = read_results(run, "states").to_dicts()
    assert bent["description"] == "differs from state 1: domain 2 rotates by 40°"
    assert loop["description"].startswith("differs from state 1 in loop 4")
    assert len(named_residues(loop) ^ set(range(40, 52))) <= 2
    assert (loop["nearest_state"], loop["rmsd"]) == (1, pytest.approx(1.6, abs=0.3))


def test_the_axis_of_a_domain_is_the_planted_one_in_its_reference(run):
    domain = read_results(run, "protein_domains").row(1, named=True)
    reference = hingescreen.load_chain(domain["chain"], structures=run.parent / "in")
    rotation, _, _ = superpose(reference.coordinates.astype(float), OPEN)
    axis, point = (np.array([domain[f"{name}_{x}"] for x in "xyz"]) for name in ("axis", "point"))
    assert abs(axis @ rotation @ [0.6, 0, 0.8]) == pytest.approx(1, abs=0.002)
    assert np.linalg.norm(np.cross(reference.coordinates[110] - point, axis)) < 1
    signed = read_results(run, "domain_angles").filter(pl.col("chain").str.starts_with("bent"))
    assert signed["signed_angle"].to_numpy() == pytest.approx(40, abs=1.5)


def test_a_label_stays_text_in_the_tsv_the_scripts_and_the_page(run, opened):
    assert "'=<b>" in (run / "states.tsv").read_text()
    script = next(run.glob("viewers/*/view.pml")).read_text()
    assert "resting" in script and "`" not in script
    assert ODD_LABEL in opened(run / "report.html").locator("#states").inner_text()


def test_the_map_parts_the_states_and_a_click_shows_a_states_residues(run, opened):
    page = opened(run / "report.html")
    dots = page.locator("#state-map .member").evaluate_all(
        "dots => dots.map(dot => ['stroke', 'cx', 'cy'].map(name => dot.getAttribute(name)))"
    )
    colours, places = np.array(dots)[:, 0], np.array(dots)[:, 1:].astype(float)
    assert sorted(np.unique(colours, return_counts=True)[1]) == [4, 6, 8]
    apart, same = np.linalg.norm(places[:, None] - places, axis=2), colours[:, None] == colours
    assert apart[same].max() < apart[~same].min()
    assert sorted(page.locator("#state-map .leaf").all_text_contents()) == ["1.1", "2.1", "3.1"]

    rarest = min(colours, key=colours.tolist().count)
    page.get_by_role("button", name="State 3 4 chains").click()
    band, track = page.locator("#track .state-residues"), page.locator("#track svg").bounding_box()
    expect(band).to_have_attribute("fill", rarest)
    box = band.bounding_box()
    ends = np.array([box["x"], box["x"] + box["width"]]) - track["x"]
    assert ends * 214 / track["width"] == pytest.approx([40, 52], abs=2.5)


def test_new_labels_rerun_no_geometry_and_a_disagreement_is_said(run, tmp_path):
    shutil.copytree(run, tmp_path / "results")
    words = ["run", "--structures", run.parent / "in"]
    running.hingescreen(*words, cwd=tmp_path)
    (tmp_path / "labels.csv").write_text("Chain;Label\r\nopen0;resting\r\nopen1;busy\r\n")
    done = running.hingescreen(*words, "--labels", "labels.csv", cwd=tmp_path)
    assert running.jobs_of(done).keys() == {"aggregate", "report"}
    assert "Labels disagree within state 1" in done.stdout
    before, after = (read_results(out, "conformers") for out in (run, tmp_path / "results"))
    assert after.drop("label").equals(before.drop("label"))
    label = read_results(tmp_path / "results", "states")["label"][0]
    assert label == "disputed: busy (1), resting (1)"


@pytest.mark.parametrize(
    ("points", "state", "label"), [(OPEN, 1, "resting"), (BENT, 2, ODD_LABEL), (SWITCHED, 3, None)]
)
@pytest.mark.parametrize("noise", [0.2, 0.6])
def test_a_model_of_a_state_is_known_and_gets_its_label(run, points, state, label, noise):
    row = place(run, model(points, noise))
    assert (row["verdict"], row["state"], row["label"]) == ("known", state, label)
    assert row["rmsd"] == pytest.approx(np.hypot(noise, 0.25) * np.sqrt(3), rel=0.15)


def test_a_model_half_way_is_intermediate_and_one_bent_another_way_is_new(run):
    half = place(run, model(turned(OPEN, 110, 20)))
    assert (half["verdict"], 2 in (half["state"], half["other_state"])) == ("intermediate", True)
    assert place(run, model(turned(OPEN, 110, -30)))["verdict"] == "new"


def test_a_loop_in_a_new_place_is_named(run):
    row = place(run, model(loop_moved(BENT, 140, 152, (8, 0, 0))))
    assert (row["verdict"], row["state"]) == ("new", 2)
    assert len(named_residues(row) ^ set(range(140, 152))) <= 2


@pytest.mark.parametrize("how", ["missing", "of low pLDDT"])
def test_a_model_is_undecided_without_the_residues_that_tell_the_states_apart(run, how):
    elsewhere = (np.arange(214) < 38) | (np.arange(214) >= 54)
    plddt = np.where(elsewhere, 92, 35).astype(np.float32)
    chain = model(OPEN, predicted=True, b_factors=plddt)
    row = place(run, model(OPEN).select(elsewhere) if how == "missing" else chain)
    assert (row["verdict"], row["state"], row["label"]) == ("undecided", None, None)
    assert named_residues(row) <= set(range(38, 54))


def test_a_relative_is_placed_with_its_identity_and_an_unrelated_chain_is_not(run):
    sequence = "".join("W" if i % 4 == 1 else x for i, x in enumerate(model(BENT).sequence))
    row = place(run, model(BENT, sequence=sequence))
    assert (row["state"], row["identity"]) == (2, pytest.approx(0.75, abs=0.03))
    assert "closest relative" in row["note"]
    assert place(run, example_chain("1ldm_A"))["verdict"] == "no_protein"


def test_a_trajectory_gets_its_transitions_shares_and_page(run, tmp_path, capsys, opened):
    before = {path: path.stat().st_mtime_ns for path in run.rglob("*")}
    frames = solved([turned(OPEN, 110, angle) for angle in [0] * 5 + [20] * 2 + [40] * 5])
    (tmp_path / "top.pdb").write_text(pdb_text(OPEN, names=residue_names(214)))
    inputs = ["--trajectory", write_trajectory(tmp_path / "md.xtc", frames)]
    inputs += ["--topology", tmp_path / "top.pdb"]
    _, text, _ = command(capsys, run, *inputs, "--json", "--out", tmp_path / "out")
    (protein,) = json.loads(text)["proteins"]
    assert protein["shares"] == {"1": 5 / 12, "2": 5 / 12, "intermediate": 2 / 12}
    assert protein["states_not_reached"] == [3]
    (course,) = protein["trajectories"]
    assert course["transitions"] == [{"from": 1, "to": 2, "left": 5, "arrived": 8}]
    assert "frame 1 to 5: state 1 (resting)" in command(capsys, run, *inputs)[1]
    assert read_results(tmp_path / "out", "classified")["model"].to_list() == list(range(1, 13))
    assert opened(tmp_path / "out" / "report.html").locator("#state-map .classified").count() == 12
    assert before == {path: path.stat().st_mtime_ns for path in run.rglob("*")}


def test_an_archive_is_classified_under_other_labels_and_a_bad_file_is_named(run, tmp_path, capsys):
    (tmp_path / "mine.txt").write_text("loop2_A switched\n")
    (tmp_path / "good.pdb").write_text(pdb_text(SWITCHED))
    (tmp_path / "bad.pdb").write_text("<html>")
    with tarfile.open(tmp_path / "models.tar.gz", "w:gz") as archive:
        for name in ("good.pdb", "bad.pdb"):
            archive.add(tmp_path / name, name)
    _, text, _ = command(capsys, run, tmp_path / "models.tar.gz", "--labels", tmp_path / "mine.txt")
    assert "good_A: known, state 3 (switched)" in text and "bad, unreadable" in text


def test_bad_input_gets_one_line_that_names_the_cause(run, tmp_path, capsys):
    assert "Name the files" in command(capsys, run)[2]
    assert "Give another --out" in command(capsys, run, "x.pdb", "--out", run)[2]
    status, _, error = command(capsys, tmp_path, ROOT / "example" / "1cih.pdb.gz")
    assert (status, error.count("\n")) == (1, 1)
    with pytest.raises(HingescreenError, match="not ndarray"):
        classify([OPEN], run)


@needs_shared
def test_a_driven_opening_goes_from_the_closed_state_to_the_open_one(example_run):
    folder = SHARED / "ensembles"
    rows = classify(
        [], example_run, trajectory=folder / "adk_dims.dcd", topology=folder / "adk.psf"
    )
    assert rows["verdict", "nearest"][[0, -1]].rows() == [
        ("known", "adk_closed_A"),
        ("known", "adk_open_A"),
    ]
    assert set(rows["verdict"][20:60]) == {"intermediate"} and "new" not in rows["verdict"]
