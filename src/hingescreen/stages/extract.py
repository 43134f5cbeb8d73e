"""Read one shard of the files into the store, and copy out the chains that this run uses."""

import json
from collections import defaultdict
from dataclasses import astuple
from pathlib import Path
from typing import Any

from hingescreen import atomic
from hingescreen.errors import FormatError, NewerFormatError, StructureError
from hingescreen.fingerprint import code_digest
from hingescreen.inputs.references import ChainRef
from hingescreen.inputs.selection import Selection
from hingescreen.run.job import Job
from hingescreen.run.manifests import shard_of
from hingescreen.run.seals import seal
from hingescreen.store.files import StoredFile, read_store, write_store
from hingescreen.store.working_copy import write_chains
from hingescreen.structures.chain import Chain
from hingescreen.structures.names import printable
from hingescreen.structures.reading import read_chains


def run(job: Job) -> None:
    layout, manifest = job.layout, atomic.read_json(job.layout.manifest(job.shard))
    downloaded = []
    if job.downloading:
        rows = atomic.read_json(layout.downloads)["sources"]
        downloaded = [row for row in rows if shard_of(row[0], manifest["n_shards"]) == job.shard]
    refs = defaultdict(list)
    for key, record in manifest["refs"].items():
        refs[record["ref"]["entry"]].append((key, ChainRef(**record["ref"]), record["exempt"]))
    with_models = {entry for entry in refs if any(ref.model > 1 for _, ref, _ in refs[entry])}
    sources = sorted([*manifest["sources"], *downloaded])
    files, chains = _update_store(job, sources, with_models)

    selection, partial = Selection(job.settings, manifest["listed"]), set(manifest["partial"])
    for file in files:
        selection.skipped += file.skipped
        if chains[file.entry]:
            selection.add(chains[file.entry], refs[file.entry], whole=file.entry not in partial)
    write_chains(layout.chains(job.shard), selection.chains)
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
    atomic.write_json(layout.extracted(job.shard), record)


def _update_store(
    job: Job, sources: list[list[Any]], with_models: set[str]
) -> tuple[list[StoredFile], dict[str, list[Chain]]]:
    """Parse the files that are new or have changed, and drop those that are gone."""
    store = job.layout.stored(job.shard)
    earlier, kept = _read_earlier(store)
    files, chains = [], {}
    for done, (entry, path, *version) in enumerate(sources):
        options = {
            "all_models": job.settings["all_models"] or entry in with_models,
            "backbone": job.settings["flexibility_atoms"] == "backbone",
        }
        state = json.dumps([path, *version, options, code_digest("hingescreen.structures.reading")])
        # A failure may have been the file system's, so only success is remembered.
        if entry in kept and earlier[entry].state == state:
            file, chains[entry] = earlier[entry], kept[entry]
        else:
            file, chains[entry] = _read_file(entry, Path(path), state, options)
        files.append(file)
        job.progress(done, len(sources))
    if files != list(earlier.values()) or not files:
        write_store(store, files, [chain for file in files for chain in chains[file.entry]])
    seal(job.layout, store)
    return files, chains


def _read_earlier(store: Path) -> tuple[dict[str, StoredFile], dict[str, list[Chain]]]:
    try:
        files, chains = read_store(store)
    except NewerFormatError:
        raise
    except FormatError:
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
