"""The tables that describe proteins: what their chains show together, and what their pairs do."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from hingescreen.store.parquet import read_frame
from hingescreen.tables.borrowing import borrow_from_pairs
from hingescreen.tables.cautions import weigh_evidence
from hingescreen.tables.columns import conform, rounded
from hingescreen.tables.columns.proteins import PROTEIN_TABLES
from hingescreen.tables.top_pairs import best_first, top_pairs

_CATALOGUE = ["name", "family", "title", "length", "method", "resolution", "predicted", "model"]
_CHAIN_NUMBERS = ("protein", "chain", "representative", "reference", "extreme")


def protein_tables(
    catalogue: Path,
    parts: Sequence[Mapping[str, Path]],
    pair_tables: Mapping[str, Path],
    *,
    across: bool,
) -> dict[str, pl.DataFrame]:
    """Each of ``PROTEIN_TABLES``, from the shards' parts of them and the finished pair tables.

    ``across`` says that the run asked for pairs of different proteins, so those count too.
    """
    described = read_frame(catalogue, _CATALOGUE)
    names = described["name"]
    described = described.with_columns(family=names.gather(described["family"]))
    tables = {name: _joined([part[name] for part in parts]) for name in PROTEIN_TABLES}
    chains = tables["conformers"].sort("chain")
    tables["conformers"] = chains.hstack(described.drop("name")[chains["chain"]])
    tables = {name: _named(frame, names) for name, frame in tables.items()}

    tops = top_pairs(pair_tables["pairs"], tables["conformers"], across=across)
    tables["proteins"] = tables["proteins"].join(tops, on="protein", how="left")
    tables = borrow_from_pairs(tables, pair_tables)
    proteins = _summed_up(tables)
    proteins = weigh_evidence(proteins, tables["conformers"], tables["protein_hinges"])
    tables["proteins"] = best_first(proteins, pl.col("score") * pl.col("evidence"), "protein")
    return {name: rounded(conform(frame, name)) for name, frame in tables.items()}


def _joined(paths: Sequence[Path]) -> pl.DataFrame:
    return pl.concat(map(read_frame, paths)).sort("protein", maintain_order=True)


def _named(frame: pl.DataFrame, names: pl.Series) -> pl.DataFrame:
    numbered = [column for column in _CHAIN_NUMBERS if column in frame.columns]
    return frame.with_columns(names.gather(frame[column]).alias(column) for column in numbered)


def _summed_up(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    chains = tables["conformers"]
    namesakes = chains.select("title", "length", "family", protein="chain")
    counts = chains.group_by("protein").agg(
        n_chains=pl.len(),
        n_conformers=pl.col("representative").n_unique(),
        n_states=pl.col("state").max(),
    )
    hinges = (
        tables["protein_hinges"]
        .filter(kind="domain")
        .group_by("protein")
        .agg(
            hinges=pl.col("residue").str.join(", "),
            support=pl.format("{} of {}", "support", "n_observed").str.join(", "),
        )
    )
    proteins = tables["proteins"]
    for columns in (namesakes, counts, hinges):
        proteins = proteins.join(columns, on="protein", how="left")
    all_alike = (pl.col("n_chains") > 1) & (pl.col("n_conformers") == 1)
    return proteins.with_columns(
        pl.col("n_pairs", "n_hinge_pairs").fill_null(0),
        pl.col("verdict").fill_null(
            pl.when(all_alike).then(pl.lit("rigid")).otherwise(pl.lit("single"))
        ),
    )
