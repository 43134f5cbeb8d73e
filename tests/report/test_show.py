import shutil

import pytest

from hingescreen import cli, load_chain
from tests.data import EXAMPLE
from tests.running import hingescreen

FILES = {"report.html", "first.cif", "second.cif", "view.pml", "view.cxc", "view.mvsx"}


def show(results, out, *names):
    return cli.main(["show", *names, "--results", str(results), "--out", str(out)])


@pytest.mark.parametrize(
    ("names", "said"),
    [
        (["adk_closed_A"], "adk_closed_A: hinge"),
        (["ADK_OPEN"], "open on adk_closed_A and adk_open_A"),
        (["1ldm_A", "6ldh_A"], "1ldm_A / 6ldh_A: local"),
        (["1ldm_A/6ldh_A"], "1ldm_A / 6ldh_A: local"),
    ],
)
def test_a_protein_a_chain_or_a_pair_is_drawn(example_run, tmp_path, capsys, opened, names, said):
    assert show(example_run, tmp_path, *names) == 0
    assert said in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == FILES
    assert opened(tmp_path / "report.html").locator("#molecule").is_visible()


def test_an_unknown_name_gets_the_nearest(example_run, tmp_path, capsys):
    assert show(example_run, tmp_path, "adk_clsoed") != 0
    assert "adk_closed_A" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_the_report_of_the_run_is_never_replaced(example_run, capsys):
    assert show(example_run, example_run, "adk_open") != 0
    assert "--out" in capsys.readouterr().err


def test_without_its_source_a_chain_is_drawn_from_the_store(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name in ("adk_open", "adk_closed"):
        shutil.copy(EXAMPLE / f"{name}.pdb.gz", folder)
    hingescreen("run", "--structures", folder, cwd=tmp_path)
    shutil.rmtree(folder)
    done = hingescreen("show", "adk_open", "--out", "shown", cwd=tmp_path)
    assert "C-alpha atoms alone" in done.stderr
    assert len(load_chain(tmp_path / "shown" / "first.cif")) == 214
