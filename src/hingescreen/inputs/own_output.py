"""Telling what hingescreen wrote from a user's files, so that no run screens another's viewers."""

import re
from collections.abc import Collection
from pathlib import Path

_SCRIPTS = frozenset({"view.pml", "view.cxc"})
_VIEWER_FILES = frozenset({*_SCRIPTS, "first.cif", "second.cif"})
_LOADED = re.compile(r"^load ([\w.-]+)", re.MULTILINE)
_RUN_FOLDERS = frozenset({"viewers", "store", "work", "logs"})
_RUN_FILES = (".parquet", ".tsv", ".html", ".json", ".yaml", "summary.txt", ".png")


def own_items(folder: Path, names: Collection[str]) -> set[str]:
    """Those of a folder's items that a run, ``compare`` or ``show`` wrote.

    A user's files may lie among them, so the folder as a whole is never passed over.
    """
    own: set[str] = set()
    if _is_run(folder, names):
        own |= {name for name in names if name in _RUN_FOLDERS or name.endswith(_RUN_FILES)}
    if all(script in names for script in _SCRIPTS):
        own |= _VIEWER_FILES | set(_LOADED.findall(_text(folder / "view.pml")))
    return own


def is_viewer_folder(folder: Path) -> bool:
    """Whether a user who names this folder can only mean the viewer files in it."""
    return folder.name == "viewers" or all((folder / script).is_file() for script in _SCRIPTS)


def _is_run(folder: Path, names: Collection[str]) -> bool:
    if "versions.json" in names:
        return '"hingescreen"' in _text(folder / "versions.json")
    return "store" in names and any((folder / "store").glob("chains-*.parquet"))


def _text(path: Path) -> str:
    try:
        with path.open(errors="replace") as file:
            return file.read(1 << 16)
    except OSError:  # As in an archive.
        return ""
