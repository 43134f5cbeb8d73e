"""Compare one shard of the assemblies."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.compare.assemblies.calling import compare_shard
    from hingescreen.compare.assemblies.rows import body_rows, pair_row
    from hingescreen.tables.assemblies import AssemblyTables, write_part

    given = snakemake.input
    motions = compare_shard(
        Path(given.members),
        Path(given.tasks),
        int(snakemake.wildcards.shard),
        paths(given.chains),
        snakemake.params.settings,
    )
    rows = ((pair_row(motion), body_rows(motion)) for motion in motions)
    write_part(AssemblyTables(*paths(snakemake.output)), rows)
