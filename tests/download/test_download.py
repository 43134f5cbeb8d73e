import errno
import gzip
import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from hingescreen.download import holdings
from hingescreen.download.entries import cached_path, current_entries, download_entries
from hingescreen.errors import InputError, NetworkError
from hingescreen.inputs.inventory import find_sources
from hingescreen.structures import parsing
from tests.archive_server import RELEASE_DATE, closed_port, servers_for
from tests.download.samples import TRYPSIN, length, reasons

FAULTS = {
    "429": "answered 429",
    "503": "answered 503",
    "html": "HTML page",
    "half": "cut short",
    "half_unannounced": "cut short",
    "hang_up": "connection failed",
    "stall": "stalled",
    "stall_in_body": "stalled",
}


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_entries_arrive_once_under_any_spelling(archive, tmp_path):
    steps = []
    got = download_entries(
        ["1CIH", "pdb_00001cih", "1a0j"],
        tmp_path,
        archive.servers,
        progress=lambda *step: steps.append(step),
    )
    assert [(entry, length(got, entry)) for entry in got.sources] == [("1a0j", 223), ("1cih", 108)]
    assert archive.requests_for("1cih") == ["/divided/ci/1cih.cif.gz"]
    assert steps == [(1, 2), (2, 2)]
    inventory = find_sources([tmp_path])
    assert (inventory.sources, inventory.skipped) == (got.sources, [])


def test_the_cache_has_the_divided_layout():
    assert cached_path("PDB_00001LFG", Path("c")) == Path("c/lf/1lfg.cif.gz")
    assert cached_path("pdb_1000axyz", Path("c")) == Path("c/xy/pdb_1000axyz.cif.gz")
    assert cached_path("AF-P69441-F1", Path("c")) == Path("c/alphafold/44/AF-P69441-F1.cif.gz")
    with pytest.raises(InputError, match="neither a PDB id"):
        cached_path("../model", Path("c"))


def test_templates_take_the_extended_id_and_plain_text_is_packed(archive, tmp_path):
    servers = replace(archive.servers, entry_urls=(archive.url + "/{hash}/{extended_id}.cif",))
    got = download_entries(["1cih"], tmp_path, servers)
    assert archive.requests_for("1cih") == ["/ci/pdb_00001cih.cif"]
    assert gzip.decompress(got.sources["1cih"].path.read_bytes()) == archive.bodies["1cih.cif"]


def test_cached_entries_need_no_network_and_no_parsing(archive, tmp_path, monkeypatch):
    first = download_entries(["1cih", "1a0j"], tmp_path, archive.servers)
    monkeypatch.setattr(parsing, "parse", lambda *_: pytest.fail("parsed again"))
    with closed_port() as url:
        assert (
            download_entries(["1cih", "1a0j"], tmp_path, servers_for(url)).sources == first.sources
        )


def test_a_copied_cache_needs_no_network(archive, tmp_path):
    download_entries(["1cih"], tmp_path / "here", archive.servers)
    shutil.copytree(tmp_path / "here", tmp_path / "there")
    with closed_port() as url:
        got = download_entries(["1cih"], tmp_path / "there", servers_for(url))
    assert length(got, "1cih") == 108


@pytest.mark.parametrize(
    "damage", [lambda data: data[:999], lambda _: b"", lambda data: data[:-9] + bytes(9)]
)
def test_a_damaged_cache_file_is_fetched_again(archive, tmp_path, damage):
    path = download_entries(["1cih"], tmp_path, archive.servers).sources["1cih"].path
    sound = path.read_bytes()
    path.write_bytes(damage(sound))
    os.utime(path, (1, 1))
    download_entries(["1cih"], tmp_path, archive.servers)
    assert path.read_bytes() == sound


def test_only_revised_entries_are_refreshed(archive, tmp_path):
    def update():
        dates = current_entries(archive.servers, tmp_path)
        return download_entries(dates, tmp_path, archive.servers, modified=dates)

    update()
    archive.add("1cih", TRYPSIN, modified="2024-11-06T10:00:00+00:00")
    update()
    assert length(update(), "1cih") == 223
    assert [len(archive.requests_for(entry)) for entry in ("1cih", "1a0j")] == [2, 1]


def test_an_unknown_id_is_not_found_and_costs_only_itself(archive, tmp_path):
    got = download_entries(["9zzz", "1cih", "my model"], tmp_path, archive.servers)
    assert reasons(got) == {"9zzz": "not_found", "my model": "not_found"}
    assert list(got.sources) == ["1cih"]
    assert len(archive.requests_for("9zzz")) == 1


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_retried(archive, tmp_path, fault):
    archive.fail("1cih", fault)
    servers = replace(archive.servers, timeout=0.4) if "stall" in fault else archive.servers
    assert length(download_entries(["1cih"], tmp_path, servers), "1cih") == 108


@pytest.mark.parametrize(("fault", "cause"), FAULTS.items())
def test_a_lasting_fault_caches_nothing_and_the_next_run_succeeds(archive, tmp_path, fault, cause):
    archive.fail("1cih", fault, forever=True)
    impatient = replace(archive.servers, timeout=0.4, retries=0)
    got = download_entries(["1cih"], tmp_path, impatient if "stall" in fault else archive.servers)
    assert reasons(got) == {"1cih": "download_failed"}
    assert cause in got.skipped[0].detail
    assert files_in(tmp_path) == []
    archive.fail("1cih")
    assert length(download_entries(["1cih"], tmp_path, archive.servers), "1cih") == 108


