"""Read one shard of the files into the store."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.stages.extract import Extracted, extract

    extract(
        Path(snakemake.input.manifests),
        Path(snakemake.input.downloads),
        int(snakemake.wildcards.shard),
        Extracted(*paths(snakemake.output)),
        snakemake.params.settings,
    )
