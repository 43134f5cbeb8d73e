"""The rule ``plan``: put the comparisons in one fixed order, and cut them into even shards.

An *item* is a listed pair, or a chain whose partners are to be found. The tables follow the order
of the items, so they are the same however that is cut.

In a search by shape, two chains of one protein are a pair if both are ``compared``, and two of
different proteins if both lead a state. A pair belongs to the chain that has the lower ``rank``.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hingescreen import atomic
from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Floats
from hingescreen.settings import Settings
from hingescreen.sharding import MOST_SHARDS, shards_for
from hingescreen.store.parquet import read_frame, write_frame

# Rough seconds, good enough to balance shards.
_FIT_PER_SQUARE, _FIT_PER_RESIDUE = 4e-10, 6e-7
_SEARCH_PER_RESIDUE = 2e-6


class Plan(NamedTuple):
    """The files of a plan."""

    outline: Path
    """The mode, which is ``pairs``, ``query`` or ``all``, and the bounds of the shards."""
    items: Path


class PlanShard(NamedTuple):
    """One shard of a plan."""

    mode: str
    items: pl.DataFrame
    """Those of all shards."""
    span: range
    complete: bool = True
    """Whether every pair of chains of two proteins is wanted, and not only the nearest."""

    @classmethod
    def of(cls, plan: Plan, shard: int) -> "PlanShard":
        outline = atomic.read_json(plan.outline)
        span = range(*outline["bounds"][shard : shard + 2])
        return cls(outline["mode"], read_frame(plan.items), span, outline["complete"])


class InputRecords(NamedTuple):
    """The files that say what was asked for, and what became of it."""

    listing: Path
    downloads: Path
    extracted: Sequence[Path]


def make_plan(
    catalogue: Path,
    conformers: Sequence[Path],
    records: InputRecords,
    plan: Plan,
    settings: Settings,
) -> None:
    chains = read_frame(catalogue, ["key", "protein", "sequence", "length", "low_complexity"])
    roles = (read_frame(path, ["chain", "compared", "leads_state"]) for path in conformers)
    chains = chains.hstack(pl.concat(roles).sort("chain"))
    listing, shape = atomic.read_json(records.listing), settings["match"] == "shape"
    mode = "pairs" if listing["pairs"] else "query" if listing["queries"] else "all"
    found = _found_chains(records.extracted, chains) if mode != "all" else {}
    if mode == "pairs":
        items = _listed_items(listing["pairs"], found)
        lengths = np.r_[chains["length"].to_numpy(), 0][items["number_a"].fill_null(-1).to_numpy()]
        pairs = np.ones(len(items))
        seconds = _fit_seconds(lengths) + shape * _ALIGN_PER_CELL * lengths**2.0
    else:
        queries = _query_chains(listing["queries"], found, records)
        chains = chains.with_columns(query=pl.col("chain").is_in(queries))
        if shape:
            items = shape_items(chains, exhaustive=settings["exhaustive"])
        else:  # A query must meet every chain of its own protein.
            items = chains.filter(pl.col("compared") | settings["exhaustive"] | bool(queries))
            items = items.sort(~pl.col("query"), "protein", "sequence", "chain")
        pairs, seconds = _search_costs(items, len(queries), shape)
    write_frame(plan.items, items.drop("key", strict=False))
    size = settings["shard_size"]
    count = min(math.ceil(pairs.sum() / size), MOST_SHARDS) if size else shards_for(seconds.sum())
    outline = {"mode": mode, "n_chains": len(chains), "bounds": _cut(seconds, max(count, 1))}
    outline["complete"] = mode != "all" or settings["exhaustive"]
    atomic.write_json(plan.outline, outline)


def _found_chains(extracted: Sequence[Path], chains: pl.DataFrame) -> dict[str, Any]:
    """The number and name of each chain that was asked for and exists."""
    found: dict[str, Any] = {}
    for record in extracted:
        found |= atomic.read_json(record)["found"]
    named = chains.filter(pl.col("key").is_in([key for key, _ in found.values()]))
    numbers = dict(named.select("key", "chain").iter_rows())
    return {ref: (numbers.get(key), name) for ref, (key, name) in found.items()}


def _listed_items(pairs: list[Any], found: dict[str, Any]) -> pl.DataFrame:
    rows = [
        [value for key, name, ranges in pair for value in (*found.get(key, (None, name)), ranges)]
        for pair in pairs
    ]
    kinds = (("number_{}", pl.Int64), ("chain_{}", pl.String), ("range_{}", pl.String))
    schema = {name.format(side): dtype for side in "ab" for name, dtype in kinds}
    return pl.DataFrame(rows, schema, orient="row")


def _query_chains(queries: list[Any], found: dict[str, Any], records: InputRecords) -> list[int]:
    numbers = {found.get(key, (None,))[0] for key, _ in queries} - {None}
    if queries and not numbers:
        paths = [*records.extracted, records.downloads]
        skipped = [row for path in paths for row in atomic.read_json(path)["skipped"]]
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
    seconds = pairs * _fit_seconds(lengths) + _SEARCH_PER_RESIDUE * lengths
    if shape:
        seconds += shape_seconds(items, pairs)
    return pairs[: n_queries or None], seconds[: n_queries or None]


def _fit_seconds(lengths: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(_FIT_PER_SQUARE * lengths**2.0 + _FIT_PER_RESIDUE * lengths + 1e-6)


def _cut(seconds: NDArray[Any], count: int) -> list[int]:
    """Bounds of up to ``count`` runs of about equal cost. There is always one run."""
    inner = np.searchsorted(np.cumsum(seconds), np.arange(1, count) * seconds.sum() / count) + 1
    return [0, *np.unique(inner[inner < len(seconds)]).tolist(), len(seconds)]


# Rough seconds for each cell of a pair's table, from benchmarks.shape. They only balance shards.
_ALIGN_PER_CELL = 1e-8
_SEARCH_PER_CELL = 3e-10

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def shape_items(chains: pl.DataFrame, *, exhaustive: bool) -> pl.DataFrame:
    """``chains`` has the catalogue's and the conformers' columns, and ``query``.

    Queries and exhaustive searches are not ``seeded``: they scan every pair.
    """
    wanted = pl.col("query") | exhaustive
    items = chains.with_columns(
        compared=pl.col("compared") | wanted,
        leads_state=pl.col("leads_state") | wanted,
        seeded=~wanted.any(),
    ).filter(pl.col("compared") | pl.col("leads_state"))
    items = items.sort(~pl.col("query"), -pl.col("length").cast(pl.Int64), "sequence", "chain")
    # Relatives have similar lengths, and their cost grows with their number, which is not yet
    # known. So they are interleaved, and every shard gets its share of each large family.
    interleaved = (pl.col("rank") * _GOLDEN_RATIO) % 1
    return items.with_columns(rank=pl.int_range(pl.len())).sort(
        ~pl.col("query"), interleaved, "rank"
    )


def shape_seconds(items: pl.DataFrame, pairs: Floats) -> Floats:
    """What each item costs besides the fits of its ``pairs`` within its own protein."""
    lengths, ranks = items["length"].to_numpy().astype(np.float64), items["rank"].to_numpy()
    searching = lengths * items["leads_state"].to_numpy()
    later = (searching.sum() - np.cumsum(searching[np.argsort(ranks)]))[ranks]
    return np.asarray(_SEARCH_PER_CELL * searching * later + _ALIGN_PER_CELL * pairs * lengths**2)
