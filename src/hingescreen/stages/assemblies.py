"""Put the comparisons of assemblies in one fixed order, and cut it into shards of equal cost.

From one shard of the plan to its compared assemblies.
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
    Member,
    Share,
    Task,
    listed_pairs,
    query_tasks,
    screen_tasks,
    worth_listing,
)
from hingescreen.assemblies.census import Builder
from hingescreen.assemblies.comparisons import survey
from hingescreen.assemblies.construction import BuiltAssembly, Obstacle
from hingescreen.assemblies.quaternary_motion import AssemblyMotion, compare_assemblies
from hingescreen.process import progress
from hingescreen.settings import Settings
from hingescreen.store.parquet import read_frame, write_frame
from hingescreen.structures.chain import chain_name

_OVERHEAD = 1000
"""A comparison costs as much as this many more residues would."""
_SURVEY_COST = 8
"""A member of a survey costs about this many times its half of a pair."""


class Sources(NamedTuple):
    """The files that a plan is made from."""

    censuses: Sequence[Path]
    catalogue: Path
    listing: Path
    extracted: Sequence[Path]


class Plan(NamedTuple):
    members: Path
    """The rows of the censuses, in the order of their entries' names."""
    tasks: Path
    """A row a task: its ``members`` by number, and its ``shard``."""
    record: Path
    """The counts for the summary, and the rows for ``skipped``."""


def plan_assemblies(sources: Sources, n_shards: int, plan: Plan, settings: Settings) -> None:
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
        members = _members(census, chains)
        if listing["queries"]:
            tasks = query_tasks(members, {found.get(key, "") for key, _ in listing["queries"]})
        else:
            tasks = screen_tasks(
                members, None if settings["exhaustive"] else settings["max_conformers"]
            )

    write_frame(plan.members, census)
    write_frame(plan.tasks, _sharded(tasks, census["n_residues"].fill_null(0).to_list(), n_shards))
    atomic.write_json(plan.record, _record(census, tasks))


def _entry_asked_for(key: str) -> str:
    entry, _, model, _ = json.loads(key)
    return chain_name(entry, None, model)


def _with_absent(census: pl.DataFrame, entries: set[str]) -> pl.DataFrame:
    """The rows of these entries, and one with nothing but a name for each that has none."""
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


def _members(census: pl.DataFrame, chains: pl.DataFrame) -> list[Member]:
    """A single chain is given no protein, and so no partner."""
    known = {name: own for name, *own in chains["name", "protein", "length"].rows()}
    members = []
    for names, counts in census["chains", "copies"].iter_rows():
        proteins: dict[int, Share] = {}
        for name, copies in zip(names, counts, strict=True):
            if name in known and sum(counts) > 1:
                protein, length = known[name]
                before = proteins.get(protein, Share(0, 0))
                proteins[protein] = Share(before.copies + copies, before.residues + copies * length)
        members.append(Member(frozenset(names), proteins))
    return members


def _sharded(tasks: list[Task], sizes: list[int], n_shards: int) -> pl.DataFrame:
    costs = np.array(
        [
            sum(sizes[number] + _OVERHEAD for number in task)
            * (_SURVEY_COST if len(task) > 2 else 1)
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
