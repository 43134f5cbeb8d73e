import gzip

from playwright.sync_api import expect

from hingescreen import read_results
from hingescreen.report.run_page import write_run_page
from hingescreen.tables.finished_run import FinishedRun
from tests.data import EXAMPLE
from tests.running import hingescreen

ROWS = "#proteins tbody tr"
PICTURE = "byId('molecule').toDataURL()"


def test_the_report_opens_on_the_first_protein_and_moves_it(example_run, opened):
    page = opened(example_run / "report.html")
    assert page.locator("h1").inner_text() == "Domains move in 1 of 18 proteins"
    assert page.locator("#heading").inner_text() == "adk_closed_A"
    assert "2 chains in 2 states" in page.locator("#chains").inner_text()
    for residue in read_results(example_run, "protein_hinges").filter(kind="domain")["residue"]:
        assert residue in page.locator("#facts").inner_text()
    before = page.evaluate(PICTURE)
    page.locator("#morph").fill("1")
    page.wait_for_function(f"before => {PICTURE} !== before", arg=before)


def test_pointing_at_the_track_names_a_residue(example_run, opened):
    page = opened(example_run / "report.html")
    track = page.locator("#track svg")
    track.hover(position={"x": track.bounding_box()["width"] * 140.5 / 214, "y": 60})
    expect(page.locator("#tip")).to_contain_text("141")


def test_the_ranking_folds_families_sorts_and_searches(example_run, opened):
    page, proteins = opened(example_run / "report.html"), read_results(example_run)
    assert page.locator(ROWS).count() == proteins["family"].n_unique() < len(proteins)
    for button in page.locator("#proteins .fold").all():
        button.click()
    assert page.locator(ROWS).count() == len(proteins)

    page.get_by_role("button", name="Chains", exact=True).click()
    largest = proteins.filter(n_chains=proteins["n_chains"].max())["protein"][0]
    assert largest in page.locator(ROWS).first.inner_text()

    page.get_by_role("searchbox").fill("6LDH")
    assert page.locator(ROWS).count() == 1
    page.locator(f"{ROWS} button").first.click()
    expect(page.locator("#facts")).to_contain_text("6ldh_A")


def test_it_works_by_keyboard_on_a_narrow_screen(example_run, opened):
    page = opened(example_run / "report.html", width=380)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    page.locator(f"{ROWS} button").first.focus()
    page.keyboard.press("ArrowDown")
    expect(page.locator("#heading")).to_have_text("GLUTAMATE RECEPTOR 2")
    before = page.evaluate(PICTURE)
    page.locator("#molecule").press("ArrowLeft")
    page.wait_for_function(f"before => {PICTURE} !== before", arg=before)


def test_what_does_not_fit_is_counted_and_gets_a_command(example_run, tmp_path, opened):
    run, path = FinishedRun.open(example_run), tmp_path / "report.html"
    write_run_page(run, example_run / "summary.txt", path, most_bytes=8000)
    page = opened(path)
    assert " of the 12 in which anything moves" in page.locator("#omitted").inner_text()
    assert "draws 12 " not in page.locator("#omitted").inner_text()
    page.locator(f"{ROWS}.undrawn button").first.click()
    expect(page.locator("#absent")).to_contain_text("hingescreen show ")


def test_odd_names_and_titles_stay_text_everywhere(tmp_path, opened):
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
    assert "<img src=x" in opened(out / "report.html").locator("#heading").inner_text()
