"""What is made again, and what is left alone."""

import shutil

import polars as pl
import pytest

from hingescreen import load_store, read_results
from tests.data import ROOT
from tests.running import hingescreen, jobs_of, tables_of, warm_command

SNAKEMAKE = ["snakemake", "--snakefile", ROOT / "Snakefile", "--cores", 2]


@pytest.fixture
def folder(example_run, tmp_path):
    """Where the command is given. Its ``results`` are those of a finished run."""
    shutil.copytree(example_run, tmp_path / "results")
    hingescreen("run", cwd=tmp_path)
    return tmp_path


def files_in(folder):
    return {
        path: (path.stat().st_size, path.stat().st_mtime_ns)
        for path in folder.rglob("*")
        if path.is_file() and ".snakemake" not in path.parts
    }


def test_a_dry_run_changes_nothing_and_claims_no_findings(example_run, tmp_path):
    results = tmp_path / "results"
    assert "extract" in hingescreen("run", "--", "-n", cwd=tmp_path).stdout
    assert not results.exists()
    hingescreen("run", "--set", "files_per_shard=12", cwd=tmp_path)
    before = files_in(results)
    ours = hingescreen("run", "--set", "files_per_shard=30", "--", "--dry-run", cwd=tmp_path)
    plain = warm_command(*SNAKEMAKE, "-n", "--config", "files_per_shard=30", cwd=tmp_path)
    assert files_in(results) == before
    assert "Screened" not in ours.stdout + plain.stdout

    assert jobs_of(hingescreen("run", "--set", "files_per_shard=30", cwd=tmp_path))["extract"] == 2
    assert len(list(load_store(results))) == 39
    assert tables_of(results) == tables_of(example_run)


def test_deleted_files_come_back_and_all_can_be_deleted(example_run, folder):
    results = folder / "results"
    (results / "pairs.tsv").unlink()
    shutil.rmtree(results / "viewers")
    assert jobs_of(hingescreen("run", cwd=folder)) == {"tsv": 1, "report": 1}
    assert tables_of(results) == tables_of(example_run)
    assert any((results / "viewers").glob("*/view.pml"))

    hingescreen("run", "--", "--report", cwd=folder)
    assert "snakemake" in (results / "snakemake-report.html").read_text()
    assert (results / "report.html").stat().st_mtime < (
        results / "snakemake-report.html"
    ).stat().st_mtime
    (results / "snakemake-report.html").unlink()

    hingescreen("run", "--", "--delete-all-output", cwd=folder)
    assert {path.relative_to(results).parts[0] for path in files_in(results)} <= {"logs", "work"}


def test_a_hinge_setting_reruns_nothing_before_the_fits(folder):
    jobs = jobs_of(hingescreen("run", "--set", "min_angle=45", "max_hinges=6", cwd=folder))
    assert "rmsdh" in jobs
    assert not jobs.keys() & {"download", "extract", "group", "conformers", "plan", "prefilter"}


def test_compiling_anew_does_not_hide_other_work(example_run, folder):
    (folder / "results" / "pairs.parquet").unlink()
    hingescreen("run", "--set", "rigid_rmsd=0.9", "--", "--forcerun", "compile", cwd=folder)
    changed, before = (read_results(out, "conformers") for out in (folder / "results", example_run))
    assert changed["representative"].n_unique() != before["representative"].n_unique()
    assert len(read_results(folder / "results", "pairs"))


def test_until_prefilter_writes_every_shard_of_the_survivors(example_run, tmp_path):
    done = warm_command(
        *SNAKEMAKE, "--until", "prefilter", "--config", "shard_size=8", cwd=tmp_path
    )
    shards = sorted((tmp_path / "results" / "work" / "survivors").iterdir())
    survivors, pairs = pl.read_parquet(shards), read_results(example_run, "pairs")
    assert len(shards) > 1
    assert survivors["chain_a", "chain_b"].equals(pairs["chain_a", "chain_b"])
    assert survivors["ss"].to_list() == pytest.approx(pairs["ss"].to_list(), abs=1e-6)
    matched = survivors["matching"].list.eval(pl.element().struct["length"]).list.sum()
    assert matched.to_list() == pairs["n_matched"].to_list()
    assert f"{len(pairs)} of {len(pairs)} pairs survive" in done.stdout
    assert not (tmp_path / "results" / "pairs.parquet").exists()


def test_a_folder_that_was_run_from_elsewhere_is_not_taken_for_current(example_run, folder):
    """Snakemake keeps its records in the working directory, which the two commands differ in."""
    warm_command(*SNAKEMAKE, "--config", "max_hinges=3", cwd=folder)
    assert "rmsdh_4" not in read_results(folder / "results", "pairs").columns
    hingescreen("run", cwd=folder)
    assert tables_of(folder / "results") == tables_of(example_run)
