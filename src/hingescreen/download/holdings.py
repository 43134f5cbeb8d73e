"""The archive's lists of its current and its removed entries."""

import json
import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, TypeVar

from hingescreen import atomic
from hingescreen.download import ids
from hingescreen.download.client import AbsentError, Client, Servers, TransferError, join
from hingescreen.errors import NetworkError, StructureError
from hingescreen.structures.compression import decompress

CURRENT_FILE = "released_structures_last_modified_dates.json.gz"
REMOVED_FILE = "all_removed_entries.json.gz"

_Content = TypeVar("_Content")
_log = logging.getLogger(__name__)


def current_entries(servers: Servers, cache: Path, *, refresh: bool = False) -> dict[str, str]:
    """Every current PDB id, in order, with the date of its last change.

    If the list cannot be had, the copy from the last call serves with a warning, unless a
    ``refresh`` was asked for.
    """
    copy = cache / ".holdings" / CURRENT_FILE
    try:
        with closing(Client(servers)) as client:
            client.probe(servers.holdings_urls)
            client.require_any(servers.holdings_urls)
            data, dates = _get(client, CURRENT_FILE, lambda data: (data, _read_current(data)))
    except (AbsentError, TransferError, NetworkError) as error:
        problem = f"The list of PDB entries cannot be downloaded from `holdings_url`. {error}"
        if not refresh:
            with suppress(OSError, ValueError):
                dates = _read_current(copy.read_bytes())
                day = date.fromtimestamp(copy.stat().st_mtime)
                _log.warning("%s Using the earlier copy %s, of %s.", problem, copy, day)
                return dates
        raise NetworkError(problem) from None
    with suppress(OSError), atomic.replacing(copy) as partial:
        partial.write_bytes(data)
    return dates


def dates_if_any(client: Client, entries: Iterable[str]) -> dict[str, str]:
    """The dates of those of ``entries`` that are current. Empty, if the list cannot be had."""
    try:
        return _get(client, CURRENT_FILE, lambda data: _read_current(data, entries))
    except (AbsentError, TransferError) as error:
        _log.warning("%s Without these dates, a refresh must download the entries again.", error)
        return {}


def removed_if_any(client: Client) -> dict[str, list[str]]:
    """Each removed entry, with those that replaced it. Empty, if the list cannot be had."""
    try:
        return _get(client, REMOVED_FILE, _read_removed)
    except (AbsentError, TransferError) as error:
        _log.warning("%s Without this list, obsolete entries will not be recognised.", error)
        return {}


def describe_removal(entry: str, removed: Mapping[str, list[str]]) -> str:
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


def timestamp(text: str) -> float:
    """An ISO 8601 date in seconds since 1970. One without an offset is in UTC."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _get(client: Client, name: str, read: Callable[[bytes], _Content]) -> _Content:
    return client.get([join(folder, name) for folder in client.servers.holdings_urls], read)


def _read_current(data: bytes, entries: Iterable[str] | None = None) -> dict[str, str]:
    records = _read_list(data, str)
    if not records:
        raise ValueError("The holdings list is empty.")
    keys: Iterable[str] = records
    if entries is not None:  # Looking a few up is far quicker than reading 265,000 ids.
        spellings = (name for entry in entries for name in (entry, ids.extended_id(entry)))
        keys = {key for name in spellings for key in (name, name.upper())} & records.keys()
    dates = {entry: records[key] for key in keys if (entry := ids.pdb_id(key))}
    for text in set(dates.values()):
        timestamp(text)  # Raises ValueError now, while another server can still be tried.
    return dict(sorted(dates.items()))


def _read_removed(data: bytes) -> dict[str, list[str]]:
    removed = {}
    for key, record in _read_list(data, dict).items():
        names = record.get("superseded_by") or []
        names = names if isinstance(names, list) else [names]
        if entry := ids.pdb_id(key):
            removed[entry] = [name for text in names if (name := ids.pdb_id(str(text)))]
    return removed


def _read_list(data: bytes, value_type: type) -> dict[str, Any]:
    try:
        records = json.loads(decompress(data))
    except (StructureError, ValueError):
        records = None
    if not isinstance(records, dict) or not all(
        isinstance(value, value_type) for value in records.values()
    ):
        raise ValueError("The answer is not a holdings list.")
    return records
