import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pyarrow as pa
import pytest

import hingescreen
from hingescreen.errors import StructureError
from hingescreen.inputs.inventory import find_sources
from hingescreen.structures import archives, compression
from hingescreen.structures.reading import read_chains
from tests.building import kinase, pdb_text

CODECS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
}


def chain_of(length):
    return pdb_text(kinase()[:length]).encode()


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, data in members.items():
            bundle.writestr(name, data)
    return stream.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as bundle:
        for name, data in members.items():
            item = tarfile.TarInfo(name)
            item.size = len(data)
            bundle.addfile(item, io.BytesIO(data))
    return stream.getvalue()


PACKERS = {
    "job.zip": zipped,
    "job.tar": tarred,
    "download": zipped,
    **{f"job.tar.{name}": lambda m, pack=pack: pack(tarred(m)) for name, pack in CODECS.items()},
}


def lengths(path):
    inventory = find_sources([path])
    found = {n: len(read_chains(s.path, n).chains[0]) for n, s in inventory.sources.items()}
    return found, sorted(skip.reason for skip in inventory.skipped)


@pytest.mark.parametrize("codec", CODECS)
def test_a_compressed_file_is_found_by_its_name_or_its_content(tmp_path, codec):
    (tmp_path / f"a.pdb.{codec}").write_bytes(CODECS[codec](chain_of(50)))
    (tmp_path / "b").write_bytes(CODECS[codec](chain_of(60)))
    assert lengths(tmp_path) == ({"a": 50, "b": 60}, [])


@pytest.mark.parametrize("codec", CODECS)
def test_compressed_data_that_is_cut_or_over_the_limit_is_refused(codec, monkeypatch):
    packed = CODECS[codec](chain_of(214))
    with pytest.raises(StructureError, match="data is cut short"):
        compression.decompress(packed[:-40])
    monkeypatch.setattr(compression, "MAX_DECOMPRESSED_BYTES", 10_000)
    monkeypatch.setattr(compression, "_ONE_PASS_BYTES", 1000)
    with pytest.raises(StructureError, match="over the limit"):
        compression.decompress(packed)


@pytest.mark.parametrize("name", PACKERS)
def test_members_are_read_in_place_and_named_like_files(tmp_path, name):
    members = {
        "./open/model.pdb": chain_of(40),
        "closed/model.pdb.gz": gzip.compress(chain_of(50)),
        "../../up": chain_of(60),
        "scores.json": b"{}",
        "__MACOSX/._model.pdb": b"\0",
    }
    (tmp_path / name).write_bytes(PACKERS[name](members))
    expected = {"closed-model": 50, "open-model": 40, "up": 60}, ["not_a_structure"]
    assert lengths(tmp_path) == lengths(tmp_path / name) == expected
    assert lengths(tmp_path / name / "open") == ({"model": 40}, [])
    assert [path.name for path in tmp_path.rglob("*")] == [name]


def test_a_name_that_an_archive_holds_twice_is_counted(tmp_path):
    (tmp_path / "x.tar").write_bytes(tarred({"a.pdb": chain_of(40), "./a.pdb": chain_of(50)}))
    assert lengths(tmp_path) == ({"a": 40}, ["duplicate"])


def test_archives_nest_two_deep_and_say_so_beyond(tmp_path):
    inner = tarred({"b.pdb": chain_of(50), "deep.zip": zipped({"c.pdb": chain_of(60)})})
    (tmp_path / "x.zip").write_bytes(zipped({"a.pdb": chain_of(40), "inner.tar": inner}))
    assert lengths(tmp_path) == ({"a": 40, "b": 50}, ["too_large"])


@pytest.mark.parametrize("name", ["job.zip", "job.tar.gz"])
def test_a_member_over_the_limit_costs_no_other(tmp_path, monkeypatch, name):
    (tmp_path / name).write_bytes(PACKERS[name]({"a.pdb": b" " * 10**6, "b.pdb": chain_of(50)}))
    monkeypatch.setattr(compression, "MAX_DECOMPRESSED_BYTES", 10**5)
    found = dict(archives.read_paths([tmp_path / name / "a.pdb", tmp_path / name / "b.pdb"]))
    assert found[tmp_path / name / "a.pdb"].reason == "too_large"
    assert found[tmp_path / name / "b.pdb"] == chain_of(50)


@pytest.mark.parametrize("kept", [0.45, 0.5, 0.7])
@pytest.mark.parametrize("name", PACKERS)
def test_an_archive_that_is_cut_short_is_a_failure(tmp_path, name, kept):
    data = PACKERS[name]({f"{n}.pdb": chain_of(n) for n in range(200, 208)})
    (tmp_path / name).write_bytes(data[: int(len(data) * kept)])
    (row,) = find_sources([tmp_path]).skipped
    assert row.reason == "unreadable"
    assert "cut short" in row.detail


def test_a_tar_that_stops_between_members_is_a_failure(tmp_path):
    data = tarred({"a.pdb": chain_of(40).ljust(4096), "b.pdb": chain_of(50)})
    (tmp_path / "x.tar").write_bytes(data[: 512 + 4096])
    assert lengths(tmp_path) == ({"a": 40}, ["unreadable"])


def test_an_archive_stands_for_its_one_structure_or_lists_several(tmp_path):
    (tmp_path / "one.zip").write_bytes(zipped({"d/a.pdb": chain_of(40), "log.txt": b"done"}))
    (tmp_path / "two.zip").write_bytes(zipped({"a_1.pdb": chain_of(40), "b.pdb": chain_of(50)}))
    assert hingescreen.load_chain(tmp_path / "one.zip").name == "a_A"
    for text in ("two.zip/a_1.pdb", "two.zip/a_1.pdb:A"):
        assert len(hingescreen.load_chain(tmp_path / text)) == 40
    with pytest.raises(StructureError, match=r"Name one: two.zip/a_1.pdb, two.zip/b.pdb"):
        hingescreen.load_chain(tmp_path / "two.zip")
    with pytest.raises(StructureError, match="holds no such file"):
        hingescreen.load_chain(tmp_path / "two.zip/c.pdb")
