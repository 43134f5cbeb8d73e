"""Compare one shard of the assemblies."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.assemblies.assembly_rows import AssemblyTables, body_rows, pair_row, write_part
    from hingescreen.stages.assemblies import compare_shard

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
