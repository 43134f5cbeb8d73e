"""Which parts of a mirror of the archive hold its current entries.

A mirror's own folders may have any name, so each level is known by what lies below it.
"""

import re
from pathlib import Path

from hingescreen.archive import ids

_SIDE_ITEMS = frozenset(
    (
        *("emdb", "pdb_ihm"),
        *("compatible", "derived_data", "doc", "holdings", "ls-lR", "refdata", "software"),
        *("validation_reports", "views", "README", "welcome.msg"),
        *("assemblies", "biounit", "bird", "component-models", "monomers", "removed", "status"),
        *("all", "models", "obsolete"),
    )
)
"""What the archives keep beside the way to their entries, level by level from ``pub`` down."""
_WAY_DOWN = ("pub", "wwpdb", "pdb", "data", "structures")
_ENTRY_TREES = ("divided/mmCIF", "divided/pdb", "entries/divided", "entries/??/pdb_????????")
_COORDINATE_FILE = re.compile(r"(?i)([^.]+)\.(?:cif|bcif|pdb|ent)(?:\.gz)?")


def coordinate_items(folder: Path, names: list[str]) -> list[str]:
    """Pass over what a mirror holds besides current entries: assemblies, maps, obsolete ones.

    A user's own files and folders beside a mirror's stay.
    """
    if folder.name == "divided" and (trees := {"mmCIF", "pdb"}.intersection(names)):
        return list(trees)
    if folder.name == "structures" and "divided" in names:
        return ["divided"]
    if folder.name == "structures" and (entry := _entry_of_folder(folder.parent)):
        return _coordinate_files(entry, names) or names
    if entry := _entry_of_folder(folder):
        return ["structures"] if "structures" in names else _coordinate_files(entry, names) or names
    if not _SIDE_ITEMS.isdisjoint(names) and _leads_to_entries(folder, _WAY_DOWN):
        return [name for name in names if name not in _SIDE_ITEMS]
    return names


def _entry_of_folder(folder: Path) -> str | None:
    return ids.pdb_id(folder.name) if folder.name.startswith("pdb_") else None


def _leads_to_entries(folder: Path, way: tuple[str, ...]) -> bool:
    if any(next(folder.glob(tree), None) for tree in _ENTRY_TREES):
        return True
    return any(
        (folder / step).is_dir() and _leads_to_entries(folder / step, way[depth:])
        for depth, step in enumerate(way, 1)
    )


def _coordinate_files(entry: str, names: list[str]) -> list[str]:
    """An entry's own coordinates in each format. Of several versions, the latest."""
    versions = {}
    for name in names:
        if (match := _COORDINATE_FILE.fullmatch(name)) and ids.entry_of_stem(match[1]) == entry:
            versions[name] = [int(part) for part in re.findall(r"\d+", match[1].partition("_v")[2])]
    return [name for name, version in versions.items() if version == max(versions.values())]
