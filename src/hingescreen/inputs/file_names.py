"""What a file's name says: its entry, and perhaps its format."""

import re

from hingescreen.download import ids
from hingescreen.structures.chain import printable

FORMATS = {
    **dict.fromkeys(("cif", "mmcif", "pdbx"), "mmCIF"),
    "bcif": "BinaryCIF",
    **dict.fromkeys(("pdb", "ent", "brk"), "PDB"),
    **{"pdbqt": "PDBQT", "pqr": "PQR", "gro": "GRO"},
}
"""By suffix, the most complete format first."""

TRAJECTORY_SUFFIXES = ("dcd", "xtc", "trr", "nc", "ncdf", "netcdf")

_SUFFIXES = re.compile(
    rf"(?i)(?:\.({'|'.join([*FORMATS, *TRAJECTORY_SUFFIXES])}))?(?:\.(?:gz|bz2|xz|zstd?))*$"
)


def split_file_name(name: str) -> tuple[str, str | None]:
    """A file's entry name, and its suffix if that is a structure's or a trajectory's.

    ``pdb1LFG.ent.gz`` gives ``("1lfg", "ent")``. Other names keep their case.
    """
    match = _SUFFIXES.search(name)
    assert match  # Every part of the pattern is optional.
    stem, suffix = name[: match.start()] or name, match[1] and match[1].lower()
    return ids.entry_of_stem(stem) or printable(stem).strip() or "_", suffix
