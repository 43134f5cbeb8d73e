"""Count the differences between windows in one shard of the sample."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.sharding import Shard
    from hingescreen.stages.training.ss_training import count_shard
    from hingescreen.store.catalogue import Catalogue

    catalogue = Catalogue(Path(snakemake.input.catalogue), paths(snakemake.input.chains))
    shard = Shard(int(snakemake.wildcards.shard), snakemake.params.n_shards)
    count_shard(Path(snakemake.input.sample), catalogue, shard, Path(snakemake.output.histograms))
