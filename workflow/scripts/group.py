"""Cluster the chains into proteins."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.proteins.grouping import group_chains

    group_chains(
        paths(snakemake.input.descriptions),
        Path(snakemake.output.catalogue),
        Path(snakemake.output.kmer_index),
        snakemake.params.settings,
    )
