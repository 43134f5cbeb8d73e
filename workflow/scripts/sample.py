"""Draw the pairs to train on."""

from pathlib import Path

from hingescreen.run.job import job

with job(snakemake):
    from hingescreen.stages.training.ss_training import draw_sample

    draw_sample(
        Path(snakemake.input.catalogue),
        Path(snakemake.input.kmer_index),
        Path(snakemake.output.sample),
        snakemake.params.seed,
    )
