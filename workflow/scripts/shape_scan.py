"""Find the candidates of one shard of a search by shape."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.geometry.ss_table import load_table
    from hingescreen.stages.plan import Plan, PlanShard
    from hingescreen.stages.shape_search import Scanned, scan_shard

    plan = Plan(Path(snakemake.input.outline), Path(snakemake.input.work_list))
    scan_shard(
        PlanShard.of(plan, int(snakemake.wildcards.shard)),
        Path(snakemake.input.shapes),
        load_table(snakemake.params.settings["ss_table"]).shape_scores,
        Scanned(*paths(snakemake.output)),
    )
