"""Find the candidates of one shard of a search by shape."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.prefilter.planning import Plan, Work
    from hingescreen.prefilter.shape_candidates import scan_shard
    from hingescreen.prefilter.shape_partners import Scanned
    from hingescreen.prefilter.ss_table import load_table

    plan = Plan(Path(snakemake.input.outline), Path(snakemake.input.work_list))
    scan_shard(
        Work.of(plan, int(snakemake.wildcards.shard)),
        Path(snakemake.input.shapes),
        load_table(snakemake.params.settings["ss_table"]).shape_scores,
        Scanned(*paths(snakemake.output)),
    )
