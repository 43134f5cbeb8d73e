"""What each release stored still opens, and can be run into.

Each archive holds an SS table and the output folder, less its page, viewer files and logs, of
``hingescreen run --structures structures --set ss_table=... max_hinges=6`` on the files ``FEW``.
"""

import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import yaml

from hingescreen import HingescreenError, classify, load_store, load_table, read_results
from tests.data import example_chain
from tests.running import FEW, copy_examples, hingescreen, tables_of


@pytest.fixture(params=["e861d78", "9a19587"])
def stored(request, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"{request.param}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def tables_in(results):
    names = [path.stem for path in results.glob("*.tsv")]
    assert len(names) >= 10
    return names


def test_its_tables_store_and_ss_table_are_read_whole(stored):
    for name in tables_in(stored / "results"):
        table = read_results(stored / "results", name)
        text = pl.read_csv(stored / "results" / f"{name}.tsv", separator="\t", schema=table.schema)
        assert table.equals(text)
    chains = list(load_store(stored / "results"))
    assert len(chains) == len(FEW)
    for chain in chains:
        fresh = example_chain(chain.name)
        assert chain.sequence == fresh.sequence
        np.testing.assert_array_equal(chain.coordinates, fresh.coordinates)
    table, content = load_table(stored / "ss_table.json"), (stored / "ss_table.json").read_text()
    assert table.scores.tolist() == json.loads(content)["scores"]
    assert table.threshold == json.loads(content)["threshold"]


def test_classify_names_the_command_that_brings_it_up_to_date(stored):
    with pytest.raises(HingescreenError, match=r"^.*hingescreen run --configfile \S+ --out \S+$"):
        classify(example_chain("adk_open"), stored / "results")


def test_its_settings_run_again_into_its_folder_and_no_column_is_lost(stored):
    results = stored / "results"
    before = {name: read_results(results, name) for name in tables_in(results)}
    shutil.copy(results / "settings.yaml", stored)
    copy_examples(stored / "structures")
    words = ["run", "--configfile", "settings.yaml", "--structures", "structures"]
    words += ["--set", "ss_table=ss_table.json", "cache=cache"]
    hingescreen(*words, "--out", "results", cwd=stored)
    hingescreen(*words, "--out", "clean", cwd=stored)

    assert tables_of(results) == tables_of(stored / "clean")
    for name, old in before.items():
        assert old.schema.items() <= read_results(results, name).schema.items()
    exact = ["chain_a", "chain_b", "verdict", "rmsd", "rmsdh_6"]
    assert (
        read_results(results, "pairs")[exact]
        .sort("chain_a")
        .equals(before["pairs"][exact].sort("chain_a"))
    )
    then, now = (yaml.safe_load((f / "settings.yaml").read_text()) for f in (stored, results))
    assert then.keys() <= now.keys() and now["max_hinges"] == 6
    assert not (results / "work" / "stamps").exists()
    assert classify(example_chain("adk_open"), results)["verdict"].item() == "known"
