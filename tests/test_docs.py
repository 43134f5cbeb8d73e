import doctest
import re
import shlex
import sys

import pytest

from hingescreen import cli
from tests.data import EXAMPLE, ROOT
from tests.running import command, hingescreen

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = "".join(page.read_text() for page in PAGES)


@pytest.mark.parametrize(
    "line", re.findall(r"^hingescreen (?:run|compare|train|download)\b.*", TEXT, re.M)
)
def test_every_command_has_valid_flags_and_settings(line):
    settings = cli._settings(cli._parser().parse_args(shlex.split(line, comments=True)[1:]))
    assert settings["outdir"]


def test_the_readme_shows_real_output(example_run):
    shown = dict(re.findall(r"```console\n\$ hingescreen (.*?)\n(.*?)```", TEXT, re.S))
    assert shown.pop("run").startswith((example_run / "summary.txt").read_text())
    assert shown
    for words, output in shown.items():
        assert hingescreen(*words.split(), cwd=EXAMPLE.parent).stdout == output


def test_the_python_example_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    result = doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False)
    assert result.attempted and not result.failed


def test_the_column_reference_is_current():
    written = command(sys.executable, ROOT / "scripts" / "column_reference.py").stdout
    assert written == (ROOT / "docs" / "columns.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_make_targets_exist(page):
    text = page.read_text()
    for target, heading in re.findall(r"\]\(([^)#:]+)#?([\w-]*)\)", text):
        assert (page.parent / target).exists()
        assert (
            not heading
            or f"# {heading.replace('-', ' ')}" in (page.parent / target).read_text().lower()
        )
    for target in re.findall(r"(?:`|^)make ([\w-]+)", text, re.M):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
