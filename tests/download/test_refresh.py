import os
import shutil
from functools import partial

import pytest

from hingescreen.download import holdings
from hingescreen.download.entries import cached_path, download_entries
from hingescreen.errors import NetworkError
from tests.archive_server import RELEASE_DATE
from tests.download.samples import CYTOCHROME, TRYPSIN, length, lengths, reasons

NEXT_WEEK = "2024-11-06T10:00:00+00:00"
DAY = 86400


def test_a_refresh_gives_what_an_empty_cache_would_and_later_runs_keep_it(
    archive, offline, tmp_path
):
    for entry in ("2old", "2lst", "P69441", "P00001"):
        archive.add(entry, CYTOCHROME)
    listed = ["1cih", "1a0j", "2old", "2lst", "3new", "P69441", "P00001"]
    get = partial(download_entries, listed, tmp_path / "used")
    get(archive.servers)
    archive.add("1cih", TRYPSIN, modified=NEXT_WEEK)
    archive.add("3new", TRYPSIN)
    archive.remove("2old", "3new")
    archive.lose("2lst")
    archive.add_models("P69441", {"AF-P69441-F1": TRYPSIN}, version=7)
    del archive.bodies["P00001"]

    refreshed = get(archive.servers, refresh=True)
    assert len(archive.requests_for("1a0j")) == 1
    assert lengths(refreshed) == dict.fromkeys(["1a0j", "1cih", "3new", "AF-P69441-F1"], 223)
    assert reasons(refreshed) == {"2lst": "not_found", "2old": "obsolete", "P00001": "not_found"}
    for other in (download_entries(listed, tmp_path / "empty", archive.servers), get(offline)):
        assert (lengths(other), other.skipped) == (lengths(refreshed), refreshed.skipped)


def test_a_refresh_downloads_nothing_that_is_current(archive, tmp_path):
    archive.add("P69441", TRYPSIN)
    get = partial(download_entries, ["1cih", "P69441"], tmp_path, archive.servers)
    assert get().sources == get(refresh=True).sources
    assert len(archive.requests_for(".cif")) == 2


def test_without_a_refresh_nothing_is_asked_about_what_is_cached(archive, tmp_path):
    archive.add("P69441", TRYPSIN)
    archive.remove("1a0j")
    get = partial(download_entries, ["1cih", "1a0j", "P69441"], tmp_path, archive.servers)
    get()
    archive.add("1cih", TRYPSIN, modified=NEXT_WEEK)
    archive.requests.clear()
    assert (length(get(), "1cih"), archive.requests) == (108, [])


def test_an_id_that_was_not_found_is_asked_for_again(archive, offline, tmp_path):
    get = partial(download_entries, ["3new"], tmp_path)
    assert reasons(get(archive.servers)) == reasons(get(offline)) == {"3new": "not_found"}
    archive.add("3new", TRYPSIN)
    assert lengths(get(archive.servers)) == lengths(get(offline)) == {"3new": 223}


def test_a_refresh_without_a_network_is_an_error(archive, offline, tmp_path):
    download_entries(["1cih"], tmp_path, archive.servers)
    with pytest.raises(NetworkError, match="--refresh needs a network"):
        download_entries(["1cih"], tmp_path, offline, refresh=True)


def test_a_refresh_without_holdings_downloads_again_and_keeps_equal_files(archive, tmp_path):
    get = partial(download_entries, ["1cih", "1a0j"], tmp_path, archive.servers)
    first = get()
    archive.add("1cih", TRYPSIN, modified=NEXT_WEEK)
    archive.fail("/holdings/", "404", forever=True)
    refreshed = get(refresh=True)
    assert length(refreshed, "1cih") == 223
    assert refreshed.sources["1a0j"] == first.sources["1a0j"]


def test_a_revision_that_cannot_be_had_is_not_passed_off_as_refreshed(archive, tmp_path):
    get = partial(download_entries, ["1cih"], tmp_path, archive.servers)
    get()
    archive.add("1cih", TRYPSIN, modified=NEXT_WEEK)
    archive.fail("1cih", "503", forever=True)
    assert reasons(get(refresh=True)) == {"1cih": "download_failed"}


@pytest.mark.parametrize(("days_after", "requests"), [(-3, 1), (0, 0), (3, 1), (30, 0)])
def test_a_file_of_unknown_version_is_judged_by_its_time(archive, tmp_path, days_after, requests):
    """Three days after its date, a revision may not have been published yet."""
    path = cached_path("1cih", tmp_path)
    path.parent.mkdir()
    path.write_bytes(archive.bodies["1cih.cif.gz"])
    written = holdings.timestamp(RELEASE_DATE) + days_after * DAY
    os.utime(path, (written, written))
    download_entries(["1cih"], tmp_path, archive.servers, refresh=True)
    assert len(archive.requests_for("1cih")) == requests


def test_a_copied_cache_keeps_its_versions(archive, tmp_path):
    download_entries(["1cih", "1a0j"], tmp_path / "here", archive.servers)
    shutil.copytree(tmp_path / "here", tmp_path / "there", copy_function=shutil.copy)
    archive.add("1cih", TRYPSIN, modified=NEXT_WEEK)
    got = download_entries(["1cih", "1a0j"], tmp_path / "there", archive.servers, refresh=True)
    assert (length(got, "1cih"), len(archive.requests_for("1a0j"))) == (223, 1)
