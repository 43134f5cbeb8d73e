import json
import os

import polars as pl
import pytest
import yaml

from hingescreen import load_store, read_results
from tests.archive_server import serve_archive
from tests.data import EXAMPLE, ROOT
from tests.running import copy_examples, hingescreen, jobs_of, tables_of, warm_command

LDH = {"chain_a": "1ldm_A", "chain_b": "6ldh_A"}


def test_the_example_finds_the_kinases_hinges_and_the_dehydrogenases_loop(example_run):
    top = read_results(example_run).row(0, named=True)
    assert (top["chain_a"], top["chain_b"], top["verdict"]) == (
        "adk_closed_A",
        "adk_open_A",
        "hinge",
    )
    hinges = read_results(example_run, "hinges")
    kinase = hinges.filter(pair=top["pair"], kind="domain")["residue_a"].cast(int)
    assert all((kinase - known).abs().min() <= 7 for known in (30, 67, 117, 160))
    assert top["hinges"] == ", ".join(kinase.cast(str))
    assert (hinges.filter(**LDH, kind="loop")["cut"] + 1).to_list() == [98, 110]


def test_the_tables_agree_with_each_other(example_run):
    pairs, funnel = (read_results(example_run, name) for name in ("pairs", "funnel"))
    assert pairs["pair"].to_list() == list(range(1, len(pairs) + 1))
    for table, column in (("hinges", "k"), ("domains", "n_domains"), ("residues", "n_matched")):
        counts = dict(read_results(example_run, table)["pair"].value_counts().rows())
        assert counts == dict(pairs.filter(pl.col("n_domains") > 0).select("pair", column).rows())
    stages = funnel.filter(unit="pairs")
    assert stages["passed"][:-1].to_list() == stages["entered"][1:].to_list()
    assert (stages["passed"][0], stages["passed"][-1]) == (
        len(pairs),
        len(pairs.filter(verdict="hinge")),
    )
    assert {chain.name for chain in load_store(example_run)} == set(
        read_results(example_run, "conformers")["chain"]
    )


def test_a_run_records_its_settings_versions_and_inputs(example_run):
    assert yaml.safe_load((example_run / "settings.yaml").read_text())["max_hinges"] == 10
    assert json.loads((example_run / "versions.json").read_text())["polars"] == pl.__version__
    assert read_results(example_run, "inputs")["sha256"].n_unique() == 35


def test_cores_and_shard_sizes_change_no_byte(example_run, tmp_path):
    done = hingescreen(
        "run", "--cores", 1, "--out", tmp_path, "--set", "shard_size=8", "files_per_shard=12"
    )
    assert jobs_of(done)["rmsdh"] > 1 and jobs_of(done)["extract"] == 3
    assert tables_of(tmp_path) == tables_of(example_run)


def test_plain_snakemake_gives_the_same_tables_and_its_own_report(example_run, tmp_path):
    snakemake = ["snakemake", "--snakefile", ROOT / "Snakefile", "--cores", 2]
    assert "Domains move in 1 protein" in warm_command(*snakemake, cwd=tmp_path).stdout
    assert tables_of(tmp_path / "results") == tables_of(example_run)
    warm_command(*snakemake, "--report", "own.html", cwd=tmp_path)
    assert "summary.txt" in (tmp_path / "own.html").read_text()


def test_every_listed_pair_has_a_row_whatever_goes_wrong(tmp_path):
    folder = copy_examples(tmp_path / "in", ["adk_open", "adk_closed", "1mld_A", "2dfd_A", "1cih"])
    (folder / "broken.pdb").write_text("<html>")
    rows = {
        "adk_open,adk_closed": "hinge",
        "1ldm_A,pdb_00006LDH": "local",
        "1mld_A,2dfd_A": "rigid",
        "adk_open,1cih": "unmatched",
        "adk_open,broken": "missing",
        "9zzz_A,1cih": "missing",
        "1ldm_Q,1cih": "missing",
        "adk_open,adk_closed,122..159,122..159": "local",
    }
    (tmp_path / "pairs.csv").write_text("chain_a,chain_b,range_a,range_b\n" + "\n".join(rows))
    with serve_archive(
        {name: EXAMPLE / f"{name}_A.pdb.gz" for name in ("1ldm", "6ldh")}
    ) as archive:
        (tmp_path / "config.json").write_text(json.dumps(archive.settings | {"cache": "cache"}))
        hingescreen(
            "run",
            "--pairs",
            "pairs.csv",
            "--structures",
            "in",
            "--configfile",
            "config.json",
            cwd=tmp_path,
        )
        assert not archive.requests_for("1mld")
    pairs, skipped, fragments = (
        read_results(tmp_path / "results", name) for name in ("pairs", "skipped", "fragments")
    )
    assert pairs["verdict"].to_list()[:-1] == list(rows.values())[:-1]
    assert (pairs["n_matched"][-1], pairs["range_a"][-1]) == (38, "122..159")
    assert pairs["rmsdh_10"][2] < pairs["rmsd"][2] == pytest.approx(0.35, abs=0.01)
    assert skipped.select("source", "reason").rows() == [
        ("1ldm_Q", "no_such_chain"),
        ("9zzz", "not_found"),
        ("broken", "unreadable"),
    ]
    assert fragments.filter(**LDH, k=2)["start"].to_list() == [0, 97, 109]
    chains = read_results(tmp_path / "results", "conformers").filter(protein="adk_closed_A")
    assert chains["chain", "length"].rows() == [("adk_closed_A", 214), ("adk_open_A", 214)]


