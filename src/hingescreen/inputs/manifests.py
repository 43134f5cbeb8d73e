"""A request as files for jobs to read: one manifest a shard, and the list of pairs or queries."""

import hashlib
import heapq
import json
import math
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

from hingescreen import atomic
from hingescreen.inputs.references import ChainRef
from hingescreen.inputs.request import Request
from hingescreen.sharding import MOST_SHARDS, shard_of, shards_for
from hingescreen.structures.sources import MAX_RESIDUES_PER_PART, Source

_BYTES_PER_SECOND, _SECONDS_PER_FILE = 12e6, 0.001
_TYPICAL_BYTES, _ARCHIVE_ENTRIES = 300_000, 265_000


def count_shards(request: Request, files_per_shard: int | None, earlier: int | None) -> int:
    """The number of extraction shards. An earlier one stays if it can, to keep the store in use."""
    downloads = _ARCHIVE_ENTRIES if request.download_all else len(request.downloads)
    files = len(request.sources) + downloads
    residues = sum(source.frames.n_residues for source in request.sources if source.frames)
    fewest = min(math.ceil(residues / MAX_RESIDUES_PER_PART), MOST_SHARDS)  # That memory allows.
    if files_per_shard:
        return max(min(math.ceil(files / files_per_shard), MOST_SHARDS), fewest)
    size = sum(own.size for own in request.sources if not (own.frames and own.frames.topology))
    size += downloads * _TYPICAL_BYTES
    ideal = shards_for(size / _BYTES_PER_SECOND + files * _SECONDS_PER_FILE)
    return earlier if earlier and ideal <= 6 * earlier and fewest <= earlier else max(ideal, fewest)


def ref_key(ref: ChainRef) -> str:
    """The same text for every spelling of one chain and range."""
    return json.dumps([ref.entry, ref.chain_id, ref.model, ref.ranges])


def request_digest(request: Request) -> str:
    """Changes when a list does, or when a file comes, goes or is changed."""
    described = repr(replace(request, partial=set())), sorted(request.partial)
    return hashlib.sha256(ascii(described).encode()).hexdigest()[:16]


def write_manifests(folder: Path, request: Request, n_shards: int) -> None:
    """For each extraction shard, its files and the chains that are wanted from them."""
    manifests: list[dict[str, Any]] = [
        {
            "n_shards": n_shards,
            "listed": bool(request.pairs),
            "sources": [],
            "partial": [],
            "refs": {},
        }
        for _ in range(n_shards)
    ]
    placed = _place_frames(request.sources, n_shards)
    for source in request.sources:
        if not source.frames:
            manifests[shard_of(source.entry, n_shards)]["sources"].append(source.as_row())
    for source, shard in (part for parts in placed.values() for part in parts):
        manifests[shard]["sources"].append(source.as_row())
    for entry in sorted(request.partial):
        for shard in {own for _, own in placed.get(entry, ())} or {shard_of(entry, n_shards)}:
            manifests[shard]["partial"].append(entry)
    exempt = set(map(ref_key, request.refs if request.pairs else request.queries))
    for ref in request.refs:
        homes = (shard for part, shard in placed.get(ref.entry, ()) if part.holds(ref.model))
        record = {"ref": asdict(ref), "exempt": ref_key(ref) in exempt}
        shard = next(homes, shard_of(ref.entry, n_shards))
        manifests[shard]["refs"].setdefault(ref_key(ref), record)
    for shard, manifest in enumerate(manifests):
        atomic.write_json(folder / f"{shard}.json", manifest)


def _place_frames(sources: list[Source], n_shards: int) -> dict[str, list[tuple[Source, int]]]:
    """By entry, the parts of each trajectory with their shards. Each goes to the emptiest."""
    loads = [(0, shard) for shard in range(n_shards)]
    placed: dict[str, list[tuple[Source, int]]] = {}
    for source in sources:
        if source.frames:
            load, shard = loads[0]
            heapq.heapreplace(loads, (load + max(source.frames.n_residues, 1), shard))
            placed.setdefault(source.entry, []).append((source, shard))
    return placed


def read_manifest(folder: Path, downloads_file: Path, shard: int) -> dict[str, Any]:
    """One shard's manifest, with the files that were downloaded for it.

    An id may have led to entries of other names. What was asked of it is asked of the first.
    """
    load = cache(lambda number: atomic.read_json(folder / f"{number}.json"))
    manifest, downloads = dict(load(shard)), atomic.read_json(downloads_file)
    n_shards, refs, partial = manifest["n_shards"], dict(manifest["refs"]), {*manifest["partial"]}
    at_hand = {row[0] for row in manifest["sources"]}
    downloaded = [
        row
        for row in downloads["sources"]
        if shard_of(row[0], n_shards) == shard and row[0] not in at_hand
    ]
    refs = {k: ref for k, ref in refs.items() if ref["ref"]["entry"] not in downloads["entries_of"]}
    whole: set[str] = set()
    for asked, entries in downloads["entries_of"].items():
        own = [entry for entry in entries if shard_of(entry, n_shards) == shard]
        origin = load(shard_of(asked, n_shards)) if own else {"refs": {}, "partial": []}
        for key, ref in origin["refs"].items():
            if ref["ref"]["entry"] == asked and entries[0] in own:
                refs[key] = ref | {"ref": ref["ref"] | {"entry": entries[0]}}
        (partial if asked in origin["partial"] else whole).update(own)
    sources = sorted([*manifest["sources"], *downloaded], key=lambda row: row[0])
    return manifest | {"sources": sources, "refs": refs, "partial": sorted(partial - whole)}


def listed_sizes(folder: Path) -> dict[str, int]:
    """The size of each structure file of all shards, by its path."""
    manifests = map(atomic.read_json, folder.glob("*.json"))
    rows = (row for manifest in manifests for row in manifest["sources"])
    return {path: size for _, path, size, _, *frames in rows if not frames}


def write_listing(path: Path, request: Request) -> None:
    """The pairs or queries in their order, and the files that were passed over."""
    pairs = [[[ref_key(r), r.name, r.ranges] for r in (pair.a, pair.b)] for pair in request.pairs]
    listing = {
        "pairs": pairs,
        "queries": [[ref_key(ref), ref.text] for ref in request.queries],
        "skipped": [[skip.source, skip.reason, skip.detail] for skip in request.skipped],
    }
    atomic.write_json(path, listing)


def write_wanted(path: Path, request: Request) -> None:
    """What is to be downloaded."""
    at_hand = [source.entry for source in request.sources] if request.download_all else []
    wanted = {"entries": request.downloads, "all": request.download_all, "at_hand": at_hand}
    atomic.write_json(path, wanted)


def write_inventory(path: Path, request: Request, n_shards: int) -> None:
    """The counts, in a file that is the only one in its folder."""
    for other in path.parent.glob("*.json"):
        other.unlink()
    counts = {"n_shards": n_shards, "files": len(request.sources), "ids": len(request.downloads)}
    atomic.write_json(path, counts)
