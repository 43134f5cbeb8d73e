from dataclasses import fields

import numpy as np
import pyarrow.parquet as pq
import pytest

from hingescreen.errors import FormatError, NewerFormatError
from hingescreen.store.files import StoredFile, read_store, write_store
from hingescreen.structures.reading import read_chains
from hingescreen.versions import VERSION_KEY
from tests.data import EXAMPLE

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
