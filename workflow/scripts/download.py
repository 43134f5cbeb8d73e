"""Fill the cache with the entries that are not at hand."""

from pathlib import Path

from hingescreen.run.job import job

with job(snakemake):
    from hingescreen.stages.download import fetch_wanted

    fetch_wanted(
        Path(snakemake.input.wanted),
        Path(snakemake.output.downloads),
        snakemake.params.settings,
        snakemake.params.attempt,
    )
