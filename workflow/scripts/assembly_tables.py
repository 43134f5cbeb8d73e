"""Join the shards into the tables of assemblies, and sum them up."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.assemblies.assembly_rows import AssemblyTables, join_parts

    given, out = snakemake.input, snakemake.output
    parts = list(map(AssemblyTables, paths(given.pairs), paths(given.bodies)))
    tables = AssemblyTables(Path(out.pairs), Path(out.bodies))
    join_parts(parts, Path(given.record), tables, Path(out.findings))
