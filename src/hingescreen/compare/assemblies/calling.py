"""From one shard of the plan to its compared assemblies."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from hingescreen.compare.assemblies.building import BuiltAssembly, Obstacle
from hingescreen.compare.assemblies.census import Builder
from hingescreen.compare.assemblies.motion import AssemblyMotion, compare_assemblies
from hingescreen.compare.assemblies.survey import survey
from hingescreen.progress import progress
from hingescreen.settings import Settings
from hingescreen.store.parquet import read_frame

_KEPT = 256
_ABSENT = Obstacle("not_found", "It gave no protein chain that is long enough. See `skipped`.")


def compare_shard(
    members: Path, tasks: Path, shard: int, chains: Sequence[Path], settings: Settings
) -> Iterator[AssemblyMotion]:
    """``members`` and ``tasks`` are a ``Plan``'s files, and ``chains`` those of each ``Census``."""
    census, builder = read_frame(members), Builder(chains)

    @lru_cache(_KEPT)
    def built(number: int) -> BuiltAssembly:
        row = census.row(number, named=True)
        return (
            builder.build(row) if row["recipe"] else BuiltAssembly(row["entry"], None, (), _ABSENT)
        )

    own = read_frame(tasks).filter(shard=shard)["members"].to_list()
    for done, task in enumerate(own, 1):
        if len(task) == 2:
            yield compare_assemblies(built(task[0]), built(task[1]), settings)
        else:
            yield from survey(list(map(built, task)), settings)
        progress(done, len(own))
