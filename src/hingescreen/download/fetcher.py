"""Fetching one id from the archives, and caching what they answered.

Some answers are no structure file: an accession's list of models, or that there is no such entry.
Each is kept as a hidden file in the cache, so that a later run gives the same tables without a
network.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hingescreen import atomic
from hingescreen.download import alphafold, cache, holdings, ids
from hingescreen.download.alphafold import Model
from hingescreen.download.cache import folder_of
from hingescreen.download.client import AbsentError, Client, Servers, TransferError
from hingescreen.structures.sources import Skip, Source

_EMBARGO_SECONDS = 14 * 24 * 3600
"""The archive dates a change up to a week before it publishes it. This is twice that."""


class Found(NamedTuple):
    """The files of one id: a single one, unless it is an accession."""

    sources: tuple[Source, ...]
    note: str | None = None
    confirmed: float | None = None
    """When the archive last vouched for them, if that was not in this run."""


@dataclass(frozen=True)
class Fetcher:
    client: Client
    folder: Path
    """The cache."""
    dates: Mapping[str, str]
    """The holdings' date of each current entry. Empty, like the next, if the list was not had."""
    removed: Mapping[str, list[str]]

    def fetch(self, asked: str) -> Found | Skip:
        """The archive's current files for an id, downloading those that the cache lacks."""
        if asked in self.removed and asked not in self.dates:
            return self._absent(asked, "obsolete", holdings.describe_removal(asked, self.removed))
        try:
            models = () if ids.pdb_id(asked) else tuple(alphafold.list_models(self.client, asked))
            sources = tuple(map(self._model, models)) or (self._entry(asked),)
        except AbsentError as error:
            return self._absent(asked, "not_found", str(error))
        except TransferError as error:
            return Skip(asked, "download_failed", f"{error} Run again to try again.")
        remember(asked, self.folder, Answer(models))
        return Found(sources, alphafold.describe_choice(asked, models) if models else None)

    def _absent(self, asked: str, reason: str, detail: str) -> Skip:
        skip = Skip(asked, reason, detail)
        remember(asked, self.folder, Answer(skip=skip))
        return skip

    def _entry(self, entry: str) -> Source:
        date = self.dates.get(entry)
        # Another run may have fetched it in the meantime.
        if (cached := cache.find_cached(entry, self.folder)) and is_current(cached, date):
            cache.confirm(cached.source)
            return cached.source
        urls = entry_addresses(entry, self.client.servers)
        try:
            data = self.client.get(urls, partial(cache.checked, entry))
        except AbsentError:
            raise AbsentError(f"The PDB has no entry {entry}.") from None
        return cache.add(entry, data, self.folder, holdings.timestamp(date) if date else None)

    def _model(self, model: Model) -> Source:
        cached = cache.find_cached(model.entry, self.folder)
        if cached and model.version and cached.version == model.version:
            cache.confirm(cached.source)
            return cached.source
        try:
            data = self.client.get([model.url], partial(cache.checked, model.entry))
        except AbsentError:
            raise TransferError(f"AlphaFold DB lists {model.url}, but does not serve it.") from None
        return cache.add(model.entry, data, self.folder, model.version)


def entry_addresses(entry: str, servers: Servers) -> list[str]:
    names = {"id": entry, "extended_id": ids.extended_id(entry), "hash": ids.hash_folder(entry)}
    return [template.format_map(names) for template in servers.entry_urls]


def is_current(cached: cache.Cached, date: str | None) -> bool:
    """Whether a cached PDB entry is surely the one that the holdings list with ``date``."""
    if date is None:
        return False
    listed = holdings.timestamp(date)
    if cached.version is not None:
        return cached.version == listed
    # A file of unknown version came by rsync, which keeps its time, or by a download at its time.
    written = cached.source.mtime_ns / 1e9
    return abs(written - listed) < 1 or written > listed + _EMBARGO_SECONDS


_FORMAT_VERSION = 1


class Answer(NamedTuple):
    models: tuple[Model, ...] = ()
    skip: Skip | None = None


def recall(asked: str, cache: Path) -> Answer:
    """The last answer. It is empty if there is none that this release can read."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = atomic.read_json(_path(asked, cache))
        if stored["version"] == _FORMAT_VERSION:
            skip = Skip(asked, **stored["skip"]) if stored["skip"] else None
            return Answer(tuple(Model(**model) for model in stored["models"]), skip)
    return Answer()


def remember(asked: str, cache: Path, answer: Answer) -> None:
    skip = answer.skip and {"reason": answer.skip.reason, "detail": answer.skip.detail}
    models = [model._asdict() for model in answer.models]
    with suppress(OSError):  # A cache may be read-only.
        if skip or models:
            stored = {"version": _FORMAT_VERSION, "models": models, "skip": skip}
            atomic.write_json(_path(asked, cache), stored)
        else:
            _path(asked, cache).unlink()


def _path(asked: str, cache: Path) -> Path:
    return folder_of(asked, cache) / f".{asked}.answer"
