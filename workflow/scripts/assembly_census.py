"""List the assemblies in one shard of the store."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.assemblies.census import Census, take_census

    take_census(
        Path(snakemake.input.store),
        int(snakemake.wildcards.shard),
        Census(*paths(snakemake.output)),
        snakemake.params.settings,
    )
