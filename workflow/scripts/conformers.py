"""Choose the conformers of one shard of the proteins."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.sharding import Shard
    from hingescreen.stages.conformers import choose_conformers

    choose_conformers(
        Path(snakemake.input.catalogue),
        paths(snakemake.input.chains),
        Shard(int(snakemake.wildcards.shard), snakemake.params.n_shards),
        Path(snakemake.output.conformers),
        snakemake.params.settings,
    )
