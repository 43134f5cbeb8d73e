import doctest
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from hingescreen import cli, settings
from tests.data import EXAMPLE, ROOT
from tests.running import command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = "".join(page.read_text() for page in PAGES)


@pytest.mark.parametrize(
    "line", re.findall(r"^hingescreen (?:run|compare|classify|train|download|show)\b.*", TEXT, re.M)
)
def test_every_command_has_valid_flags_and_settings(line):
    arguments = cli.parse_arguments(shlex.split(line, comments=True)[1:])
    if arguments.command == "show":
        assert arguments.names
    else:
        assert settings.merge(cli.changed_settings(arguments))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```console" in page.read_text()], ids=lambda page: page.name
)
def test_commands_print_what_the_page_shows(page, tmp_path):
    (tmp_path / "example").symlink_to(EXAMPLE)
    console = "".join(re.findall(r"```console\n(.*?)```", page.read_text(), re.S))
    for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", console, re.M):
        is_pymol = line.startswith("pymol")
        if is_pymol and not shutil.which("pymol"):
            pytest.skip("PyMOL is not installed")
        # Debian's PyMOL needs Debian's Python.
        path = os.defpath if is_pymol else f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        done = command("bash", "-c", line, cwd=tmp_path, env=os.environ | {"PATH": path})
        assert re.sub(r"Tables and report.html are in .*\n", "", done.stdout) == shown
        assert not is_pymol or (tmp_path / "figure" / "kinase.png").stat().st_size > 50_000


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
        if heading:
            titles = re.findall(r"^#+ (.*)", (page.parent / target).read_text().lower(), re.M)
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
    for target in re.findall(r"(?:`|^)make ([\w-]+)", text, re.M):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
