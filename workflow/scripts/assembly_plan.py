"""Choose the assemblies to compare, and share them out."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.stages.assemblies import AssemblyPlan, AssemblySources, plan_assemblies

    given, params = snakemake.input, snakemake.params
    sources = AssemblySources(
        paths(given.censuses), Path(given.catalogue), Path(given.listing), paths(given.extracted)
    )
    plan_assemblies(
        sources, params.n_shards, AssemblyPlan(*paths(snakemake.output)), params.settings
    )
