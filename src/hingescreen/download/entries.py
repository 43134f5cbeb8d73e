"""Downloading PDB entries and AlphaFold DB models into the cache, and why some fail."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path

from hingescreen.download import alphafold, fetcher, holdings, ids
from hingescreen.download.cache import Cached, cached_path, checked, find_cached
from hingescreen.download.client import AbsentError, Client, Servers, TransferError
from hingescreen.download.fetcher import Fetcher, Found, entry_addresses, is_current
from hingescreen.download.holdings import current_entries
from hingescreen.errors import NetworkError, StructureError
from hingescreen.settings import Settings
from hingescreen.structures.compression import decompress, read_file
from hingescreen.structures.sources import Skip, Source
from hingescreen.text import describe_age

__all__ = [
    "Downloads",
    "Servers",
    "any_exists",
    "cached_path",
    "current_entries",
    "download_entries",
    "download_one",
]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Downloads:
    """The files that could be had, and the ids that gave none, in order of name."""

    sources: dict[str, Source] = field(default_factory=dict)
    """By each entry's own id."""
    skipped: list[Skip] = field(default_factory=list)
    entries_of: dict[str, list[str]] = field(default_factory=dict)
    """The entries of each id that was asked for. An accession may have several, the best first."""
    notes: list[str] = field(default_factory=list)
    """What was taken for accessions, where that is not simply ``AF-ACCESSION-F1``."""
    confirmed: float | None = None
    """The longest ago that the archive vouched for one of the files, unless all were just now."""


