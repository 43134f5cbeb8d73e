"""A run's downloads: filling the cache, and the record of what came of it."""

from dataclasses import astuple
from pathlib import Path

from hingescreen import atomic
from hingescreen.errors import DamagedError
from hingescreen.progress import progress
from hingescreen.settings import Settings


def fetch_wanted(wanted_file: Path, record: Path, settings: Settings, attempt: int) -> None:
    """Download what the file lists, as needed. ``attempt`` is kept for ``next_attempt``."""
    wanted = atomic.read_json(wanted_file)
    content = {"attempt": attempt, "all": wanted["all"], "sources": [], "skipped": []}
    content |= {"entries_of": {}, "remarks": []}
    if wanted["all"] or wanted["entries"]:
        from hingescreen.archive.download import Servers, current_entries, download_entries

        servers, cache, refresh = Servers.of(settings), Path(settings["cache"]), settings["refresh"]
        modified = current_entries(servers, cache, refresh=refresh) if wanted["all"] else None
        entries = {*wanted["entries"], *(modified or ())} - set(wanted["at_hand"])
        found = download_entries(
            entries, cache, servers, refresh=refresh, modified=modified, progress=progress
        )
        content["sources"] = [source.as_row() for source in found.sources.values()]
        content["skipped"] = list(map(astuple, found.skipped))
        content["entries_of"] = {
            asked: own for asked, own in found.entries_of.items() if own != [asked]
        }
        content["remarks"] = found.remarks()
    atomic.write_json(record, content)


def next_attempt(record: Path, settings: Settings) -> int:
    """The record's own number while it holds, and else the next, which makes Snakemake rerun.

    It holds if every answer was a lasting one, and the files in the cache are as they were.
    """
    try:
        content = atomic.read_json(record)
        attempt = int(content["attempt"])
    except (OSError, DamagedError, KeyError):
        return 1
    failed = any(reason in ("download_failed", "not_found") for _, reason, _ in content["skipped"])
    changed = not all(_is_unchanged(*row[1:4]) for row in content["sources"])
    return attempt + bool(content["all"] or settings["refresh"] or failed or changed)


def _is_unchanged(path: str, size: int, mtime_ns: int) -> bool:
    try:
        status = Path(path).stat()
    except OSError:
        return False
    return (status.st_size, status.st_mtime_ns) == (size, mtime_ns)


def remarks(record: Path) -> list[str]:
    """What the user should know of the downloads."""
    return list(atomic.read_json(record)["remarks"])
