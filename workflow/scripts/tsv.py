"""Copy one table as TSV."""

from pathlib import Path

from hingescreen.run.job import job

with job(snakemake):
    from hingescreen.tables.results import write_tsv

    write_tsv(Path(snakemake.input.table), Path(snakemake.output.tsv))