def download_entries(
    entries: Iterable[str],
    cache: Path,
    servers: Servers,
    *,
    refresh: bool = False,
    modified: Mapping[str, str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Downloads:
    """The files of PDB ids, accessions and models' ids, downloading those that ``cache`` lacks.

    With ``refresh`` the archives are asked about all, and the result is that of an empty cache.
    ``modified`` does the same for PDB ids, from holdings that the caller has already.
    ``progress`` is told how many of how many are done.

    An id that was not found is asked for again, but needs no network. Raises ``NetworkError``
    if another id does, and no server can be reached.
    """
    results: dict[str, Found | Skip] = {}
    wanted = []
    for asked in sorted({ids.canonical_id(entry) or entry for entry in entries}):
        if not ids.is_downloadable(asked):
            results[asked] = Skip(asked, "not_found", f"{asked!r} is not a PDB or AlphaFold DB id.")
            continue
        known = _from_cache(asked, cache, modified)
        if known and not refresh:
            results[asked] = known
        if refresh or not known or (isinstance(known, Skip) and known.reason == "not_found"):
            wanted.append(asked)
    try:
        for done, (asked, result) in enumerate(_fetch_all(wanted, cache, servers, modified), 1):
            results[asked] = result
            if progress:
                progress(done, len(wanted))
    except NetworkError as error:
        if any(asked not in results for asked in wanted):
            raise NetworkError(f"{error}{' --refresh needs a network.' * refresh}") from None
        _log.info("No server can be reached, so ids that were not found are not asked for again.")
    return _gathered(dict(sorted(results.items())))


def download_one(asked: str, settings: Settings) -> Source:
    """The file of one id, by the settings. Of an accession's models it is the first.

    Raises ``StructureError`` if the archives give none.
    """
    got = download_entries(
        [asked], Path(settings["cache"]), Servers.of(settings), refresh=settings["refresh"]
    )
    for skip in got.skipped:
        raise StructureError(skip.reason, skip.detail)
    ((first, *others),) = got.entries_of.values()
    for note in got.notes:
        _log.warning("%s%s", note, " Using the first." if others else "")
    if got.confirmed is not None:
        age = describe_age(got.confirmed)
        _log.info("%s comes from the cache, and is %s old. --refresh checks it.", first, age)
    return got.sources[first]


def any_exists(asked: Sequence[str], servers: Servers) -> bool:
    """Whether a server has one of these ids now. It waits for none, and keeps nothing."""

    def exists(name: str) -> bool:
        with suppress(AbsentError, TransferError):
            if ids.pdb_id(name):
                return bool(client.get(entry_addresses(name, servers), partial(checked, name)))
            return bool(alphafold.list_models(client, name))
        return False

    with (
        closing(Client(replace(servers, retries=0))) as client,
        ThreadPool(servers.connections) as pool,
        suppress(NetworkError),
    ):
        client.probe(_servers_of(asked, servers))
        return any(pool.imap_unordered(exists, asked))
    return False


def _servers_of(asked: Sequence[str], servers: Servers) -> list[str]:
    are_entries = [ids.pdb_id(name) is not None for name in asked]
    urls = list(servers.entry_urls) if any(are_entries) else []
    return urls if all(are_entries) else [*urls, servers.alphafold_url]


def _from_cache(asked: str, cache: Path, modified: Mapping[str, str] | None) -> Found | Skip | None:
    """What the cache holds for an id, unless the holdings in ``modified`` say otherwise."""
    answer = fetcher.recall(asked, cache)
    if answer.skip:
        return None if modified and asked in modified else answer.skip
    if ids.pdb_id(asked):
        cached = find_cached(asked, cache)
        if not cached or (modified and not is_current(cached, modified.get(asked))):
            return None
        return Found((cached.source,), confirmed=None if modified else cached.confirmed)
    entries = [model.entry for model in answer.models] or [ids.alphafold_id(asked) or asked]
    files = [cached for entry in entries if (cached := find_cached(entry, cache))]
    if len(files) < len(entries) or not (answer.models or _stands_alone(asked, files[0])):
        return None
    note = alphafold.describe_choice(asked, answer.models) if answer.models else None
    return Found(tuple(file.source for file in files), note, min(file.confirmed for file in files))


def _stands_alone(asked: str, cached: Cached) -> bool:
    """Whether a model's file answers an id for which the API's answer was not kept.

    The first release kept no answers and no versions, and named any model ``AF-ACCESSION-F1``.
    """
    if cached.version is not None:
        return asked == cached.source.entry
    stated = re.match(rb"\s*data_(AF-\S+)", decompress(read_file(cached.source.path)))
    return not stated or stated[1].decode(errors="replace").startswith(cached.source.entry)


def _fetch_all(
    wanted: Sequence[str], cache: Path, servers: Servers, dates: Mapping[str, str] | None
) -> Iterator[tuple[str, Found | Skip]]:
    if not wanted:
        return
    urls, has_entries = _servers_of(wanted, servers), any(map(ids.pdb_id, wanted))
    with closing(Client(servers)) as client, ThreadPool(servers.connections) as pool:
        client.probe([*urls, *servers.holdings_urls] if has_entries else urls)
        client.require_any(urls)
        removed = holdings.removed_if_any(client) if has_entries else {}
        dates = dates or (holdings.dates_if_any(client, wanted) if has_entries else {})
        fetcher = Fetcher(client, cache, dates, removed)
        failed = {}
        for asked, result in pool.imap_unordered(lambda id_: (id_, fetcher.fetch(id_)), wanted):
            if isinstance(result, Skip) and result.reason == "download_failed":
                client.require_any(urls)
                failed[asked] = result
            else:
                yield asked, result
        # The files that showed a server to be down get their turn once it is back.
        again = pool.imap(fetcher.fetch, failed) if client.saw_recovery else failed.values()
        yield from zip(failed, again, strict=True)


def _gathered(results: Mapping[str, Found | Skip]) -> Downloads:
    found = {asked: result for asked, result in results.items() if isinstance(result, Found)}
    sources = {source.entry: source for result in found.values() for source in result.sources}
    return Downloads(
        sources=dict(sorted(sources.items())),
        skipped=[result for result in results.values() if isinstance(result, Skip)],
        entries_of={asked: [file.entry for file in found[asked].sources] for asked in found},
        notes=[result.note for result in found.values() if result.note],
        confirmed=min(filter(None, (result.confirmed for result in found.values())), default=None),
    )
