# Checks the settings, scans the inputs, and writes the manifests and stamps that rules read.

from hingescreen.atomic import read_json
from hingescreen.run.layout import TABLE_NAMES
from hingescreen.run.manifests import light_shards
from hingescreen.run.snakefile import announce, load

LAYOUT, OUTLINE = load(workflow, config)
SHARDS = range(OUTLINE.n_shards)
CHAINS = [LAYOUT.chains(shard) for shard in SHARDS]
EXTRACTED = [LAYOUT.extracted(shard) for shard in SHARDS]
DOWNLOADS = [LAYOUT.downloads] if OUTLINE.downloading else []
PAIR_TABLES = ("pairs", "hinges", "domains", "residues", "fragments")


wildcard_constraints:
    shard=r"\d+",


onsuccess:
    announce(workflow, LAYOUT)


def compared(wildcards):
    """The outputs of every comparison job, once the plan has said how many there are."""
    bounds = read_json(Path(checkpoints.plan.get().output.plan))["bounds"]
    return [
        path
        for shard in range(len(bounds) - 1)
        for path in (LAYOUT.counts(shard), *(LAYOUT.part(name, shard) for name in PAIR_TABLES))
    ]
