"""The rules ``assembly_plan`` and ``assemblies``: choosing the comparisons, and making them.

The plan puts all comparisons in one fixed order and cuts it into shards of equal cost, so the
joined tables do not depend on the number of shards.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hingescreen import atomic
from hingescreen.assemblies.candidates import (
    Composition,
    Stoichiometry,
    Task,
    compare_large_complex,
    listed_pairs,
    query_tasks,
    screen_tasks,
    worth_listing,
)
from hingescreen.assemblies.census import CensusReader
from hingescreen.assemblies.construction import BuildFailure, BuiltAssembly
from hingescreen.assemblies.quaternary_motion import AssemblyMotion, compare_assemblies
from hingescreen.process import progress
from hingescreen.settings import Settings
from hingescreen.store.parquet import read_frame, write_frame
from hingescreen.structures.chain import chain_name

# Rough costs, which only balance the shards and change no result.
_OVERHEAD = 1000
"""The fixed cost of an assembly in a comparison, as a number of residues."""
_LARGE_COMPLEX_COST = 8
"""The cost of an assembly in a large complex, relative to its cost in a single pair."""
_ABSENT = BuildFailure("not_found", "It gave no protein chain that is long enough. See `skipped`.")


class AssemblySources(NamedTuple):
    """The files that a plan is made from."""

    censuses: Sequence[Path]
    catalogue: Path
    listing: Path
    extracted: Sequence[Path]


class AssemblyPlan(NamedTuple):
    """The files that the plan is written to."""

    members: Path
    """The rows of the censuses, in the order of their entries' names."""
    tasks: Path
    """For each task, its ``shard``, and its ``members`` as row numbers in the file above."""
    record: Path
    """The counts for the summary, and the rows for ``skipped``."""


def plan_assemblies(
    sources: AssemblySources, n_shards: int, plan: AssemblyPlan, settings: Settings
) -> None:
    """Choose the assemblies to compare, for a list of pairs, for queries or for a screen."""
    census = pl.concat(map(read_frame, sources.censuses)).sort("entry", maintain_order=True)
    chains = read_frame(sources.catalogue, ["name", "entry", "model", "protein", "length"])
    entries = {name: chain_name(entry, None, model) for name, entry, model in chains[:, :3].rows()}
    listing = atomic.read_json(sources.listing)
    found: dict[str, str] = {}
    if listing["pairs"] or listing["queries"]:
        for path in sources.extracted:
            found |= {key: name for key, (_, name) in atomic.read_json(path)["found"].items()}

    if listing["pairs"]:
        named = [
            [entries.get(found.get(key, "")) or _entry_asked_for(key) for key, *_ in pair]
            for pair in listing["pairs"]
        ]
        census = _with_absent(census, {entry for pair in named for entry in pair})
        tasks = list(dict.fromkeys(_listed_tasks(census, named)))
    else:
        census = census.filter(pl.col("entry").is_in(set(entries.values())))
        assemblies = _compositions(census, chains)
        if listing["queries"]:
            tasks = query_tasks(assemblies, {found.get(key, "") for key, _ in listing["queries"]})
        else:
            max_size = None if settings["exhaustive"] else settings["max_conformers"]
            tasks = screen_tasks(assemblies, max_size)

    write_frame(plan.members, census)
    write_frame(plan.tasks, _sharded(tasks, census["n_residues"].fill_null(0).to_list(), n_shards))
    atomic.write_json(plan.record, _record(census, tasks))


def compare_shard(
    members: Path, tasks: Path, shard: int, chains: Sequence[Path], settings: Settings
) -> Iterator[AssemblyMotion]:
    """``members`` and ``tasks`` are the plan's files, and ``chains`` those of each ``Census``."""
    census, reader = read_frame(members), CensusReader(chains)

    @lru_cache(maxsize=256)
    def built(number: int) -> BuiltAssembly:
        row = census.row(number, named=True)
        if row["operators"] is None:
            return BuiltAssembly(row["entry"], None, failure=_ABSENT)
        return reader.build(row)

    planned = read_frame(tasks).filter(shard=shard)["members"].to_list()
    for done, task in enumerate(planned, 1):
        if len(task) == 2:
            yield compare_assemblies(built(task[0]), built(task[1]), settings)
        else:
            yield from compare_large_complex(list(map(built, task)), settings)
        progress(done, len(planned))


def _entry_asked_for(key: str) -> str:
    entry, _, model, _ = json.loads(key)
    return chain_name(entry, None, model)


def _with_absent(census: pl.DataFrame, entries: set[str]) -> pl.DataFrame:
    """The census of these entries. An entry that is not in it gets a row with only its name."""
    absent = pl.DataFrame(
        {"entry": sorted(entries.difference(census["entry"]))}, {"entry": pl.String}
    )
    return pl.concat([census.filter(pl.col("entry").is_in(entries)), absent], how="diagonal")


def _listed_tasks(census: pl.DataFrame, pairs: list[list[str]]) -> Iterator[Task]:
    sizes: dict[str, dict[int, int]] = defaultdict(dict)
    for number, (entry, copies) in enumerate(census["entry", "copies"].rows()):
        sizes[entry][number] = sum(copies or ())
    for a, b in pairs:
        yield from listed_pairs(worth_listing(sizes[a]), worth_listing(sizes[b]))


def _compositions(census: pl.DataFrame, chains: pl.DataFrame) -> list[Composition]:
    """A monomer is listed with no proteins, so that it is in no complex."""
    known = {name: values for name, *values in chains["name", "protein", "length"].rows()}
    compositions = []
    for names, counts in census["chains", "copies"].iter_rows():
        proteins: dict[int, Stoichiometry] = {}
        for name, copies in zip(names, counts, strict=True):
            if name in known and sum(counts) > 1:
                protein, length = known[name]
                n_copies, n_residues = proteins.get(protein, (0, 0))
                proteins[protein] = Stoichiometry(n_copies + copies, n_residues + copies * length)
        compositions.append(Composition(frozenset(names), proteins))
    return compositions


def _sharded(tasks: list[Task], sizes: list[int], n_shards: int) -> pl.DataFrame:
    costs = np.array(
        [
            sum(sizes[number] + _OVERHEAD for number in task)
            * (_LARGE_COMPLEX_COST if len(task) > 2 else 1)
            for task in tasks
        ],
        np.int64,
    )
    shards = (np.cumsum(costs) - costs) * n_shards // max(costs.sum(), 1)
    return pl.DataFrame(
        {"members": pl.Series(map(list, tasks), dtype=pl.List(pl.Int64)), "shard": shards}
    )


def _record(census: pl.DataFrame, tasks: list[Task]) -> dict[str, Any]:
    skipped = census.drop_nulls("reason").select(
        pl.format("{} assembly {}", "entry", "assembly"), "reason", "detail"
    )
    sizes = census["copies"].list.sum().fill_null(0).to_numpy()
    is_compared = np.zeros(len(census), np.bool_)
    is_compared[[number for task in tasks for number in task]] = True
    return {
        "compared": int((is_compared & (sizes > 0)).sum()),
        "single_chains": int((~is_compared & (sizes == 1)).sum()),
        "unpartnered": int((~is_compared & (sizes > 1)).sum()),
        "skipped": skipped.rows(),
    }
