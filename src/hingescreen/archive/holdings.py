"""The archive's lists of its current and its removed entries."""

import json
from datetime import UTC, datetime
from typing import Any

from hingescreen.archive import ids
from hingescreen.errors import StructureError
from hingescreen.structures.unpacking import unpack

CURRENT_FILE = "released_structures_last_modified_dates.json.gz"
REMOVED_FILE = "all_removed_entries.json.gz"


def read_current(data: bytes) -> dict[str, str]:
    """Each current entry, in order, with the date of its last change."""
    dates = _read_list(data, str)
    if not dates:
        raise ValueError("The holdings list is empty.")
    return dict(sorted(dates.items()))


def read_removed(data: bytes) -> dict[str, list[str]]:
    """Each removed entry, with those that replaced it at the time."""
    removed = {}
    for entry, record in _read_list(data, dict).items():
        names = record.get("superseded_by") or []
        names = names if isinstance(names, list) else [names]
        removed[entry] = [name for text in names if (name := ids.pdb_id(str(text)))]
    return removed


def describe_removal(entry: str, removed: dict[str, list[str]]) -> str:
    """Say that an entry is obsolete and name its successors, which may be obsolete in turn."""
    if not removed[entry]:
        return f"{entry} was withdrawn from the PDB, and has no successor."
    line = [entry]
    for member in line:
        line += [name for name in removed.get(member, []) if name not in line]
    detail = f"{entry} is obsolete. It was superseded by {', '.join(removed[entry])}."
    current = [name for name in line if name not in removed]
    if current != removed[entry]:
        detail += f" Its current successors are: {', '.join(current) or 'none'}."
    return detail


def timestamp(date: str) -> float:
    """An ISO 8601 date in seconds since 1970. One without an offset is in UTC."""
    moment = datetime.fromisoformat(date)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _read_list(data: bytes, value_type: type) -> dict[str, Any]:
    try:
        records = json.loads(unpack(data))
    except (StructureError, ValueError):
        records = None
    if not isinstance(records, dict) or not all(
        isinstance(value, value_type) for value in records.values()
    ):
        raise ValueError("The answer is not a holdings list.")
    return {entry: value for key, value in records.items() if (entry := ids.pdb_id(key))}
