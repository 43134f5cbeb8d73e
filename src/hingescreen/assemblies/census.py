"""The assemblies in a run's chain store: listing them all, and building any of them again.

The *census* has a row for each assembly, with its operators and its composition. Beside it lies a
copy of the chains that can be read one entry at a time.
"""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from hingescreen import atomic
from hingescreen.assemblies.construction import BuiltAssembly, build_assembly, usable_chains
from hingescreen.errors import DamagedError
from hingescreen.settings import Settings
from hingescreen.store import chain_files
from hingescreen.store.parquet import read_frame, write_frame
from hingescreen.structures.chain import Chain, chain_name
from hingescreen.structures.formats.assembly_records import Assembly

_SCHEMA = pl.Schema(
    {
        "entry": pl.String(),
        "assembly": pl.String(),
        "shard": pl.Int64(),
        "row_group": pl.Int64(),
        "operators": pl.String(),  # An `Assembly`, as JSON.
        "chains": pl.List(pl.String),
        "copies": pl.List(pl.Int64),  # How many copies it has of each of `chains`.
        "n_residues": pl.Int64(),
        "reason": pl.String(),  # With `detail`, its `BuildFailure`, if it has one.
        "detail": pl.String(),
    }
)


class Census(NamedTuple):
    """The two files that are written for one shard of the store."""

    assemblies: Path
    chains: Path
    """With the store's columns, and a Parquet row group for each model of each entry."""


def take_census(store: Path, shard: int, out: Census, settings: Settings) -> None:
    """List the assemblies in one shard of the store."""
    files, chains = chain_files.read_store(store)
    assemblies = {file.entry: file.assemblies or [] for file in files}
    rows: list[tuple[Any, ...]] = []
    with (
        atomic.replacing(out.chains) as partial,
        partial.open("wb") as file,
        pq.ParquetWriter(
            file,
            chain_files.SCHEMA,
            use_dictionary=False,
            write_statistics=False,
            write_page_checksum=True,
        ) as writer,
    ):
        models = [(name, model) for name, model in usable_chains(chains, settings).items() if model]
        for row_group, (name, model) in enumerate(models):
            writer.write_table(chain_files.chain_table(model, chain_files.SCHEMA))
            for assembly in assemblies[model[0].entry]:
                built = build_assembly(name, assembly, model)
                copies = Counter(subunit.chain.name for subunit in built.copies)
                n_residues = sum(len(subunit.chain) for subunit in built.copies)
                source = name, assembly.id, shard, row_group, json.dumps(assembly.to_json())
                failure = built.failure or (None, None)
                rows.append((*source, [*copies], [*copies.values()], n_residues, *failure))
    write_frame(out.assemblies, pl.DataFrame(rows, _SCHEMA, orient="row"))


class CensusReader:
    """Builds the assembly that a row of the census describes, reading only that entry's chains."""

    def __init__(self, chains: Sequence[Path]) -> None:
        self._paths = chains
        self._file = lru_cache(maxsize=32)(self._open)
        self._chains = lru_cache(maxsize=256)(self._read)

    def build(self, row: dict[str, Any]) -> BuiltAssembly:
        assembly = Assembly.from_json(json.loads(row["operators"]))
        return build_assembly(row["entry"], assembly, self._chains(row["shard"], row["row_group"]))

    def _open(self, shard: int) -> pq.ParquetFile:
        return pq.ParquetFile(
            pa.memory_map(str(self._paths[shard])), page_checksum_verification=True
        )

    def _read(self, shard: int, row_group: int) -> list[Chain]:
        try:
            return chain_files.table_chains(
                self._file(shard).read_row_group(row_group, use_threads=False)
            )
        except (pa.ArrowException, OSError) as error:
            raise DamagedError(self._paths[shard], error) from None


def build_from_store(
    wanted: set[tuple[str, str]], store: Iterable[Path], settings: Settings
) -> dict[tuple[str, str], BuiltAssembly]:
    """Those of the ``wanted`` (entry, assembly id) that the store has. This needs no census."""
    entries, built = {entry for entry, _ in wanted}, {}
    for path in store if wanted else ():
        models = read_frame(path, ["entry", "model"]).unique().rows()
        if not (here := {e for e, model in models if chain_name(e, None, model) in entries}):
            continue
        files, chains = chain_files.read_store(path)
        assemblies = {file.entry: file.assemblies or [] for file in files}
        for name, model in usable_chains([c for c in chains if c.entry in here], settings).items():
            for assembly in assemblies[model[0].entry] if model else ():
                if (name, assembly.id) in wanted:
                    built[name, assembly.id] = build_assembly(name, assembly, model)
    return built
