"""Digests of the package's own code, so that caches and workflow rules notice an upgrade."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_SOURCE_ROOT = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"from (hingescreen[\w.]*) import (\([^)]*\)|.*)")


@cache
def code_digest(module: str, ignored: frozenset[str] = frozenset()) -> str:
    """A digest of ``module`` and of all it imports from this package. Nothing is imported."""
    return _digest([module], ignored)


def script_digest(script: Path) -> str:
    """The same for all that a script imports."""
    return _digest(_imported_by(script.read_text(encoding="utf-8")), frozenset())


def _digest(modules: Iterable[str], ignored: frozenset[str]) -> str:
    reached, waiting = set(), list(modules)
    while waiting:
        name = waiting.pop()
        if name not in reached and name not in ignored:
            reached.add(name)
            waiting += _imports(name)
    return hashlib.sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()[:16]


@cache
def _imports(module: str) -> list[str]:
    return _imported_by(_source(module))


def _imported_by(source: str) -> list[str]:
    found = []
    for origin, names in _IMPORT.findall(source):
        found.append(origin)
        if _is_package(origin):
            found += [f"{origin}.{name}" for name in re.findall(r"\w+", names)]
    return [name for name in found if _source(name)]


@cache
def _is_package(module: str) -> bool:
    return _SOURCE_ROOT.joinpath(*module.split(".")).is_dir()


@cache
def _source(module: str) -> str:
    if module == "hingescreen":  # It names every export, but loads none until it is used.
        return ""
    stem = _SOURCE_ROOT.joinpath(*module.split("."))
    path = stem / "__init__.py" if _is_package(module) else stem.with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""
