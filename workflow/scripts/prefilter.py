"""Find, match and check the pairs of one shard of the plan."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.prefilter.planning import Plan, Work
    from hingescreen.prefilter.survivors import Prefiltered, prefilter_shard
    from hingescreen.store.catalogue import Catalogue

    catalogue = Catalogue(Path(snakemake.input.catalogue), paths(snakemake.input.chains))
    plan = Plan(Path(snakemake.input.outline), Path(snakemake.input.work_list))
    prefilter_shard(
        Work.of(plan, int(snakemake.wildcards.shard)),
        catalogue,
        Path(snakemake.input.kmer_index),
        Prefiltered(*paths(snakemake.output)),
        snakemake.params.settings,
    )
