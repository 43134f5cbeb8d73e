"""The chains of one shard of the proteins."""

from pathlib import Path

import polars as pl

from hingescreen.sharding import Shard
from hingescreen.store.parquet import read_frame

IS_ORIGINAL = pl.col("number") == pl.col("original")
HAS_COMPANY = IS_ORIGINAL & (IS_ORIGINAL.sum().over("protein") > 1)
"""Whether a chain has others of its protein to be compared with."""


def members_of(catalogue: Path, shard: Shard, *columns: str) -> pl.DataFrame:
    """By protein, with their ``number``, ``name`` and some more columns of the catalogue.

    A chain that was asked for in two ways has two rows, and the first's number as ``original``.
    """
    return (
        read_frame(catalogue, ["protein", "name", *columns])
        .with_columns(number=pl.int_range(pl.len()))
        .filter(pl.col("protein") % shard.total == shard.number)
        .sort("protein", "number")
        .with_columns(original=pl.col("number").min().over("protein", "name"))
    )
