import json
import sys

import pytest

from hingescreen import read_results
from hingescreen.cli import main
from tests.data import EXAMPLE
from tests.running import command


def compare(capsys, *words):
    status = main(["compare", *map(str, words), "--structures", str(EXAMPLE)])
    return status, *capsys.readouterr()


def test_compare_gives_the_rows_that_a_screen_gives(capsys, example_run, tmp_path):
    _, text, _ = compare(
        capsys, EXAMPLE / "adk_closed.pdb.gz", "adk_open", "--json", "--out", tmp_path
    )
    found = json.loads(text)
    for table in ("hinges", "domains"):
        rows = read_results(example_run, table).filter(chain_a="adk_closed_A")
        assert found[table] == rows.drop("pair", "chain_a", "chain_b").to_dicts()
    assert (found["verdict"], found["dropped"]) == ("hinge", [])
    assert {"report.html", "second.cif", "view.cxc"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("a", "b", "reason"),
    [
        ("1mld_A", "2dfd_A", "`rigid_rmsd`"),
        ("1ldm_A", "1i10_D", "`min_identity`"),
        ("1cih", "1a0j_A", "`min_coverage`"),
    ],
)
def test_compare_says_why_a_screen_would_drop_a_pair(capsys, a, b, reason):
    status, text, _ = compare(capsys, a, b)
    assert status == 0 and reason in text


def test_an_absent_chain_gets_one_line_that_lists_the_others(capsys):
    status, _, error = compare(capsys, f"{EXAMPLE}/3hsy.pdb.gz:Z", "3hsy_A")
    assert status == 1
    assert error.endswith("3hsy has no chain 'Z'. Its protein chains are: A, B.\n")


def test_help_imports_no_heavy_package():
    imports = command(sys.executable, "-X", "importtime", "-m", "hingescreen", "--help").stderr
    assert not any(name in imports for name in ("numpy", "polars", "snakemake"))
