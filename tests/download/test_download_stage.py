"""When a run's downloads are made again, and what the run says of them."""

import os
import time

import pytest

from hingescreen import atomic
from hingescreen.settings import merge
from hingescreen.stages import download
from tests.archive_server import closed_port, settings_for
from tests.download.samples import CYTOCHROME, TRYPSIN

DAY = 86400


@pytest.fixture
def run(archive, tmp_path, monkeypatch):
    """Does what Snakemake does with the rule, and says whether the job ran."""
    record, attempts = tmp_path / "downloads.json", []

    def run(*entries, **changes):
        monkeypatch.setattr(download, "_RUN_STARTED", time.time())
        settings = merge(archive.settings | {"cache": tmp_path / "cache"} | changes)
        attempt = download.next_attempt(record, settings)
        if attempts[-1:] == [attempt] and record.exists():
            return False
        attempts.append(attempt)
        wanted = {"entries": entries, "all": False, "at_hand": []}
        atomic.write_json(tmp_path / "wanted.json", wanted)
        download.fetch_wanted(tmp_path / "wanted.json", record, settings, attempt)
        return True

    run.record = record
    return run


@pytest.mark.parametrize("late", ["3new", "P69441"])
def test_an_unknown_id_reruns_nothing_until_it_is_released(run, archive, late):
    listed = ("1cih", late, "my model")
    assert [run(*listed), run(*listed)] == [True, False]
    with closed_port() as url:
        assert not run(*listed, **settings_for(url))
    archive.add(late, TRYPSIN)
    assert [run(*listed), run(*listed)] == [True, False]
    assert len(atomic.read_json(run.record)["sources"]) == 2


def test_each_refresh_reruns_and_the_plain_run_after_it_does_not(run):
    reran = [run("1cih", refresh=refresh) for refresh in (False, True, True, False)]
    assert reran == [True, True, True, False]


def test_a_refresh_of_local_files_reruns_nothing(run):
    assert [run(), run(refresh=True)] == [True, False]


def test_a_run_says_how_old_its_oldest_file_is(run, tmp_path):
    run("1cih", "1a0j")
    assert download.remarks(run.record) == []
    assert not run("1cih", "1a0j")
    assert "less than a minute old" in download.remarks(run.record)[0]

    then = time.time() - 40.5 * DAY
    os.utime(tmp_path / "cache" / "ci" / ".1cih.cif.gz.checked", (then, then))
    for refresh, expected in [(False, "40 days"), (True, None), (False, "less than a minute")]:
        run.record.unlink()
        run("1cih", "1a0j", refresh=refresh)
        said = [line.partition(" old.")[0] for line in download.remarks(run.record)]
        assert said == ([f"The cache is {expected}"] if expected else [])


def test_the_record_has_every_id_that_led_to_a_model(run, archive):
    archive.add_models("Q8WZ42", {"AF-Q8WZ42-F1": CYTOCHROME, "AF-Q8WZ42-F2": TRYPSIN})
    run("1cih", "Q8WZ42", "AF-Q8WZ42-F2")
    assert atomic.read_json(run.record)["entries_of"] == {
        "AF-Q8WZ42-F2": ["AF-Q8WZ42-F2"],
        "Q8WZ42": ["AF-Q8WZ42-F1", "AF-Q8WZ42-F2"],
    }
    assert "gave 2 models" in download.remarks(run.record)[0]
