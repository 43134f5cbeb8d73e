"""The chains of one shard of the proteins."""

from pathlib import Path

import polars as pl

from hingescreen.sharding import Shard
from hingescreen.store.parquet import read_frame

LONGEST_PIECE = pl.col("number").get(pl.col("length").arg_max()).over("name")
"""A chain that was asked for in several ways has a row for each. This one stands for it."""
IS_ORIGINAL = pl.col("number") == pl.col("original")
HAS_COMPANY = IS_ORIGINAL & (IS_ORIGINAL.sum().over("protein") > 1)
"""Whether a chain has others of its protein to be compared with."""


def members_of(catalogue: Path, shard: Shard, *columns: str) -> pl.DataFrame:
    """By protein, with ``number``, ``original``, ``name``, ``length`` and some more columns."""
    return (
        read_frame(catalogue, ["protein", "name", "length", *columns])
        .with_columns(number=pl.int_range(pl.len()))
        .filter(pl.col("protein") % shard.total == shard.number)
        .sort("protein", "number")
        .with_columns(original=LONGEST_PIECE)
    )
