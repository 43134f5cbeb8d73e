"""Which chains a search by shape starts from, and what each will cost.

Two chains of one protein are a pair if both are ``compared``, and two of different proteins if
both lead a state. A pair belongs to the chain that has the lower ``rank``.
"""

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Floats

# Rough seconds for each cell of a pair's table, from benchmarks.shape. They only balance shards.
ALIGN_A_CELL = 1e-8
_SEARCH_A_CELL = 3e-10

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
    # Relatives have like lengths, and cost by how many they are, which nobody knows yet. So they
    # are dealt out evenly, and every shard gets its share of each large family.
    dealt = (pl.col("rank") * _GOLDEN_RATIO) % 1
    return items.with_columns(rank=pl.int_range(pl.len())).sort(~pl.col("query"), dealt, "rank")


def shape_seconds(items: pl.DataFrame, pairs: Floats) -> Floats:
    """What each item costs besides the fits of its ``pairs`` within its own protein."""
    lengths, ranks = items["length"].to_numpy().astype(np.float64), items["rank"].to_numpy()
    searching = lengths * items["leads_state"].to_numpy()
    later = (searching.sum() - np.cumsum(searching[np.argsort(ranks)]))[ranks]
    return np.asarray(_SEARCH_A_CELL * searching * later + ALIGN_A_CELL * pairs * lengths**2)
