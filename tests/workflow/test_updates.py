"""Two weeks of one list of ids. Between them an entry is revised, one withdrawn, one released."""

import json
import re
import shutil
from types import SimpleNamespace

import polars as pl
import pytest

from tests.archive_server import serve_archive
from tests.data import EXAMPLE, ROOT
from tests.running import hingescreen, jobs_of

OPEN, CLOSED = EXAMPLE / "adk_open.pdb.gz", EXAMPLE / "adk_closed.pdb.gz"
APO, HOLO = EXAMPLE / "6ldh_A.pdb.gz", EXAMPLE / "1ldm_A.pdb.gz"
FRAGMENTS = {
    "AF-0000000365840314": EXAMPLE / "1cih.pdb.gz",
    "AF-0000000365840311": EXAMPLE / "1a0j_A.pdb.gz",
}


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weeks")
    (folder / "ids.txt").write_text("4ake 1ake 6ldh 1ldm 2old P0DTD1".replace(" ", "\n"))
    with serve_archive({"4ake": OPEN, "6ldh": APO, "1ldm": HOLO, "2old": HOLO}) as archive:
        archive.add_models("P0DTD1", FRAGMENTS)
        settings = archive.settings | {"cache": "cache", "entries": "ids.txt", "min_plddt": 0}
        (folder / "config.json").write_text(json.dumps(settings))
        words = ("run", "--configfile", "config.json", "--out", "weekly", "--cores", 1)
        first = hingescreen(*words, cwd=folder)
        shutil.copytree(folder / "weekly", folder / "last-week")
        archive.add("1ake", CLOSED)
        archive.add("1ldm", APO, modified="2024-11-06T10:00:00+00:00")
        archive.remove("2old")
        hingescreen(*words, "--refresh", cwd=folder)
    offline = hingescreen(*words, cwd=folder, cold=True)
    return SimpleNamespace(folder=folder, first=first, offline=offline)


def table(weeks, week, name):
    return pl.read_parquet(weeks.folder / week / f"{name}.parquet")


def test_a_refresh_follows_the_archive(weeks):
    def skipped(week):
        return dict(table(weeks, week, "skipped").select("source", "reason").rows())

    def has_two_conformers(week):
        dehydrogenase = table(weeks, week, "conformers").filter(pl.col("length") > 300)
        return dehydrogenase["representative"].n_unique() == 2

    assert (skipped("last-week"), skipped("weekly")) == (
        {"1ake": "not_found"},
        {"2old": "obsolete"},
    )
    assert (has_two_conformers("last-week"), has_two_conformers("weekly")) == (True, False)


def test_the_next_run_needs_no_network_and_says_how_old_the_cache_is(weeks):
    assert jobs_of(weeks.offline).keys() <= {"report"}  # It lists the settings.
    assert re.search(r"The cache is .* old\. --refresh", weeks.offline.stdout)


def test_every_fragment_of_an_accession_is_screened_under_its_own_id(weeks):
    models = [name for name in table(weeks, "weekly", "conformers")["chain"] if "AF-" in name]
    assert sorted(name.rpartition("_")[0] for name in models) == sorted(FRAGMENTS)
    assert "For P0DTD1, AlphaFold DB gave 2 models" in weeks.first.stdout


def test_the_manuals_weekly_recipe_finds_what_is_new_whatever_the_names(weeks, monkeypatch):
    for name in ("conformers", "protein_hinges"):
        renamed = table(weeks, "last-week", name).with_columns(protein="was " + pl.col("protein"))
        renamed.write_parquet(weeks.folder / "last-week" / f"{name}.parquet")
    (recipe,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/downloads.md").read_text(), re.S)
    monkeypatch.chdir(weeks.folder)
    exec(recipe, names := {})
    (row,) = names["news"].rows(named=True)
    assert (row["states_before"], row["states"], row["hinges_before"]) == (1, 2, 0)
    assert row["hinges"] > 0
    assert [chain[:4] for chain in row["new_chains"]] == ["1ake"]

    exec(recipe.replace("last-week", "weekly"), names)
    assert names["news"].is_empty()
