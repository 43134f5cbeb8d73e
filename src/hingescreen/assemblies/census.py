"""The assemblies of a run: a row for each, and their chains, to be read an entry at a time."""

import json
from collections import Counter
from collections.abc import Sequence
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
from hingescreen.store.parquet import write_frame
from hingescreen.structures.chain import Chain
from hingescreen.structures.formats.assembly_records import Assembly

_SCHEMA = pl.Schema(
    {
        "entry": pl.String(),
        "assembly": pl.String(),
        "shard": pl.Int64(),
        "row_group": pl.Int64(),
        "recipe": pl.String(),
        "chains": pl.List(pl.String),
        "copies": pl.List(pl.Int64),
        "n_residues": pl.Int64(),
        "reason": pl.String(),
        "detail": pl.String(),
    }
)
"""``chains`` names those that it is built from, and ``copies`` says how often each is used."""
_OPEN_FILES, _KEPT_ENTRIES = 32, 256


class Census(NamedTuple):
    """The files that one shard of the store gives."""

    assemblies: Path
    chains: Path
    """As in the store, with a row group for each model of each entry."""


def take_census(store: Path, shard: int, out: Census, settings: Settings) -> None:
    stored, chains = chain_files.read_store(store)
    recipes = {file.entry: file.assemblies or [] for file in stored}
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
        models = {name: own for name, own in usable_chains(chains, settings).items() if own}
        for row_group, (name, own) in enumerate(models.items()):
            writer.write_table(chain_files.chain_table(own, chain_files.SCHEMA))
            for recipe in recipes[own[0].entry]:
                built = build_assembly(name, recipe, own)
                copies = Counter(copy.chain.name for copy in built.copies)
                size = sum(len(copy.chain) for copy in built.copies)
                place = name, recipe.id, shard, row_group, json.dumps(recipe.to_json())
                obstacle = built.obstacle or (None, None)
                rows.append((*place, [*copies], [*copies.values()], size, *obstacle))
    write_frame(out.assemblies, pl.DataFrame(rows, _SCHEMA, orient="row"))


class Builder:
    """Builds the assemblies that rows of a census describe."""

    def __init__(self, chains: Sequence[Path]) -> None:
        self._paths = chains
        self._file = lru_cache(_OPEN_FILES)(self._open)
        self._chains = lru_cache(_KEPT_ENTRIES)(self._read)

    def build(self, row: dict[str, Any]) -> BuiltAssembly:
        recipe = Assembly.from_json(json.loads(row["recipe"]))
        return build_assembly(row["entry"], recipe, self._chains(row["shard"], row["row_group"]))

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
