"""The names of archive entries, predicted models, files and chains."""

import re

from hingescreen.structures.names import printable

PDB_ID = r"(?i:pdb_[0-9][0-9a-z]{7}|[1-9][0-9a-z]{3})"
_ACCESSION = r"(?:[OPQ][0-9][A-Z0-9]{3}[0-9]|[A-NR-Z][0-9](?:[A-Z][A-Z0-9]{2}[0-9]){1,2})(?:-\d+)?"

_PDB_ID = re.compile(PDB_ID, re.ASCII)
_MODEL_ID = re.compile(
    rf"(?:(?P<accession>{_ACCESSION})|(?P<model>AF-(?:{_ACCESSION}-F\d+|\d{{16}}))(?:-MODEL_V\d+)?)",
    re.ASCII,
)
_SUFFIXES = re.compile(r"(?i)(?:\.(cif|mmcif|pdbx|bcif|pdb|ent|brk))?(?:\.gz)*$")
_ARCHIVE_STEM = re.compile(rf"(?i:pdb)?({PDB_ID})(_[A-Za-z0-9]+)?", re.ASCII)
# The NextGen archive has pdb_00001abc_xyz-enrich, and the versioned one pdb_00001abc_xyz_v1-2.
_EXTENDED_STEM = re.compile(r"(?ai)(pdb_[0-9][0-9a-z]{7})_xyz(?:-enrich|_v\d+(?:-\d+)?)?")

FORMATS = ("cif", "mmcif", "pdbx", "bcif", "pdb", "ent", "brk")
"""Suffixes of structure files, the most complete format first."""


def is_downloadable(entry: str) -> bool:
    """Whether ``entry`` is a PDB id, a UniProt accession or an AlphaFold DB id."""
    return canonical_id(entry) is not None


def canonical_id(text: str) -> str | None:
    """The one spelling of a PDB or AlphaFold DB id, or None if ``text`` is neither."""
    return pdb_id(text) or alphafold_id(text)


def request_id(text: str) -> str | None:
    """Like ``canonical_id``, but an accession stays one: only AlphaFold DB knows its models."""
    return text.upper() if is_accession(text) else canonical_id(text)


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
    """A model's id without its version: ``P69441`` is ``AF-P69441-F1``."""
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


def split_file_name(name: str) -> tuple[str, str | None]:
    """A file's entry name, and its suffix if that is one of ``FORMATS``.

    ``pdb1LFG.ent.gz`` gives ``("1lfg", "ent")``. Other names keep their case.
    """
    match = _SUFFIXES.search(name)
    assert match  # Every part of the pattern is optional.
    stem, suffix = name[: match.start()] or name, match[1] and match[1].lower()
    return entry_of_stem(stem) or printable(stem).strip() or "_", suffix
