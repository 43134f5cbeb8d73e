"""Busy servers, on a clock that moves only by sleeping."""

import time
from dataclasses import replace
from email.utils import formatdate

import pytest

from hingescreen.download.client import Client, TransferError
from hingescreen.download.connections import Pace
from hingescreen.download.entries import download_entries
from tests.archive_server import serve_archive
from tests.download.samples import reasons

ATOM = "ATOM      1  CA  ALA A   1       0.000   0.000   0.000  1.00 10.00           C\nEND\n"


def release(archive, count):
    entries = [f"2{number:03}" for number in range(count)]
    archive.bodies |= {f"{entry}.cif.gz": ATOM.encode() for entry in entries}
    return entries


@pytest.mark.parametrize(
    ("part", "fault", "retry_after", "count"),
    [("/divided/", "429", {429: "1"}, 300), ("/", "429", {}, 30), ("/divided/", "503", {}, 30)],
)
def test_a_minute_of_refusals_loses_no_file(
    archive, tmp_path, clock, caplog, part, fault, retry_after, count
):
    entries, archive.retry_after = release(archive, count), retry_after
    archive.fail_while(part, fault, lambda: clock.elapsed < 60)
    got = download_entries(entries, tmp_path, archive.servers)
    assert list(got.sources) == entries
    assert len(archive.requests) - count < 100
    assert "Waiting" in caplog.text


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_holds_back_every_request(archive, clock, caplog, status, as_date):
    archive.retry_after = {status: formatdate(time.time() + 300, usegmt=True) if as_date else "300"}
    archive.fail("1cih", str(status))
    impatient = Client(replace(archive.servers, retries=0))
    for entry in ("1cih", "1a0j"):
        with pytest.raises(TransferError, match=f"answered {status}"):
            impatient.get([f"{archive.url}/{entry}.cif"], bytes)
    assert archive.requests == ["/1cih.cif"]

    archive.fail("1cih", str(status))
    assert Client(archive.servers).get([f"{archive.url}/1cih.cif"], bytes)
    assert clock.elapsed == pytest.approx(300, abs=15)
    assert caplog.text.count("Waiting") > 5


def test_requests_are_spaced_after_a_refusal_and_then_speed_up(clock):
    def gap():
        pace.take_turn()
        before = clock.elapsed
        pace.take_turn()
        return clock.elapsed - before

    pace = Pace("server")
    assert gap() == 0
    sent_at = clock.monotonic()
    clock.sleep(0.1)
    for _ in range(4):  # Four connections meet one refusal.
        pace.note_refusal(sent_at, 0, 429)
    assert (pace.remaining, pace.take_turn()) == (pytest.approx(1), False)
    pace.wait()
    assert gap() == pytest.approx(0.1)
    for _ in range(200):
        pace.note_answer()
    assert gap() < 0.001


def test_waits_between_the_attempts_at_one_file_double(archive, tmp_path, clock):
    archive.fail("1cih", "503", "503", "503")
    download_entries(["1cih"], tmp_path, replace(archive.servers, retries=3))
    first, second, third = clock.sleeps
    assert 0.125 <= first <= 0.25 <= second <= 0.5 <= third <= 1


@pytest.mark.parametrize("fault", ["429", "503"])
def test_a_server_that_never_recovers_is_waited_for_once(archive, tmp_path, clock, fault):
    entries = release(archive, 200)
    archive.fail("/divided/", fault, forever=True)
    servers = replace(archive.servers, connections=1)
    got = download_entries(entries, tmp_path, servers)
    assert reasons(got) == dict.fromkeys(entries, "download_failed")
    assert clock.elapsed == pytest.approx(servers.patience, abs=30)
    assert len(archive.requests) < 100


def test_a_busy_server_is_passed_over_and_returned_to(archive, clock):
    archive.fail("1cih", "429")
    client = Client(archive.servers)
    with serve_archive() as second:
        second.bodies["1cih.cif"] = b"second"
        urls = [f"{server.url}/1cih.cif" for server in (archive, second)]
        assert [client.get(urls, bytes) for _ in range(2)] == [b"second"] * 2
        assert (len(archive.requests), clock.elapsed) == (1, 0)
        clock.sleep(2)
        assert client.get(urls, bytes) == archive.bodies["1cih.cif"]


def test_a_server_that_was_out_of_reach_is_tried_again_later(archive, clock, monkeypatch):
    client, url = Client(archive.servers), f"{archive.url}/1cih.cif"
    with monkeypatch.context() as no_route:  # Everything goes to the tests' closed proxy.
        for name in ("no_proxy", "NO_PROXY"):
            no_route.delenv(name)
        client.probe([url])
    with pytest.raises(TransferError, match="cannot be reached"):
        client.get([url], bytes)
    clock.sleep(61)
    assert client.get([url], bytes) == archive.bodies["1cih.cif"]
