"""PDB ids, UniProt accessions and AlphaFold ids, and the names of their files in a mirror.

A mirror's own folders may have any name, so each level is recognised by what lies below it.
"""

import re
from pathlib import Path

PDB_ID = r"(?i:pdb_[0-9][0-9a-z]{7}|[1-9][0-9a-z]{3})"
_ACCESSION = r"(?:[OPQ][0-9][A-Z0-9]{3}[0-9]|[A-NR-Z][0-9](?:[A-Z][A-Z0-9]{2}[0-9]){1,2})(?:-\d+)?"

_PDB_ID = re.compile(PDB_ID, re.ASCII)
_MODEL_ID = re.compile(
    rf"(?:(?P<accession>{_ACCESSION})|(?P<model>AF-(?:{_ACCESSION}-F\d+|\d{{16}}))(?:-MODEL_V\d+)?)",
    re.ASCII,
)
_ARCHIVE_STEM = re.compile(rf"(?i:pdb)?({PDB_ID})(_[A-Za-z0-9]+)?", re.ASCII)
# The NextGen archive has pdb_00001abc_xyz-enrich, and the versioned one pdb_00001abc_xyz_v1-2.
_EXTENDED_STEM = re.compile(r"(?ai)(pdb_[0-9][0-9a-z]{7})_xyz(?:-enrich|_v\d+(?:-\d+)?)?")


def is_downloadable(entry: str) -> bool:
    """Whether ``entry`` is a PDB id, a UniProt accession or an AlphaFold DB id."""
    return canonical_id(entry) is not None


def canonical_id(text: str) -> str | None:
    """The one spelling of a PDB id, an accession or a model's id. None if ``text`` is none.

    An accession stays one, since only AlphaFold DB knows the ids of its models.
    """
    return text.upper() if is_accession(text) else pdb_id(text) or alphafold_id(text)


def pdb_id(text: str) -> str | None:
    """A PDB id in lower case, in the short form where one exists: ``pdb_00001ABC`` is ``1abc``."""
    if not _PDB_ID.fullmatch(text):
        return None
    text = text.lower()
    return text[8:] if text.startswith("pdb_0000") and text[8] in "123456789" else text


def extended_id(entry: str) -> str:
    """The 12-character form of a PDB id."""
    return entry if entry.startswith("pdb_") else f"pdb_0000{entry}"


def hash_folder(entry: str) -> str:
    """The two characters that name an entry's folder, in both layouts of the archive."""
    return entry[-3:-1]


def alphafold_id(text: str) -> str | None:
    """A model's id without its version. For ``P69441`` it is the usual one, ``AF-P69441-F1``."""
    match = _MODEL_ID.fullmatch(text.upper())
    return (match["model"] or f"AF-{match['accession']}-F1") if match else None


def is_accession(text: str) -> bool:
    """Whether ``text`` is a UniProt accession, with or without an isoform's number."""
    return re.fullmatch(_ACCESSION, text.upper(), re.ASCII) is not None


def is_model_name(text: str) -> bool:
    """Whether an id that AlphaFold DB gives can name an entry and its file."""
    return re.fullmatch(r"[A-Za-z][\w-]{2,99}", text, re.ASCII) is not None and not pdb_id(text)


def uniprot_accession(model: str) -> str | None:
    """The accession that an AlphaFold DB id stands for, if it is a protein's first fragment."""
    match = re.fullmatch(r"AF-(.+)-F1", model)
    return match[1] if match else None


def entry_of_stem(stem: str) -> str | None:
    """The entry that an archive's file name, without its suffixes, stands for. Otherwise None.

    ``pdb1LFG`` and ``pdb_00001lfg_xyz-enrich`` give ``1lfg``, and ``1LFG_A`` gives ``1lfg_A``.
    """
    if match := _EXTENDED_STEM.fullmatch(stem):
        return pdb_id(match[1])
    if match := _ARCHIVE_STEM.fullmatch(stem):
        return f"{pdb_id(match[1])}{match[2] or ''}"
    return None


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
    return pdb_id(folder.name) if folder.name.startswith("pdb_") else None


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
        if (match := _COORDINATE_FILE.fullmatch(name)) and entry_of_stem(match[1]) == entry:
            versions[name] = [int(part) for part in re.findall(r"\d+", match[1].partition("_v")[2])]
    return [name for name, version in versions.items() if version == max(versions.values())]
