"""Every rule's script. The rule's stamp names the stage that does the work."""

from hingescreen.run.job import run_job

run_job(snakemake)
