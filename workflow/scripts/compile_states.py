"""Compile the kernels of the states."""

from hingescreen.run.job import job

with job(snakemake):
    from hingescreen.stages.states import compile_states

    compile_states()
