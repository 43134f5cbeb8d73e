import gzip
import json

import pytest

from hingescreen.download.entries import cached_path, download_entries, download_one
from hingescreen.settings import merge
from tests.archive_server import as_mmcif
from tests.download.samples import CYTOCHROME, TRYPSIN, lengths, reasons

FIRST, SECOND = "AF-0000000365840314", "AF-0000000365840311"


def test_all_fragments_are_taken_under_their_own_ids(archive, offline, tmp_path):
    archive.add_models("P0DTD1", {FIRST: CYTOCHROME, SECOND: TRYPSIN}, providerId="VR3D")
    for servers in (archive.servers, offline):
        got = download_entries(["p0dtd1"], tmp_path, servers)
        assert lengths(got) == {FIRST: 108, SECOND: 223}
        assert got.entries_of == {"P0DTD1": [FIRST, SECOND]}
        assert got.notes[0] == (
            f"For P0DTD1, AlphaFold DB gave 2 models {FIRST} (residues 1..200, from VR3D), "
            f"{SECOND} (residues 201..400, from VR3D)."
        )
    assert not list(tmp_path.rglob("*F1*"))


def test_where_one_file_is_needed_the_first_is_taken_and_named(archive, tmp_path, caplog):
    archive.add_models("P0DTD1", {FIRST: CYTOCHROME, SECOND: TRYPSIN})
    assert download_one("P0DTD1", merge(archive.settings | {"cache": tmp_path})).entry == FIRST
    assert SECOND in caplog.text


def test_the_usual_model_comes_before_other_providers(archive, tmp_path):
    archive.add_models("P69441", {FIRST: CYTOCHROME, "AF-P69441-F1": TRYPSIN})
    got = download_entries(["P69441"], tmp_path, archive.servers)
    assert got.entries_of == {"P69441": ["AF-P69441-F1", FIRST]}


def test_a_models_id_gives_that_model_alone_and_does_not_answer_its_accession(archive, tmp_path):
    both = {"AF-Q8WZ42-F1": CYTOCHROME, "AF-Q8WZ42-F2": TRYPSIN}
    archive.add_models("Q8WZ42", both)
    for asked, entries in [*((model, [model]) for model in both), ("Q8WZ42", list(both))]:
        assert download_entries([asked], tmp_path, archive.servers).entries_of == {asked: entries}
    assert len(archive.requests_for(".cif")) == 2


def test_an_id_that_does_not_exist_is_not_given_to_another_model(archive, tmp_path):
    archive.add_models("P0DTC2", {FIRST: CYTOCHROME})
    got = download_entries(["AF-P0DTC2-F1"], tmp_path, archive.servers)
    assert reasons(got) == {"AF-P0DTC2-F1": "not_found"}
    assert FIRST in got.skipped[0].detail


def test_an_accession_is_whole_or_has_failed(archive, tmp_path):
    archive.add_models("P0DTD1", {FIRST: CYTOCHROME, SECOND: TRYPSIN})
    archive.fail(SECOND, "503", forever=True)
    got = download_entries(["P0DTD1"], tmp_path, archive.servers)
    assert (got.sources, reasons(got)) == ({}, {"P0DTD1": "download_failed"})
    archive.fail(SECOND)
    assert len(download_entries(["P0DTD1"], tmp_path, archive.servers).sources) == 2


@pytest.mark.parametrize("id_field", ["entryId", "modelEntityId"])
def test_isoforms_are_not_models_of_the_accession(archive, tmp_path, id_field):
    archive.add("P69441-2", TRYPSIN)
    archive.add("P69441", CYTOCHROME)
    records = [json.loads(archive.bodies[name])[0] for name in ("P69441-2", "P69441")]
    archive.bodies["P69441"] = json.dumps(records).replace("modelEntityId", id_field).encode()
    got = download_entries(["P69441", "P69441-2"], tmp_path, archive.servers)
    assert lengths(got) == {"AF-P69441-F1": 108, "AF-P69441-2-F1": 223}
    assert (got.entries_of["P69441"], got.notes) == (["AF-P69441-F1"], [])
    assert archive.requests_for("/holdings/") == []


def test_absent_models_differ_from_a_failing_api(archive, tmp_path):
    archive.bodies["P00002"] = b"[]"
    archive.fail("P00003", "html", forever=True)
    archive.add_models("P00004", {FIRST: CYTOCHROME}, modelEntityId="../elsewhere")
    got = download_entries([f"P0000{n}" for n in (1, 2, 3, 4)], tmp_path, archive.servers)
    assert list(reasons(got).values()) == ["not_found"] * 2 + ["download_failed"] * 2


def test_the_cache_of_release_0_1_0_serves_unless_it_misnamed_a_model(archive, offline, tmp_path):
    for name, true_id in (("AF-P69441-F1", "AF-P69441-F1"), ("AF-P0DTC2-F1", FIRST)):
        path = cached_path(name, tmp_path)
        path.parent.mkdir(parents=True)
        path.write_bytes(gzip.compress(as_mmcif(true_id, CYTOCHROME)))
    assert lengths(download_entries(["P69441"], tmp_path, offline)) == {"AF-P69441-F1": 108}
    archive.add_models("P0DTC2", {FIRST: CYTOCHROME})
    assert lengths(download_entries(["P0DTC2"], tmp_path, archive.servers)) == {FIRST: 108}
