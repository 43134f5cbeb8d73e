"""Cluster the chains into proteins and families."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.stages.group import Shards, group_chains

    group_chains(
        Shards(paths(snakemake.input.descriptions), paths(snakemake.input.chains)),
        Path(snakemake.output.catalogue),
        Path(snakemake.output.kmer_index),
        snakemake.params.settings,
        snakemake.threads,
    )
