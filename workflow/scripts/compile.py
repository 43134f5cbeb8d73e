"""Compile the kernels of the fits."""

from hingescreen.run.job import job

with job(snakemake):
    from hingescreen.stages.rmsdh import compile_fits

    compile_fits()
