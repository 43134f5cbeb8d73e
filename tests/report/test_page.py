import gzip
import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from hingescreen import load_chain, read_results
from tests.data import EXAMPLE
from tests.running import command, hingescreen

CHROMIUM, PYMOL = shutil.which("chromium"), shutil.which("pymol")
OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]


@pytest.fixture
def page():
    """A browser page. The test fails if it logs an error or asks for anything from outside."""
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        page, faults = browser.new_page(offline=True), []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on(
            "request", lambda request: request.url.startswith("http") and faults.append(request)
        )
        yield page
        assert faults == []


def test_the_report_draws_moves_sorts_and_searches(example_run, page):
    page.goto((example_run / "report.html").as_uri())
    assert (example_run / "report.html").stat().st_size < 15e6
    assert page.locator(".js-plotly-plot").count() == 5
    assert page.evaluate("between(shownHit, 1)") == pytest.approx(
        np.array(page.evaluate("shownHit.b"))
    )
    before = page.evaluate("byId('trace').data[1].x")
    page.locator("#morph").fill("1")
    assert page.evaluate("byId('trace').data[1].x") != before

    page.get_by_role("columnheader", name="n_chains").click()
    most = read_results(example_run)["n_chains"].max()
    assert page.locator("#proteins td").nth(8).inner_text() == str(most)
    page.locator("#search").fill("6LDH")
    page.locator("#proteins tbody tr").click()
    assert page.locator("#hit-heading").inner_text().startswith("1ldm_A / 6ldh_A")


def test_odd_names_and_titles_stay_text_everywhere(tmp_path, page):
    folder, out = tmp_path / "é [in] $(touch x)", tmp_path / "o'ut {put} *; é"
    folder.mkdir()
    title = b"TITLE     </script><img src=x onerror=alert(1)>\n"
    for name, source in (("=1+1 <b>", "adk_open"), ('a;b `c` "d"', "adk_closed")):
        (folder / f"{name}.pdb").write_bytes(
            title + gzip.decompress((EXAMPLE / f"{source}.pdb.gz").read_bytes())
        )
    hingescreen("run", "--structures", folder, "--out", out, cwd=tmp_path)
    assert read_results(out, "pairs")["chain_a"].to_list() == ["=1+1 <b>_A"]
    assert "\t'=1+1 <b>_A\t" in (out / "pairs.tsv").read_text()
    assert "`" not in next(out.glob("viewers/*/view.pml")).read_text()
    assert set(tmp_path.iterdir()) == {folder, out}
    page.goto((out / "report.html").as_uri())
    assert "<img src=x" in page.locator("#hit-heading").inner_text()


def test_viewer_files_are_superposed_on_the_fixed_domain(example_run):
    folder, fixed = min((example_run / "viewers").iterdir()), read_results(example_run, "domains")
    domain = fixed.filter(chain_a="adk_closed_A", domain=1).row(0, named=True)
    a, b = (load_chain(folder / name, domain["residues_a"]) for name in ("first.cif", "second.cif"))
    distances = np.linalg.norm(a.coordinates - b.coordinates, axis=1)
    assert np.sqrt(np.mean(distances**2)) == pytest.approx(domain["rmsd"], abs=0.005)


@pytest.mark.skipif(not PYMOL, reason="PyMOL is not installed")
def test_pymol_runs_the_script_and_draws_the_axes(example_run, tmp_path):
    script = min((example_run / "viewers").iterdir()) / "view.pml"
    environment = os.environ | {"PATH": os.defpath}  # Debian's PyMOL needs Debian's Python.
    done = command(
        PYMOL, "-cq", script, "-d", "print(cmd.get_names())", cwd=tmp_path, env=environment
    )
    assert "['conf_a', 'conf_b', 'axis_2', 'axis_3']" in done.stdout
    assert "Error" not in done.stdout + done.stderr
