"""Digests of the package's own code, so that caches and workflow stages notice an upgrade."""

import hashlib
import re
from functools import cache
from pathlib import Path

_SOURCE_ROOT = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"^\s*from (hingescreen[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def code_digest(module: str) -> str:
    """A digest of ``module`` and of all it imports from this package. Nothing is imported."""
    reached, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += _imports(name)
    return hashlib.sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()[:16]


@cache
def _imports(module: str) -> list[str]:
    found = []
    for origin, names in _IMPORT.findall(_source(module)):
        found += [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    return [name for name in found if _source(name)]


@cache
def _source(module: str) -> str:
    stem = _SOURCE_ROOT.joinpath(*module.split("."))
    # The package's own __init__ names every export, and loads none until it is used.
    for path in (stem.with_suffix(".py"), *[stem / "__init__.py"] * ("." in module)):
        if path.is_file():
            return path.read_text(encoding="utf-8")
    return ""
