"""The header of a PDB-format file."""

import re
from collections.abc import Sequence

import gemmi

from hingescreen.structures.assemblies import AS_DEPOSITED, assemblies_in_remarks
from hingescreen.structures.header import Header, one_line

RECORDS = (b"COMP", b"DBRE", b"REVD")
"""The records that are read here. gemmi reads the title, the method and the resolution."""

_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_DATE = re.compile(r"(\d\d)-([A-Z]{3})-(\d\d)")


def read_header(structure: gemmi.Structure, lines: Sequence[str], with_assemblies: bool) -> Header:
    """``lines`` are those of ``RECORDS``, and those of REMARK 350."""
    title, method, entry = (
        structure.info[tag] if tag in structure.info else ""  # noqa: SIM401, for it has no `get`.
        for tag in ("_struct.title", "_exptl.method", "_entry.id")
    )
    return Header(
        title=one_line(title),
        method=one_line(method.upper()),
        resolution=structure.resolution or None,
        revision_date=_revision_date(lines),
        protein_names=_protein_names(lines),
        accessions=_accessions(lines),
        assemblies=tuple(assemblies_in_remarks(lines)) if with_assemblies else (AS_DEPOSITED,),
        has_pdb_id=len(entry) == 4 and entry[0] in "123456789",
    )


def _revision_date(lines: Sequence[str]) -> str | None:
    dates = []
    for line in lines:
        if line.startswith("REVDAT") and (match := _DATE.fullmatch(line[13:22])):
            day, month, year = int(match[1]), _MONTHS.find(match[2]) // 3 + 1, int(match[3])
            dates.append(f"{year + (1900 if year > 70 else 2000)}-{month:02}-{day:02}")
    return max(dates, default=None)


def _protein_names(lines: Sequence[str]) -> dict[str, str]:
    parts = (line[10:].strip() for line in lines if line.startswith("COMPND"))
    # A word that is broken at its hyphen goes on without a space.
    text = "".join(part if part.endswith("-") else f"{part} " for part in parts)
    names: dict[str, str] = {}
    molecule = None
    for item in text.split(";"):
        key, _, value = item.strip().partition(":")
        if key in ("MOL_ID", "MOLECULE"):
            molecule = one_line(value) if key == "MOLECULE" else None
        elif key == "CHAIN" and molecule:
            names |= dict.fromkeys(value.replace("NULL", "A").replace(",", " ").split(), molecule)
    return names


def _accessions(lines: Sequence[str]) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    database = ""
    for line in (line for line in lines if line.startswith("DBREF")):
        # A long accession has a second line, DBREF2, after one that names the database.
        database = database if line[5] == "2" else line[26:32].strip()
        words = {" ": line[33:], "2": line[18:]}.get(line[5], "").split()
        chain_id = line[12].strip() or "A"
        known = found.get(chain_id, ())
        if database in ("UNP", "SWS") and words and words[0] not in known:
            found[chain_id] = (*known, words[0])
    return found
