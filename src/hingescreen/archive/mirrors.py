"""Which parts of a mirror of the archive hold its current entries."""

from pathlib import Path

from hingescreen.archive import ids


def coordinate_items(folder: Path, names: list[str]) -> list[str]:
    """Pass over what a mirror holds besides current entries: assemblies, maps, obsolete ones."""
    name = folder.name
    if name == "structures" and "divided" in names:
        return ["divided"]
    if name == "divided" and (trees := {"mmCIF", "pdb"}.intersection(names)):
        return list(trees)
    if name.startswith("pdb_") and ids.pdb_id(name) and "structures" in names:
        return ["structures"]
    if name == "structures" and (entry := ids.pdb_id(folder.parent.name)):
        return [item for item in names if ids.split_file_name(item)[0] == entry] or names
    return names
