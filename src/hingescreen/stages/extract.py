"""The rule ``extract``: read one shard of the files into the store and the working copy."""

import json
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hingescreen import atomic
from hingescreen.errors import FormatError, NewerFormatError, StructureError
from hingescreen.fingerprint import code_digest
from hingescreen.inputs.manifests import listed_sizes, read_manifest
from hingescreen.inputs.predictions import PredictionJudge
from hingescreen.inputs.references import ChainRef
from hingescreen.inputs.selection import Selection
from hingescreen.process import progress
from hingescreen.settings import Settings
from hingescreen.store.chain_files import StoredFile, read_store, write_store
from hingescreen.store.working_copy import write_chains
from hingescreen.structures.archives import read_paths
from hingescreen.structures.chain import Chain, printable
from hingescreen.structures.reading import ReadOptions, StructureFile, chains_in
from hingescreen.structures.sources import Source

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


class Reading(NamedTuple):
    """A source, and how it is to be read."""

    source: Source
    options: ReadOptions

    @property
    def cache_key(self) -> str:
        """The source, the options and the reader's code. A file is parsed again if this changes."""
        reader = "trajectories.frames" if self.source.frames else "reading"
        # For files, `assemblies` is not in the key: `_update_store` checks whether they are stored.
        options = self.options.all_models, self.options.backbone, self.options.predicted
        together = bool(self.source.frames) and self.options.assemblies
        code = code_digest(f"hingescreen.structures.{reader}")
        return json.dumps([self.source.as_row(), options, together, code])


class _Stored(NamedTuple):
    file: StoredFile
    chains: list[Chain]


def extract(
    manifests: Path, downloads: Path, shard: int, out: Extracted, settings: Settings
) -> None:
    manifest = read_manifest(manifests, downloads, shard)
    refs = defaultdict(list)
    for key, record in manifest["refs"].items():
        refs[record["ref"]["entry"]].append((key, ChainRef(**record["ref"]), record["exempt"]))
    with_models = {entry for entry in refs if any(ref.model > 1 for _, ref, _ in refs[entry])}
    options = ReadOptions.of(settings)
    sources = list(map(Source.from_row, manifest["sources"]))
    readings = [
        Reading(item, replace(options, all_models=True) if item.entry in with_models else options)
        for item in sources
    ]
    stored = _update_store(out.store, readings, PredictionJudge(partial(listed_sizes, manifests)))
    if shard == 0:
        _remove_surplus_shards(out.store.parent, manifest["n_shards"])

    selection, in_part = Selection(settings, manifest["listed"]), set(manifest["partial"])
    inputs, n_read = [], 0
    for source, (file, chains) in zip(sources, stored, strict=True):
        selection.skipped += file.skipped
        if chains:
            item = [ref for ref in refs[file.entry] if source.holds(ref[1].model)]
            selection.add(chains, item, whole=file.entry not in in_part)
        if source.holds(1):  # A trajectory is one input, in however many parts it is read.
            inputs.append([file.entry, printable(str(source.path)), file.checksum])
            n_read += bool(chains)
    write_chains(out.chains, out.descriptions, selection.chains)
    record = {
        "inputs": inputs,
        "n_read": n_read,
        "n_chains": selection.n_considered,
        "skipped": selection.skipped,
        "notes": selection.record_notes(),
        "found": selection.found,
    }
    atomic.write_json(out.record, record)


def _update_store(
    store: Path, readings: Sequence[Reading], judge: PredictionJudge
) -> list[_Stored]:
    """Parse the files that are new or have changed, and drop those that are gone."""
    earlier, kept = _read_earlier(store)
    found: dict[Reading, _Stored] = {}
    for reading in readings:
        source, file = reading.source, earlier.get(reading.cache_key)
        chains = [chain for chain in kept.get(source.entry, ()) if source.holds(chain.model)]
        # A failure may have been the file system's, so only success is remembered.
        if file and chains and (file.assemblies is not None or not reading.options.assemblies):
            found[reading] = _Stored(file, chains)
    del kept
    for reading, content in _read([reading for reading in readings if reading not in found]):
        found[reading] = _as_stored(reading, content)
        progress(len(found), len(readings))
    progress(len(readings), len(readings))

    stored, has_changed = [], False
    for reading in readings:
        file, chains = found[reading]
        if reading.options.predicted == "auto" and not reading.source.frames:
            chains = judge.judged(chains, reading.source.path)
            has_changed |= [c.predicted for c in chains] != [
                c.predicted for c in found[reading].chains
            ]
        stored.append(_Stored(file, chains))
    files = [file for file, _ in stored]
    if has_changed or files != list(earlier.values()) or not files:
        write_store(store, files, [chain for _, chains in stored for chain in chains])
    return stored


def _read(readings: list[Reading]) -> Iterator[tuple[Reading, StructureFile | StructureError]]:
    """In the order that suits archives."""

    def attempt(read: Callable[[], StructureFile]) -> StructureFile | StructureError:
        try:
            return read()
        except StructureError as error:
            return error

    by_path = {reading.source.path: reading for reading in readings if not reading.source.frames}
    for path, data in read_paths(by_path):
        source, options = reading = by_path[path]
        if isinstance(data, StructureError):
            yield reading, data
        else:
            yield reading, attempt(partial(chains_in, data, source.entry, options))
    for reading in readings:
        if reading.source.frames:
            from hingescreen.structures.trajectories.frames import read_part

            yield reading, attempt(partial(read_part, *reading))


def _as_stored(reading: Reading, content: StructureFile | StructureError) -> _Stored:
    entry, state = reading.source.entry, reading.cache_key
    if isinstance(content, StructureError):
        detail = printable(f"{reading.source.path.name}: {content.detail}")
        return _Stored(StoredFile(entry, state, None, [[entry, content.reason, detail]]), [])
    skipped = [list(astuple(skip)) for skip in content.skipped]
    file = StoredFile(entry, state, content.checksum or None, skipped, content.assemblies)
    return _Stored(file, content.chains)


def _remove_surplus_shards(folder: Path, n_shards: int) -> None:
    """Those of an earlier run with more shards, whose chains would now be there twice."""
    for path in folder.glob("chains-*.parquet"):
        number = path.stem.removeprefix("chains-")
        if number.isdecimal() and int(number) >= n_shards:
            with suppress(FormatError):
                _read_earlier(path)
                path.unlink()


def _read_earlier(store: Path) -> tuple[dict[str, StoredFile], dict[str, list[Chain]]]:
    """The files by their state, and the chains by their entry."""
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
    return {file.state: file for file in files}, by_entry
