"""Gather the chains of one shard of the proteins into conformers."""

import numpy as np
import polars as pl

from hingescreen.proteins.conformers import gather_conformers
from hingescreen.run.job import Job
from hingescreen.run.manifests import light_shards
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame, write_frame

_RESIDUES_AT_ONCE = 1_000_000


def run(job: Job) -> None:
    catalogue = Catalogue(job.layout.catalogue, job.layout.chains)
    chains = (
        read_frame(job.layout.catalogue, ["protein", "sequence", "resolution", "length"])
        .with_row_index("chain")
        .filter(pl.col("protein") % light_shards(job.n_shards) == job.shard)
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
            float(job.settings["rigid_rmsd"]),
        )
        parts.append(
            pl.DataFrame({"chain": numbers, "representative": numbers[leaders], "rmsd": rmsds})
        )
        job.progress(sum(map(len, parts)), len(chains))
    write_frame(job.layout.gathered(job.shard), pl.concat(parts))
