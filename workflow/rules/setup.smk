# Names that the rules share. Loading this reads the settings and scans the inputs, and writes nothing.

from hingescreen.inputs.request import REQUEST_SETTINGS
from hingescreen.release import VERSION
from hingescreen.run.cluster_jobs import needs
from hingescreen.run.snakefile import Run
from hingescreen.sharding import light_shards
from hingescreen.tables.columns import ALL_TABLES, PAIR_TABLES, TABLES

RUN = Run(workflow, config)
LAYOUT = RUN.layout

SHARDS = range(RUN.n_shards)
LIGHT_SHARDS = range(light_shards(RUN.n_shards))
CHAINS = [LAYOUT.chains(shard) for shard in SHARDS]
EXTRACTED = [LAYOUT.sharded("chains", shard, "json") for shard in SHARDS]
LARGE_MB = 2000 + 10 * RUN.n_shards  # For the jobs that hold a row for every chain.


wildcard_constraints:
    shard=r"\d+",


onstart:
    RUN.start()


onsuccess:
    RUN.finish()


def planned(folder, suffix="parquet"):
    """An input function: a file for each shard of the plan, once that has been made."""

    def files(wildcards):
        shards = RUN.plan_shards(checkpoints.plan.get().output.outline)
        return [LAYOUT.sharded(folder, shard, suffix) for shard in shards]

    return files


def tsv_copies(wildcards):
    """An input function: the TSV of each table that has turned out small enough to have one."""
    written = checkpoints.aggregate.get().output
    tables = {name: written[name] for name in TABLES}
    if ASSEMBLY_OUTPUTS:
        joined = checkpoints.assembly_tables.get().output
        tables |= {"assembly_pairs": joined.pairs, "assembly_bodies": joined.bodies}
    return RUN.tsv_copies(tables)
