import tarfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest

from hingescreen.errors import FormatError, NewerFormatError
from hingescreen.store.chain_files import StoredFile, load_store, read_store, write_store
from hingescreen.structures.reading import read_chains
from hingescreen.versions import VERSION_KEY
from tests.data import EXAMPLE, ROOT

FILES = [StoredFile("3hsy", "state", "checksum", [])]


@pytest.fixture
def stored(tmp_path):
    chains = read_chains(EXAMPLE / "3hsy.pdb.gz", "3hsy", backbone=True).chains
    write_store(tmp_path / "store.parquet", FILES, chains)
    return tmp_path / "store.parquet", chains


def test_chains_come_back_whole(stored):
    files, chains = read_store(stored[0])
    assert files == FILES
    for found, written in zip(chains, stored[1], strict=True):
        for field in fields(found):
            np.testing.assert_equal(getattr(found, field.name), getattr(written, field.name))


def test_polars_reads_the_coordinates_as_flat_lists(stored):
    found = pl.read_parquet(stored[0])["coordinates"].to_list()
    assert found == [chain.coordinates.ravel().tolist() for chain in stored[1]]


def test_one_flipped_bit_is_noticed(stored):
    data = bytearray(stored[0].read_bytes())
    data[len(data) // 3] ^= 1
    stored[0].write_bytes(data)
    with pytest.raises(FormatError, match="damaged"):
        read_store(stored[0])


def test_a_newer_format_is_refused(stored):
    pq.write_table(pq.read_table(stored[0]).replace_schema_metadata({VERSION_KEY: "99"}), stored[0])
    with pytest.raises(NewerFormatError, match="Upgrade"):
        read_store(stored[0])


def test_names_accessions_ligands_and_assemblies_come_back(tmp_path):
    content = read_chains(EXAMPLE / "3hsy.pdb.gz", "3hsy", assemblies=True)
    chain = replace(content.chains[0], uniprot=("P1", "P2"), ligands=("ATP",), notes=("Repaired.",))
    files = [replace(FILES[0], assemblies=content.assemblies)]
    write_store(tmp_path / "store.parquet", files, [replace(chain, protein_name="Kinase")])
    found_files, (found,) = read_store(tmp_path / "store.parquet")
    assert found_files == files
    assert (found.protein_name, found.uniprot) == ("Kinase", ("P1", "P2"))
    assert (found.ligands, found.notes) == (("ATP",), ("Repaired.",))


def test_a_store_of_version_1_opens_whole():
    """The file was written by the last release that wrote version 1."""
    folder = Path(__file__).parent / "version_1"
    (found,) = load_store(folder)
    (fresh,) = read_chains(EXAMPLE / "1cih.pdb.gz", "1cih", backbone=True).chains
    for field in fields(found)[:19]:
        np.testing.assert_equal(getattr(found, field.name), getattr(fresh, field.name))
    assert (found.protein_name, found.uniprot, found.ligands, found.notes) == (None, (), (), ())
    (file,), _ = read_store(folder / "store" / "chains-0.parquet")
    assert (file.entry, file.assemblies) == ("1cih", None)


def test_a_store_of_version_2_opens_whole(tmp_path):
    with tarfile.open(ROOT / "tests" / "releases" / "9a19587.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    path = tmp_path / "results" / "store" / "chains-0.parquet"
    assert pq.read_schema(path).metadata[VERSION_KEY.encode()] == b"2"
    found = next(chain for chain in read_store(path)[1] if chain.name == "1ldm_A")
    (fresh,) = read_chains(EXAMPLE / "1ldm_A.pdb.gz", "1ldm_A").chains
    for field in fields(found):
        if field.name not in ("space_group", "cell", "partners"):
            np.testing.assert_equal(getattr(found, field.name), getattr(fresh, field.name))
    assert (found.space_group, found.cell, found.partners) == (None, None, ())
