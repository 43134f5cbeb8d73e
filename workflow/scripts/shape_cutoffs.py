"""Find how strong a candidate must be to count among each chain's best."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.stages.shape_search import write_cutoffs

    write_cutoffs(
        Path(snakemake.output.cutoffs),
        Path(snakemake.input.work_list),
        paths(snakemake.input.candidates),
        snakemake.params.most,
    )
