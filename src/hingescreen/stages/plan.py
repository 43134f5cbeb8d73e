"""Put the work in one fixed order, and cut it into shards of equal cost.

An *item* is a listed pair, or a chain whose partners are to be found. Tables follow the order of
the items, so they are the same however that is cut.
"""

import json
import math
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hingescreen import atomic
from hingescreen.errors import InputError
from hingescreen.run.job import Job
from hingescreen.run.layout import Layout
from hingescreen.run.manifests import MOST_SHARDS, light_shards, shards_for
from hingescreen.store.parquet import read_frame, write_frame

# Rough seconds, good enough to balance shards.
_FIT_A_SQUARE, _FIT_A_RESIDUE = 4e-10, 6e-7
_SEARCH_A_RESIDUE, _SCAN_A_CELL, _ALIGN_A_CELL = 2e-6, 1.5e-10, 1e-8


def run(job: Job) -> None:
    layout, shape = job.layout, job.settings["match"] == "shape"
    parts = [read_frame(layout.gathered(shard)) for shard in range(light_shards(job.n_shards))]
    conformers = pl.concat(parts).sort("chain")
    write_frame(layout.conformers, conformers)
    chains = read_frame(layout.catalogue, ["key", "protein", "sequence", "length"]).hstack(
        conformers
    )
    listing = atomic.read_json(layout.listing)
    mode = "pairs" if listing["pairs"] else "query" if listing["queries"] else "all"
    found = _found_chains(layout, job.n_shards, chains) if mode != "all" else {}
    if mode == "pairs":
        items = _listed_items(listing["pairs"], found)
        lengths = np.r_[chains["length"].to_numpy(), 0][items["a"].fill_null(-1).to_numpy()]
        pairs = np.ones(len(items))
        seconds = _fit_seconds(lengths) + shape * _ALIGN_A_CELL * lengths**2.0
    else:
        queries = _query_chains(listing["queries"], found, layout, job.n_shards)
        # A query must meet every chain of its own protein. By shape, one of each conformer does.
        everything = job.settings["exhaustive"] or (mode == "query" and not shape)
        is_query = pl.col("chain").is_in(queries)
        chosen = chains.filter(
            is_query | (pl.col("chain") == pl.col("representative")) | everything
        )
        # The scan is fastest with chains of like length side by side, and sequences go by length.
        order = ("sequence", "chain") if shape else ("protein", "sequence", "chain")
        items = chosen.with_columns(query=is_query).sort(~pl.col("query"), *order)
        pairs, seconds = _search_costs(items, len(queries), shape)
        items = items.select("chain", "query")
    write_frame(layout.items, items)
    size = job.settings["shard_size"]
    count = min(math.ceil(pairs.sum() / size), MOST_SHARDS) if size else shards_for(seconds.sum())
    plan = {"mode": mode, "n_chains": len(chains), "bounds": _cut(seconds, max(count, 1))}
    atomic.write_json(layout.plan, plan)


def _found_chains(layout: Layout, n_shards: int, chains: pl.DataFrame) -> dict[str, Any]:
    """The number and name of each chain that was asked for and exists."""
    found: dict[str, Any] = {}
    for shard in range(n_shards):
        found |= atomic.read_json(layout.extracted(shard))["found"]
    named = chains.filter(pl.col("key").is_in([key for key, _ in found.values()]))
    numbers = dict(named.select("key", "chain").iter_rows())
    return {ref: (numbers.get(key), name) for ref, (key, name) in found.items()}


def _listed_items(pairs: list[Any], found: dict[str, Any]) -> pl.DataFrame:
    rows = [
        [value for key, name, ranges in pair for value in (*found.get(key, (None, name)), ranges)]
        for pair in pairs
    ]
    kinds = (("{}", pl.Int64), ("chain_{}", pl.String), ("range_{}", pl.String))
    schema = {name.format(side): dtype for side in "ab" for name, dtype in kinds}
    return pl.DataFrame(rows, schema, orient="row")


def _query_chains(
    queries: list[Any], found: dict[str, Any], layout: Layout, n_shards: int
) -> list[int]:
    numbers = {found.get(key, (None,))[0] for key, _ in queries} - {None}
    if queries and not numbers:
        records = [*map(layout.extracted, range(n_shards)), layout.downloads]
        skipped = [
            row for path in records if path.exists() for row in atomic.read_json(path)["skipped"]
        ]
        entries = tuple(json.loads(key)[0] for key, _ in queries)
        details = " ".join(detail for source, _, detail in skipped if source.startswith(entries))
        raise InputError(
            f"`query`: {', '.join(text for _, text in queries)} gave no chain. {details}"
        )
    return sorted(numbers)


def _search_costs(
    items: pl.DataFrame, n_queries: int, shape: bool
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The likely pairs and seconds of each item that searches: the queries, or else all."""
    later = pl.len().over("protein") - 1 - pl.int_range(pl.len()).over("protein")
    lengths = items["length"].to_numpy().astype(np.float64)
    pairs = items.select(later).to_series().to_numpy().astype(np.float64)
    seconds = pairs * _fit_seconds(lengths) + _SEARCH_A_RESIDUE * lengths
    if shape:
        seconds += _SCAN_A_CELL * lengths * (lengths.sum() - np.cumsum(lengths))
        seconds += 3 * pairs * _ALIGN_A_CELL * lengths**2
    return pairs[: n_queries or None], seconds[: n_queries or None]


def _fit_seconds(lengths: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(_FIT_A_SQUARE * lengths**2.0 + _FIT_A_RESIDUE * lengths + 1e-6)


def _cut(seconds: NDArray[Any], count: int) -> list[int]:
    """Bounds of up to ``count`` runs of about equal cost. There is always one run."""
    inner = np.searchsorted(np.cumsum(seconds), np.arange(1, count) * seconds.sum() / count) + 1
    return [0, *np.unique(inner[inner < len(seconds)]).tolist(), len(seconds)]