def test_the_file_of_another_entry_is_refused(archive, tmp_path):
    archive.bodies["1cih.cif.gz"] = archive.bodies["1a0j.cif.gz"]
    (skip,) = download_entries(["1cih"], tmp_path, archive.servers).skipped
    assert "that of entry 1a0j" in skip.detail


@pytest.mark.parametrize("fault", ["404", "403", "503"])
def test_the_next_server_steps_in(archive, tmp_path, fault):
    archive.fail("/first/", fault, forever=True)
    with closed_port() as url:
        urls = (url + "/{id}.cif", archive.url + "/first/{id}.cif", *archive.servers.entry_urls)
        servers = replace(archive.servers, entry_urls=urls)
        got = download_entries(["1cih", "9zzz"], tmp_path, servers)
    assert length(got, "1cih") == 108
    assert reasons(got) == {"9zzz": "download_failed"}  # One server never gave its answer.


def test_connections_are_bounded(archive, tmp_path):
    entries = [f"2{number:03}" for number in range(20)]
    download_entries(entries, tmp_path, replace(archive.servers, connections=2))
    assert len(archive.requests_for("/divided/")) == 20
    assert archive.most_at_once <= 2


def test_no_network_is_an_error_without_any_waiting(tmp_path, clock):
    with closed_port() as url:
        with pytest.raises(NetworkError, match=f"No download server can be reached: {url}"):
            download_entries(["1cih", "P69441"], tmp_path, servers_for(url))
        with pytest.raises(NetworkError, match="list of PDB entries"):
            current_entries(servers_for(url), tmp_path)
    assert clock.elapsed == 0


def test_losing_the_network_midway_is_an_error_and_keeps_what_arrived(archive, tmp_path):
    def pull_the_plug(*_):
        archive.shutdown()
        archive.socket.close()

    entries = ["1a0j", *(f"2{number:03}" for number in range(500))]
    servers = replace(archive.servers, connections=1)
    with pytest.raises(NetworkError):
        download_entries(entries, tmp_path, servers, progress=pull_the_plug)
    assert list(find_sources([tmp_path]).sources) == ["1a0j"]


def test_obsolete_entries_are_reported_with_their_successors(archive, tmp_path):
    archive.remove("1cih", "2cih")
    archive.remove("2cih", "3cih", "4cih")
    archive.remove("1hg6")
    got = download_entries(["1cih", "2cih", "1hg6"], tmp_path, archive.servers)
    assert set(reasons(got).values()) == {"obsolete"}
    assert [skip.detail for skip in got.skipped] == [
        "1cih is obsolete. It was superseded by 2cih. Its current successors are: 3cih, 4cih.",
        "1hg6 was withdrawn from the PDB, and has no successor.",
        "2cih is obsolete. It was superseded by 3cih, 4cih.",
    ]
    assert archive.requests_for("/divided/") == []


@pytest.mark.parametrize("fault", ["404", "503", "html"])
def test_downloads_go_on_without_the_holdings(archive, tmp_path, fault, caplog):
    archive.fail("/holdings/", fault, forever=True)
    assert length(download_entries(["1cih"], tmp_path, archive.servers), "1cih") == 108
    assert "obsolete entries will not be recognised" in caplog.text


@pytest.mark.parametrize("fault", ["404", "503", "html"])
def test_the_holdings_come_from_the_first_address_that_has_them(archive, tmp_path, fault):
    archive.remove("1a0j")
    archive.fail("/old/", fault, forever=True)
    with closed_port() as url:
        folders = (url, archive.url + "/old/", archive.url + "/new")
        servers = replace(archive.servers, holdings_urls=folders)
        assert current_entries(servers, tmp_path) == {"1cih": RELEASE_DATE}
        assert reasons(download_entries(["1a0j"], tmp_path, servers)) == {"1a0j": "obsolete"}


def test_current_entries_fall_back_on_the_last_copy(archive, tmp_path, caplog):
    dates = {"PDB_00001CIH": RELEASE_DATE, "PDB_1000AXYZ": "2027-08-04T00:00:00+00:00"}
    archive.bodies[holdings.CURRENT_FILE] = gzip.compress(json.dumps(dates).encode())
    expected = {"1cih": RELEASE_DATE, "pdb_1000axyz": "2027-08-04T00:00:00+00:00"}
    assert current_entries(archive.servers, tmp_path) == expected
    archive.fail("/holdings/", "html", forever=True)
    assert current_entries(archive.servers, tmp_path) == expected
    assert "earlier copy" in caplog.text
    with pytest.raises(NetworkError, match="not a holdings list"):
        current_entries(archive.servers, tmp_path, refresh=True)


def test_runs_can_share_a_cache(archive, tmp_path):
    def run(_):
        got = download_entries(["1cih", "1a0j"], tmp_path, archive.servers)
        return length(got, "1cih"), length(got, "1a0j")

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(4))) == [(108, 223)] * 4
    assert not list(tmp_path.rglob("*.partial"))


def test_a_full_disk_stops_the_run_and_leaves_no_half_file(archive, tmp_path, monkeypatch):
    def write_half(path, data):
        with path.open("wb") as file:
            file.write(data[: len(data) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_half)
    with pytest.raises(OSError, match="No space"):
        download_entries(["1cih"], tmp_path, archive.servers)
    assert files_in(tmp_path) == []


def test_what_a_killed_run_left_is_cleared_once_it_is_old(archive, tmp_path):
    (tmp_path / "ci").mkdir()
    old, recent = tmp_path / "ci/.old.partial", tmp_path / "ci/.recent.partial"
    old.touch()
    recent.touch()
    os.utime(old, (1, 1))
    download_entries(["1cih"], tmp_path, archive.servers)
    assert (old.exists(), recent.exists()) == (False, True)
