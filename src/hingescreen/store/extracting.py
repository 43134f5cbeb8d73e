"""Read one shard of the files into the store, and copy out the chains that this run uses."""

import json
import logging
from collections import defaultdict
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any, NamedTuple

from hingescreen import atomic
from hingescreen.errors import FormatError, NewerFormatError, StructureError
from hingescreen.fingerprint import code_digest
from hingescreen.inputs.manifests import read_manifest
from hingescreen.inputs.references import ChainRef
from hingescreen.inputs.selection import Selection
from hingescreen.progress import progress
from hingescreen.settings import Settings
from hingescreen.store.files import StoredFile, read_store, write_store
from hingescreen.store.working_copy import write_chains
from hingescreen.structures.chain import Chain
from hingescreen.structures.names import printable
from hingescreen.structures.reading import read_chains

_log = logging.getLogger(__name__)


class Extracted(NamedTuple):
    """The files that one shard's job writes."""

    store: Path
    """Read first, if it is there: files that have not changed are not parsed again."""
    chains: Path
    """The arrays of the chains that this run uses."""
    descriptions: Path
    """Their names, sequences and annotation."""
    record: Path
    """What was read, what was skipped, and which of the chains that were asked for exist."""


def extract(
    manifests: Path, downloads: Path, shard: int, out: Extracted, settings: Settings
) -> None:
    manifest = read_manifest(manifests, downloads, shard)
    refs = defaultdict(list)
    for key, record in manifest["refs"].items():
        refs[record["ref"]["entry"]].append((key, ChainRef(**record["ref"]), record["exempt"]))
    with_models = {entry for entry in refs if any(ref.model > 1 for _, ref, _ in refs[entry])}
    sources = manifest["sources"]
    files, chains = _update_store(out.store, sources, with_models, settings)
    if shard == 0:
        _remove_surplus_shards(out.store.parent, manifest["n_shards"])

    selection, partial = Selection(settings, manifest["listed"]), set(manifest["partial"])
    for file in files:
        selection.skipped += file.skipped
        if chains[file.entry]:
            selection.add(chains[file.entry], refs[file.entry], whole=file.entry not in partial)
    write_chains(out.chains, out.descriptions, selection.chains)
    record = {
        "inputs": [
            [file.entry, printable(path), file.checksum]
            for file, (_, path, *_) in zip(files, sources, strict=True)
        ],
        "n_read": sum(bool(chains[file.entry]) for file in files),
        "n_chains": selection.n_considered,
        "skipped": selection.skipped,
        "found": selection.found,
    }
    atomic.write_json(out.record, record)


def _update_store(
    store: Path, sources: list[list[Any]], with_models: set[str], settings: Settings
) -> tuple[list[StoredFile], dict[str, list[Chain]]]:
    """Parse the files that are new or have changed, and drop those that are gone."""
    earlier, kept = _read_earlier(store)
    files, chains = [], {}
    for done, (entry, path, *version) in enumerate(sources):
        options = {
            "all_models": settings["all_models"] or entry in with_models,
            "backbone": settings["flexibility_atoms"] == "backbone",
        }
        state = json.dumps([path, *version, options, code_digest("hingescreen.structures.reading")])
        # A failure may have been the file system's, so only success is remembered.
        if entry in kept and earlier[entry].state == state:
            file, chains[entry] = earlier[entry], kept[entry]
        else:
            file, chains[entry] = _read_file(entry, Path(path), state, options)
        files.append(file)
        progress(done + 1, len(sources))
    if files != list(earlier.values()) or not files:
        write_store(store, files, [chain for file in files for chain in chains[file.entry]])
    return files, chains


def _remove_surplus_shards(folder: Path, n_shards: int) -> None:
    """Those of an earlier run with more shards, whose chains would now be there twice."""
    for path in folder.glob("chains-*.parquet"):
        number = path.stem.removeprefix("chains-")
        if number.isdecimal() and int(number) >= n_shards:
            with suppress(FormatError):
                _read_earlier(path)
                path.unlink()


def _read_earlier(store: Path) -> tuple[dict[str, StoredFile], dict[str, list[Chain]]]:
    try:
        files, chains = read_store(store)
    except NewerFormatError:
        raise
    except FormatError as error:
        if store.exists():
            _log.warning("%s. It is made again.", str(error).rstrip(". \n"))
        return {}, {}
    by_entry: dict[str, list[Chain]] = {}
    for chain in chains:
        by_entry.setdefault(chain.entry, []).append(chain)
    return {file.entry: file for file in files}, by_entry


def _read_file(
    entry: str, path: Path, state: str, options: dict[str, bool]
) -> tuple[StoredFile, list[Chain]]:
    try:
        content = read_chains(path, entry, **options)
    except StructureError as error:
        detail = printable(f"{path.name}: {error.detail}")
        return StoredFile(entry, state, None, [[entry, error.reason, detail]]), []
    skipped = [list(astuple(skip)) for skip in content.skipped]
    return StoredFile(entry, state, content.checksum, skipped), content.chains
