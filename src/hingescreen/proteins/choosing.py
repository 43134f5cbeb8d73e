"""Gather the chains of one shard of the proteins into conformers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.progress import progress
from hingescreen.proteins.conformers import gather_conformers
from hingescreen.settings import Settings
from hingescreen.sharding import Shard
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame, write_frame

_RESIDUES_AT_ONCE = 1_000_000


def choose_conformers(
    catalogue_file: Path, arrays: Sequence[Path], shard: Shard, out: Path, settings: Settings
) -> None:
    """A row a chain. ``compared`` marks those that are paired with others."""
    catalogue = Catalogue(catalogue_file, arrays)
    chains = (
        read_frame(catalogue_file, ["protein", "sequence", "resolution", "length"])
        .with_row_index("chain")
        .filter(pl.col("protein") % shard.total == shard.number)
        .sort("protein", "sequence", "resolution", "chain", nulls_last=True)
        .with_columns(pl.col("chain").cast(pl.Int64))
        .with_columns(before=pl.col("length").cum_sum() - pl.col("length"))
        .with_columns(batch=pl.col("before").min().over("protein") // _RESIDUES_AT_ONCE)
    )
    parts = [
        pl.DataFrame(schema={"chain": pl.Int64, "representative": pl.Int64, "rmsd": pl.Float64})
    ]
    for batch in chains.partition_by("batch") if len(chains) else ():
        numbers = batch["chain"].to_numpy()
        bounds = np.r_[
            0, np.cumsum(batch["protein"].rle().struct.field("len").to_numpy(), dtype=np.int64)
        ]
        leaders, rmsds = gather_conformers(
            catalogue.gather(numbers),
            catalogue.sequences[numbers],
            bounds,
            float(settings["rigid_rmsd"]),
        )
        parts.append(
            pl.DataFrame({"chain": numbers, "representative": numbers[leaders], "rmsd": rmsds})
        )
        progress(sum(map(len, parts)), len(chains))
    leads = pl.col("chain") == pl.col("representative")
    write_frame(out, pl.concat(parts).with_columns(compared=leads, leads_state=leads))
