"""Compile the kernels of the fits."""

from hingescreen.run.job import job

with job(snakemake):
    from hingescreen.compare.warm_up import compile_fits

    compile_fits()
