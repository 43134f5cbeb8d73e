"""Cut the search for pairs into shards of equal cost."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.stages.plan import InputRecords, Plan, make_plan

    given = snakemake.input
    records = InputRecords(Path(given.listing), Path(given.downloads), paths(given.extracted))
    make_plan(
        Path(given.catalogue),
        paths(given.conformers),
        records,
        Plan(*paths(snakemake.output)),
        snakemake.params.settings,
    )
