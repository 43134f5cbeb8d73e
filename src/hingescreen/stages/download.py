"""A run's downloads: filling the cache, and the record of what came of it.

Loading the Snakefile imports this, so HTTP is imported only where it is used.
"""

import time
from collections import Counter
from dataclasses import astuple
from pathlib import Path
from typing import Any, TypedDict

from hingescreen import atomic
from hingescreen.download import ids
from hingescreen.errors import DamagedError
from hingescreen.process import progress
from hingescreen.settings import Settings
from hingescreen.text import describe_age

_RUN_STARTED = time.time()
_MOST_NOTES = 10


class Attempt(TypedDict):
    """Which time this is that a folder's downloads are made, and whether to refresh them."""

    number: int
    refresh: bool


def fetch_wanted(wanted_file: Path, record: Path, settings: Settings, attempt: Attempt) -> None:
    """Download what the file lists, as needed. ``attempt`` is kept for ``next_attempt``."""
    wanted = atomic.read_json(wanted_file)
    content: dict[str, Any] = {"attempt": attempt, "all": wanted["all"], "made": time.time()}
    content |= {"sources": [], "skipped": [], "entries_of": {}, "notes": [], "confirmed": None}
    if wanted["all"] or wanted["entries"]:
        from hingescreen.download.entries import Servers, current_entries, download_entries

        servers, cache, refresh = Servers.of(settings), Path(settings["cache"]), attempt["refresh"]
        modified = current_entries(servers, cache, refresh=refresh) if wanted["all"] else None
        entries = {*wanted["entries"], *(modified or ())} - set(wanted["at_hand"])
        found = download_entries(
            entries, cache, servers, refresh=refresh, modified=modified, progress=progress
        )
        askers = Counter(entry for own in found.entries_of.values() for entry in own)
        content |= {
            "sources": [source.as_row() for source in found.sources.values()],
            "skipped": list(map(astuple, found.skipped)),
            # Left out: an id that is its own entry, and that nothing else led to.
            "entries_of": {
                asked: own
                for asked, own in found.entries_of.items()
                if own != [asked] or askers[asked] > 1
            },
            "notes": found.notes,
            "confirmed": found.confirmed,
        }
    atomic.write_json(record, content)


def next_attempt(record: Path, settings: Settings) -> Attempt:
    """The record's own attempt while it holds, and else the next, which makes Snakemake rerun.

    Every later stage reruns with the downloads, so an id that was not found is no reason for that
    until the archive has it. Asking writes nothing.
    """
    try:
        content = atomic.read_json(record)
        last = Attempt(number=content["attempt"]["number"], refresh=content["attempt"]["refresh"])
    except (OSError, DamagedError, KeyError, TypeError):
        return Attempt(number=1, refresh=settings["refresh"])
    reasons = {asked: reason for asked, reason, _ in content["skipped"]}
    is_stale = (
        content["all"]
        or (settings["refresh"] and (content["sources"] or reasons))
        or "download_failed" in reasons.values()
        or not all(_is_unchanged(*row[1:4]) for row in content["sources"])
        or _has_appeared([asked for asked in reasons if reasons[asked] == "not_found"], settings)
    )
    return Attempt(number=last["number"] + 1, refresh=settings["refresh"]) if is_stale else last


def remarks(record: Path) -> list[str]:
    """What the user should know of the downloads: the models taken, and the cache's age today."""
    content = atomic.read_json(record)
    lines: list[str] = content["notes"][:_MOST_NOTES]
    if more := len(content["notes"]) - len(lines):
        lines.append(f"The same goes for {more:,} more accessions: see the table `inputs`.")
    if any(len(own) > 1 for own in content["entries_of"].values()):
        lines.append("In a pair or a query, an accession means the first of its models.")
    if content["confirmed"] or (content["sources"] and content["made"] < _RUN_STARTED):
        age = describe_age(content["confirmed"] or content["made"])
        lines.append(f"The cache is {age} old. --refresh asks the archives what has changed since.")
    return lines


def _is_unchanged(path: str, size: int, mtime_ns: int) -> bool:
    try:
        status = Path(path).stat()
    except OSError:
        return False
    return (status.st_size, status.st_mtime_ns) == (size, mtime_ns)


def _has_appeared(not_found: list[str], settings: Settings) -> bool:
    if not (asked := list(filter(ids.is_downloadable, not_found))):
        return False
    from hingescreen.download.entries import Servers, any_exists

    return any_exists(asked, Servers.of(settings))