def test_the_prefilter_drops_strangers_unless_it_is_off(tmp_path):
    (tmp_path / "pairs.tsv").write_text("chain_a\tchain_b\n1a0j_A\t1ldm_A\n")
    words = ["run", "--pairs", "pairs.tsv", "--structures", EXAMPLE, "--match", "number"]
    for prefilter, verdict in (("true", "dissimilar"), ("false", "complex")):
        done = hingescreen(*words, "--set", f"prefilter={prefilter}", cwd=tmp_path)
        pair = read_results(tmp_path / "results", "pairs").row(0, named=True)
        assert (pair["verdict"], pair["rmsd"] is None) == (verdict, prefilter == "true")
    assert "prefilter" in jobs_of(done) and "extract" not in jobs_of(done)


def test_exhaustive_adds_the_pairs_within_conformers(example_run, tmp_path):
    hingescreen(
        "run",
        "--out",
        tmp_path,
        "--set",
        "exhaustive=true",
        "flexibility_atoms=backbone",
        "max_tsv_rows=100",
    )
    some, every = (
        set(read_results(out, "pairs")["chain_a", "chain_b"].rows())
        for out in (example_run, tmp_path)
    )
    members = read_results(tmp_path, "conformers").filter(
        pl.col("chain") != pl.col("representative")
    )
    assert some < every and len(members)
    assert {tuple(sorted(row)) for row in members["chain", "representative"].rows()} <= every - some
    f = read_results(tmp_path, "residues").filter(chain_a="adk_closed_A")["f"]
    assert set(f % 3) == {0, 1}
    assert not (tmp_path / "residues.tsv").exists()
    assert "Parquet only" in (tmp_path / "summary.txt").read_text()


def test_shape_finds_relatives_that_sequence_misses_and_no_strangers(tmp_path):
    copy_examples(tmp_path / "in", ["adk_open", "adk_closed", "1ldm_A", "1emd_A", "1a0j_A", "1cih"])
    hingescreen("run", "--structures", "in", "--match", "shape", cwd=tmp_path)
    pairs = read_results(tmp_path / "results", "pairs")
    assert pairs["chain_a", "chain_b"].rows() == [
        ("1emd_A", "1ldm_A"),
        ("adk_closed_A", "adk_open_A"),
    ]
    assert pairs["identity"][0] < 0.3 and pairs["verdict"][1] == "hinge"

    words = ["--match", "shape", "--query", "in/1ldm_A.pdb.gz", "--set", "max_p_value=1e-30"]
    assert "No pair" in hingescreen("run", "--structures", "in", *words, cwd=tmp_path).stdout


def test_an_update_parses_only_what_changed_and_equals_a_clean_run(tmp_path):
    folder, words = copy_examples(tmp_path / "in"), ["run", "--structures", "in"]
    hingescreen(*words, cwd=tmp_path)
    assert jobs_of(hingescreen(*words, cwd=tmp_path)) == {}

    (folder / "6ldh_A.pdb.gz").unlink()
    copy_examples(folder, ["1mld_A", "2dfd_A"])
    hingescreen(*words, "--out", "clean", cwd=tmp_path)
    unchanged = folder / "1ldm_A.pdb.gz"
    before = unchanged.stat()
    unchanged.write_bytes(bytes(before.st_size))  # It would fail if it were parsed again.
    os.utime(unchanged, ns=(before.st_atime_ns, before.st_mtime_ns))
    hingescreen(*words, cwd=tmp_path)
    assert tables_of(tmp_path / "results") == tables_of(tmp_path / "clean")


def test_all_entries_come_from_the_holdings_and_filters_say_what_they_drop(tmp_path):
    files = {"4ake": "adk_open", "1ake": "adk_closed", "1cih": "1cih", "3hsy": "3hsy"}
    with serve_archive(
        {entry: EXAMPLE / f"{name}.pdb.gz" for entry, name in files.items()}
    ) as archive:
        settings = archive.settings | {"cache": "cache", "entries": "all", "min_length": 150}
        settings["files_per_shard"] = 100_000  # Or it plans for the real archive.
        (tmp_path / "config.json").write_text(json.dumps(settings))
        done = hingescreen("download", "--configfile", "config.json", cwd=tmp_path)
        assert jobs_of(done).keys() == {"inventory", "download"}
        archive.remove("3hsy")
        hingescreen("run", "--configfile", "config.json", cwd=tmp_path)
        assert len(archive.requests_for(".cif")) == 4
    assert read_results(tmp_path / "results", "conformers")["chain"].to_list() == [
        "1ake_A",
        "4ake_A",
    ]
    assert read_results(tmp_path / "results", "skipped")["source", "reason"].rows() == [
        ("1cih_A", "too_short")
    ]
