"""Find, match and check the pairs of one shard of the plan."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.stages.plan import Plan, PlanShard
    from hingescreen.stages.prefilter import Prefiltered, prefilter_shard
    from hingescreen.store.catalogue import Catalogue

    given, out = snakemake.input, Prefiltered(*paths(snakemake.output))
    catalogue = Catalogue(Path(given.catalogue), paths(given.chains))
    work = PlanShard.of(
        Plan(Path(given.outline), Path(given.work_list)), int(snakemake.wildcards.shard)
    )
    if given.get("shapes"):
        from hingescreen.stages.shape_search import Scanned, ShapeFiles, align_shard

        scanned = Scanned(Path(given.candidates), Path(given.scan_counts))
        files = ShapeFiles(Path(given.shapes), scanned, Path(given.cutoffs))
        align_shard(work, catalogue, files, out, snakemake.params.settings)
    else:
        prefilter_shard(work, catalogue, Path(given.kmer_index), out, snakemake.params.settings)
