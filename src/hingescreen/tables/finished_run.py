"""Access to the tables, chains and settings of a run that has finished."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import polars as pl

from hingescreen.errors import DamagedError, InputError
from hingescreen.process import available_cores
from hingescreen.settings import Settings, merge, read_config
from hingescreen.store.chain_files import read_named
from hingescreen.store.parquet import read_frame, scan_frame
from hingescreen.structures.chain import Chain
from hingescreen.tables.columns import ALL_TABLES, conform, schema
from hingescreen.tables.results import read_results

Row = dict[str, Any]


@dataclass(frozen=True)
class FinishedRun:
    """The output folder of a run, by this release or an earlier one.

    A table that the run did not write reads as having no rows, and a column as all null.
    """

    tables: Mapping[str, Path]
    store: Sequence[Path]
    """The files of the chain store."""
    settings: Settings
    threads: int = 1
    """How many files of the store are read at once."""

    @classmethod
    def open(cls, outdir: Path) -> "FinishedRun":
        read_results(outdir, "funnel")  # Raises if there is no run, or one of a later format.
        if not (store := sorted((outdir / "store").glob("chains-*.parquet"))):
            raise InputError(f"{outdir} holds no chain store. Run the screen again to make it.")
        if not (saved := outdir / "settings.yaml").is_file():
            raise InputError(f"There is no file {saved}. Has a run finished in that folder?")
        paths = {name: outdir / f"{name}.parquet" for name in ALL_TABLES}
        tables = {name: path for name, path in paths.items() if path.is_file()}
        return cls(tables, store, merge(read_config(saved)), min(available_cores(), 4))

    def table(self, name: str, where: pl.Expr | None = None) -> pl.DataFrame:
        """A result table, or those of its rows for which ``where`` holds."""
        max_hinges = self.settings["max_hinges"]
        if name not in self.tables:
            return pl.DataFrame(schema=schema(name, max_hinges))
        path = self.tables[name]
        try:
            found = read_frame(path) if where is None else scan_frame(path).filter(where).collect()
        except pl.exceptions.PolarsError as error:
            raise DamagedError(path, error) from None
        return conform(found, name, max_hinges)

    def rows_by(self, name: str, key: str, values: pl.Series) -> defaultdict[Any, list[Row]]:
        """The rows of a table whose column ``key`` is among ``values``, grouped by that column."""
        groups = defaultdict(list)
        for row in self.table(name, pl.col(key).is_in(values.drop_nulls().implode())).to_dicts():
            groups[row[key]].append(row)
        return groups

    def chains(self, names: Collection[str]) -> dict[str, Chain]:
        """The named chains that are in the store, without the residues under ``min_plddt``."""
        with ThreadPoolExecutor(self.threads) as pool:
            found = pool.map(partial(read_named, names=set(names)), self.store if names else ())
            min_plddt = self.settings["min_plddt"]
            return {chain.name: chain.confident(min_plddt) for shard in found for chain in shard}

    @cached_property
    def chain_facts(self) -> pl.DataFrame:
        """The ``chain``, ``entry``, ``model`` and ``ligands`` of every stored chain."""

        def facts_in(path: Path) -> pl.DataFrame:
            frame = read_frame(path, ["name", "entry", "model", "ligands"])
            has_ligands = "ligands" in frame.columns  # Not in version 1.
            ligands = pl.col("ligands").list.join(", ") if has_ligands else pl.lit("")
            return frame.select("entry", "model", chain="name", ligands=ligands)

        with ThreadPoolExecutor(self.threads) as pool:
            facts = pl.concat(pool.map(facts_in, self.store))
        return facts.unique("chain", keep="first", maintain_order=True)

    def source_paths(self, entries: Iterable[str]) -> dict[str, Path]:
        """Where the files of some entries were when the run read them."""
        inputs = self.table("inputs", pl.col("entry").is_in(sorted(set(entries))))
        return {entry: Path(path) for entry, path in inputs.select("entry", "path").rows() if path}
