import json
import os
import resource

import pyarrow.parquet as pq
import pytest

from hingescreen import read_results
from hingescreen.tables.columns import TABLES
from hingescreen.versions import VERSION_KEY
from tests.archive_server import closed_port, serve_archive, settings_for
from tests.data import EXAMPLE
from tests.running import copy_examples, hingescreen, tables_of


def test_a_full_disk_and_then_damaged_shards_cost_nothing(example_run, tmp_path):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    assert (
        "Make room"
        in hingescreen("run", "--out", tmp_path, succeeds=False, preexec_fn=little_room).stderr
    )
    hingescreen("run", "--out", tmp_path)
    assert tables_of(tmp_path) == tables_of(example_run)

    names = ["store/chains-0.parquet", "work/chains/0.arrow", "work/survivors/0.parquet"]
    readers = ["work/chains/0.json", "work/calls/pairs/0.parquet", "work/calls/pairs/0.parquet"]
    for name, output in zip(names, readers, strict=True):
        whole = (path := tmp_path / name).read_bytes()
        before = path.stat()
        path.write_bytes(whole[:500] + bytes(len(whole) // 2) + whole[500 + len(whole) // 2 :])
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        (tmp_path / output).unlink()  # So that a job has to read the damaged file.
        (tmp_path / "pairs.parquet").unlink()
        assert f"{name} is damaged" in hingescreen("run", "--out", tmp_path).stderr
        assert path.read_bytes() == whole
        assert tables_of(tmp_path) == tables_of(example_run)

    store = tmp_path / names[0]
    pq.write_table(pq.read_table(store).replace_schema_metadata({VERSION_KEY: "99"}), store)
    assert "format version 99" in hingescreen("run", "--out", tmp_path, succeeds=False).stderr
    assert store.exists()


def test_a_passing_failure_and_a_damaged_download_are_tried_again(tmp_path):
    (tmp_path / "pairs.txt").write_text("1ldm_A 6ldh_A\n")
    words = ["run", "--pairs", "pairs.txt", "--configfile", "config.json"]
    with serve_archive(
        {name: EXAMPLE / f"{name}_A.pdb.gz" for name in ("1ldm", "6ldh")}
    ) as archive:
        (tmp_path / "config.json").write_text(
            json.dumps(archive.settings | {"cache": "cache", "retries": 0})
        )
        archive.fail("6ldh", "503", forever=True)
        hingescreen(*words, cwd=tmp_path)
        assert read_results(tmp_path / "results", "skipped")["reason"].to_list() == [
            "download_failed"
        ]
        archive.fail("6ldh")
        (tmp_path / "cache" / "ld" / "1ldm.cif.gz").write_bytes(b"damaged")
        hingescreen(*words, cwd=tmp_path)
    assert read_results(tmp_path / "results", "pairs")["verdict"].to_list() == ["local"]


def test_no_network_fails_the_run_and_says_so(tmp_path):
    (tmp_path / "ids.txt").write_text("1ldm\n")
    with closed_port() as url:
        (tmp_path / "config.json").write_text(json.dumps(settings_for(url) | {"cache": "cache"}))
        done = hingescreen(
            "download",
            "--entries",
            "ids.txt",
            "--configfile",
            "config.json",
            cwd=tmp_path,
            succeeds=False,
        )
    assert "No download server can be reached" in done.stderr.splitlines()[-1]


def test_mostly_failed_inputs_fail_the_run_and_an_empty_result_is_valid(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "empty.cif").touch()
    assert (
        "1 of 1 inputs failed"
        in hingescreen("run", "--structures", "in", cwd=tmp_path, succeeds=False).stderr
    )
    copy_examples(tmp_path / "in", ["1cih", "1ldm_A"])
    assert (
        "no two chains are alike" in hingescreen("run", "--structures", "in", cwd=tmp_path).stdout
    )
    sizes = {name: len(read_results(tmp_path / "results", name)) for name in TABLES}
    assert (sizes["pairs"], sizes["hinges"], sizes["proteins"]) == (0, 0, 2)
    assert (tmp_path / "results" / "hinges.tsv").read_text().startswith("pair\tchain_a")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "max_hinges=0"], "`max_hinges`"),
        (["--structures", "nowhere"], "`structures`"),
        (["--pairs", "list.txt"], "list.txt line 2"),
        (["--match", "order"], "needs `pairs`"),
    ],
)
def test_bad_input_stops_before_any_job(tmp_path, words, message):
    (tmp_path / "list.txt").write_text("1ldm_A 6ldh_A\n1ldm_A\n")
    assert message in hingescreen("run", *words, cwd=tmp_path, succeeds=False).stderr
    assert not (tmp_path / "results").exists()
