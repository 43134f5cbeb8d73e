"""Find the states and common hinges of one shard of the proteins."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.sharding import Shard
    from hingescreen.stages.states import StateSources, write_states

    given = snakemake.input
    sifts = next(iter(paths(given.sifts)), None)
    write_states(
        StateSources(Path(given.catalogue), paths(given.chains), Path(given.conformers), sifts),
        Shard(int(snakemake.wildcards.shard), snakemake.params.n_shards),
        {name: Path(path) for name, path in snakemake.output.items()},
        snakemake.params.settings,
    )
