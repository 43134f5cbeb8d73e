"""The shape of the code and of the workflow."""

import ast
import doctest
import re
from collections import Counter

import pytest

import hingescreen
from tests.data import EXAMPLE, ROOT

PACKAGE = ROOT / "src" / "hingescreen"
LAYERS = [
    *("jit", "geometry", "structures", "sequence", "download", "inputs", "store", "motion"),
    *("structure_search", "tables", "states", "assemblies", "stages", "report", "run"),
    *("cli", "__main__"),
]


def height(name):
    """The modules beside the folders lie under them all."""
    return LAYERS.index(name) if name in LAYERS else -1


def test_nothing_imports_upward():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())) if own != "__init__" else ():
            if isinstance(node, ast.ImportFrom) and node.module.startswith("hingescreen"):
                for name in node.names:
                    used = f"{node.module}.{name.name}".split(".")[1]
                    is_export = used in hingescreen.__all__ or used == "__version__"
                    if is_export or height(used) > height(own):
                        upward.append(f"{path.relative_to(PACKAGE)}: {used}")
    assert not upward


def test_no_two_classes_share_a_name():
    texts = (path.read_text() for path in PACKAGE.rglob("*.py"))
    names = Counter(name for text in texts for name in re.findall(r"^class _?(\w+)", text, re.M))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_rule_that_runs_has_a_script_of_its_name_and_a_digest_of_its_code():
    text = "".join(path.read_text() for path in (ROOT / "workflow" / "rules").glob("*.smk"))
    rules = dict(re.findall(r"^ *(?:rule|checkpoint) (\w+):(.*?\.py\")", text, re.M | re.S))
    assert rules.keys() >= {"download", "extract", "prefilter", "rmsdh", "aggregate", "report"}
    assert rules.keys() == {path.stem for path in (ROOT / "workflow" / "scripts").glob("*.py")}
    for name, body in rules.items():
        assert f'RUN.code("{name}")' in body and f'scripts/{name}.py"' in body


@pytest.mark.parametrize("name", hingescreen.__all__)
def test_every_export_has_an_example_that_runs(name, example_run, tmp_path, monkeypatch):
    (tmp_path / "example").symlink_to(EXAMPLE)
    (tmp_path / "results").symlink_to(example_run)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        getattr(hingescreen, name).__doc__, {}, name, name, 0
    )
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed
