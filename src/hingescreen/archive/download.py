"""Getting PDB entries and AlphaFold DB models into the cache, and saying why some are not there."""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path

from hingescreen import atomic
from hingescreen.archive import holdings, ids
from hingescreen.archive.cache import add, cached_path, checked, find_cached
from hingescreen.archive.transfer import AbsentError, Client, Servers, TransferError, join, origin
from hingescreen.errors import NetworkError
from hingescreen.structures.sources import Skip, Source

__all__ = ["Downloads", "Servers", "cached_path", "current_entries", "download_entries"]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Downloads:
    """The files of the entries that could be had, and the other entries, in order of name."""

    sources: dict[str, Source] = field(default_factory=dict)
    skipped: list[Skip] = field(default_factory=list)


def download_entries(
    entries: Iterable[str],
    cache: Path,
    servers: Servers,
    *,
    modified: Mapping[str, str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Downloads:
    """Download the entries that ``cache`` lacks, holds damaged, or holds older than ``modified``.

    ``progress`` is told how many of how many downloads are done. Failures are not remembered, so
    the next call tries again. Raises ``NetworkError`` if no server can be reached.
    """
    results: dict[str, Source | Skip] = {}
    wanted: dict[str, float | None] = {}
    for entry in sorted({ids.canonical_id(entry) or entry for entry in entries}):
        date = holdings.timestamp(modified[entry]) if modified and entry in modified else None
        if not ids.is_downloadable(entry):
            results[entry] = Skip(entry, "not_found", f"{entry!r} is not a PDB or AlphaFold DB id.")
        elif source := find_cached(entry, cache, date):
            results[entry] = source
        else:
            wanted[entry] = date
    for done, result in enumerate(_download_all(wanted, cache, servers) if wanted else (), 1):
        results[result.entry if isinstance(result, Source) else result.source] = result
        if progress:
            progress(done, len(wanted))
    ordered = [results[entry] for entry in sorted(results)]
    return Downloads(
        {result.entry: result for result in ordered if isinstance(result, Source)},
        [result for result in ordered if isinstance(result, Skip)],
    )


def current_entries(servers: Servers, cache: Path) -> dict[str, str]:
    """Every current PDB id, with the date of its last change.

    If the list cannot be had, the copy from the last call serves, with a warning.
    """
    urls = [join(folder, holdings.CURRENT_FILE) for folder in servers.holdings_urls]
    copy = cache / ".holdings" / holdings.CURRENT_FILE
    try:
        with closing(Client(servers)) as client:
            client.probe(urls)
            data, dates = client.get_first(urls, lambda data: (data, holdings.read_current(data)))
    except (AbsentError, TransferError) as error:
        problem = f"The list of PDB entries cannot be downloaded. {error}"
        try:
            dates = holdings.read_current(copy.read_bytes())
        except (OSError, ValueError):
            raise NetworkError(f"{problem} Check the network and `holdings_url`.") from None
        _log.warning("%s Using the earlier copy %s.", problem, copy)
    else:
        with suppress(OSError), atomic.replacing(copy) as partial_copy:
            partial_copy.write_bytes(data)
    return dates


def _download_all(
    wanted: Mapping[str, float | None], cache: Path, servers: Servers
) -> Iterator[Source | Skip]:
    n_pdb = sum(ids.pdb_id(entry) is not None for entry in wanted)
    urls = list(servers.entry_urls) if n_pdb else []
    urls += [servers.alphafold_url] if n_pdb < len(wanted) else []
    with closing(Client(servers)) as client, ThreadPool(servers.connections) as pool:
        client.probe([*urls, *servers.holdings_urls] if n_pdb else urls)
        _require_network(client, urls)
        removed = _removed_entries(client) if n_pdb else {}

        def download(entry: str) -> Source | Skip:
            if entry in removed:
                return Skip(entry, "obsolete", holdings.describe_removal(entry, removed))
            # Another run may have fetched it in the meantime.
            if source := find_cached(entry, cache, wanted[entry]):
                return source
            try:
                data = (_fetch_entry if ids.pdb_id(entry) else _fetch_model)(client, entry)
            except AbsentError as error:
                return Skip(entry, "not_found", str(error))
            except TransferError as error:
                _require_network(client, urls)
                return Skip(entry, "download_failed", f"{error} The next run will try again.")
            return add(entry, data, cache, wanted[entry])

        yield from pool.imap_unordered(download, wanted)


def _require_network(client: Client, urls: Sequence[str]) -> None:
    if not any(map(client.is_reachable, urls)):
        raise NetworkError(
            f"No download server can be reached: {', '.join(dict.fromkeys(map(origin, urls)))}. "
            "Check the network and the proxy, or give the files as `structures`."
        )


def _removed_entries(client: Client) -> dict[str, list[str]]:
    urls = [join(folder, holdings.REMOVED_FILE) for folder in client.servers.holdings_urls]
    try:
        return client.get_first(urls, holdings.read_removed)
    except (AbsentError, TransferError) as error:
        _log.warning("%s So obsolete entries will not be recognised.", error)
        return {}


def _fetch_entry(client: Client, entry: str) -> bytes:
    """An entry's file from the first server that has it. It is absent only if all say so."""
    names = {"id": entry, "extended_id": ids.extended_id(entry), "hash": ids.hash_folder(entry)}
    urls = [template.format_map(names) for template in client.servers.entry_urls]
    try:
        return client.get_first(urls, partial(checked, entry))
    except AbsentError:
        raise AbsentError(f"The PDB has no entry {entry}.") from None


def _fetch_model(client: Client, model: str) -> bytes:
    """A model's file, whose address changes with each release and so comes from the API."""
    api_url = join(client.servers.alphafold_url, ids.uniprot_accession(model) or model)
    try:
        url = client.get(api_url, partial(_model_url, model))
    except AbsentError:
        url = None
    if not url:
        raise AbsentError(f"AlphaFold DB has no model {model}.")
    try:
        return client.get(url, partial(checked, model))
    except AbsentError:
        raise TransferError(f"AlphaFold DB lists {url}, but does not serve it.") from None


def _model_url(model: str, answer: bytes) -> str | None:
    """Pick a model's file from an answer that may list isoforms and other fragments too."""
    accession = ids.uniprot_accession(model)
    try:
        records = json.loads(answer)
        matches = [r for r in records if model in (r.get("modelEntityId"), r.get("entryId"))]
        matches += [r for r in records if accession and r.get("uniprotAccession") == accession]
        return str(matches[0]["cifUrl"]) if matches else None
    except (ValueError, TypeError, AttributeError, KeyError):
        raise ValueError("The answer is not a list of models.") from None
