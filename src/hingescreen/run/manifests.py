"""A request as files for jobs to read: one manifest a shard, and the list of pairs or queries."""

import json
import math
import zlib
from dataclasses import asdict
from typing import Any

from hingescreen import atomic
from hingescreen.inputs.references import ChainRef
from hingescreen.inputs.request import Request
from hingescreen.run.layout import Layout
from hingescreen.structures.sources import Source

MOST_SHARDS = 1000

_BYTES_A_SECOND, _SECONDS_A_FILE = 12e6, 0.001
_TYPICAL_BYTES, _ARCHIVE_ENTRIES = 300_000, 265_000


def shards_for(seconds: float) -> int:
    """How many jobs to make of some work: enough to fill cores, few enough to start cheaply."""
    return 1 if seconds < 4 else min(2 * math.ceil(0.6 * math.sqrt(seconds)), MOST_SHARDS)


def count_shards(request: Request, files_per_shard: int | None, earlier: int | None) -> int:
    """The number of extraction shards. An earlier one stays if it can, to keep the store in use."""
    downloads = _ARCHIVE_ENTRIES if request.download_all else len(request.downloads)
    files = len(request.sources) + downloads
    if files_per_shard:
        return min(math.ceil(files / files_per_shard), MOST_SHARDS)
    size = sum(source.size for source in request.sources) + downloads * _TYPICAL_BYTES
    ideal = shards_for(size / _BYTES_A_SECOND + files * _SECONDS_A_FILE)
    return earlier if earlier and ideal <= 6 * earlier else ideal


def light_shards(n_shards: int) -> int:
    """Fewer jobs, for the stages that are far cheaper than reading the files."""
    return math.ceil(n_shards / 6)


def shard_of(entry: str, n_shards: int) -> int:
    return zlib.crc32(entry.encode()) % n_shards


def ref_key(ref: ChainRef) -> str:
    """The same text for every spelling of one chain and range."""
    return json.dumps([ref.entry, ref.chain_id, ref.model, ref.ranges])


def source_row(source: Source) -> list[Any]:
    return [source.entry, str(source.path), source.size, source.mtime_ns]


def write_manifests(layout: Layout, request: Request, n_shards: int) -> None:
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
    for source in request.sources:
        manifests[shard_of(source.entry, n_shards)]["sources"].append(source_row(source))
    for entry in sorted(request.partial):
        manifests[shard_of(entry, n_shards)]["partial"].append(entry)
    exempt = set(map(ref_key, request.refs if request.pairs else request.queries))
    for ref in request.refs:
        record = {"ref": asdict(ref), "exempt": ref_key(ref) in exempt}
        manifests[shard_of(ref.entry, n_shards)]["refs"].setdefault(ref_key(ref), record)
    for shard, manifest in enumerate(manifests):
        atomic.update_json(layout.manifest(shard), manifest)

    pairs = [[[ref_key(r), r.name, r.ranges] for r in (pair.a, pair.b)] for pair in request.pairs]
    listing = {
        "pairs": pairs,
        "queries": [[ref_key(ref), ref.text] for ref in request.queries],
        "skipped": [[skip.source, skip.reason, skip.detail] for skip in request.skipped],
    }
    atomic.update_json(layout.listing, listing)
    at_hand = [source.entry for source in request.sources] if request.download_all else []
    wanted = {"entries": request.downloads, "all": request.download_all, "at_hand": at_hand}
    atomic.update_json(layout.wanted, wanted)
