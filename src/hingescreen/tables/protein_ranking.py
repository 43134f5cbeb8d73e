"""Joining the tables of proteins, and ranking the proteins.

A protein takes its verdict and score from its top pair. Its rank is by that score times the
``evidence`` of ``cautions``.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from hingescreen.motion.records import VERDICTS
from hingescreen.store.parquet import read_frame, read_pieces
from hingescreen.tables.cautions import weigh_evidence
from hingescreen.tables.columns import PROTEIN_TABLES, conform, rounded, schema
from hingescreen.tables.pair_domains import describe_by_top_pairs

_CATALOGUE = ["name", "family", "title", "length", "method", "resolution", "predicted", "model"]
_CHAIN_NUMBERS = ("protein", "chain", "representative", "reference", "extreme")


def protein_tables(
    catalogue: Path,
    parts: Sequence[Mapping[str, Path]],
    pair_tables: Mapping[str, Path],
    *,
    across: bool,
) -> dict[str, pl.DataFrame]:
    """Each of ``PROTEIN_TABLES``, from the shards' ``parts`` and the finished pair tables.

    ``across`` says that the run asked for pairs of different proteins, so those count too.
    """
    described = read_frame(catalogue, _CATALOGUE)
    names = described["name"]
    described = described.with_columns(family=names.gather(described["family"]))
    tables = {name: _joined([part[name] for part in parts]) for name in PROTEIN_TABLES}
    chains = tables["conformers"].sort("chain")
    tables["conformers"] = chains.hstack(described.drop("name")[chains["chain"]])
    tables = {name: _named(frame, names) for name, frame in tables.items()}

    tops = _top_pairs(pair_tables["pairs"], tables["conformers"], across=across)
    tables["proteins"] = tables["proteins"].join(tops, on="protein", how="left")
    tables = describe_by_top_pairs(tables, pair_tables)
    proteins = _with_totals(tables)
    proteins = weigh_evidence(proteins, tables["conformers"], tables["protein_hinges"])
    tables["proteins"] = proteins.sort(
        _RANK, -pl.col("score") * pl.col("evidence"), -pl.col("rmsd"), "protein", nulls_last=True
    )
    return {name: rounded(conform(frame, name)) for name, frame in tables.items()}


def _joined(paths: Sequence[Path]) -> pl.DataFrame:
    return pl.concat(map(read_frame, paths)).sort("protein", maintain_order=True)


def _named(frame: pl.DataFrame, names: pl.Series) -> pl.DataFrame:
    """Replace the numbers of chains by their names."""
    numbered = [column for column in _CHAIN_NUMBERS if column in frame.columns]
    return frame.with_columns(names.gather(frame[column]).alias(column) for column in numbered)


def _with_totals(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    chains = tables["conformers"]
    naming_chains = chains.select("title", "length", "family", protein="chain")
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
    for columns in (naming_chains, counts, hinges):
        proteins = proteins.join(columns, on="protein", how="left")
    all_alike = (pl.col("n_chains") > 1) & (pl.col("n_conformers") == 1)
    return proteins.with_columns(
        pl.col("n_pairs", "n_hinge_pairs").fill_null(0),
        pl.col("verdict").fill_null(
            pl.when(all_alike).then(pl.lit("rigid")).otherwise(pl.lit("single"))
        ),
    )


_TOP = ["protein", "verdict", "score", "angle", "rmsd", "pair", "chain_a", "chain_b"]
_COUNTS = ("n_pairs", "n_hinge_pairs")
_RANK = pl.col("verdict").cast(pl.Enum([*VERDICTS, "single"]))


def _top_pairs(pairs: Path, chains: pl.DataFrame, *, across: bool) -> pl.DataFrame:
    """A row for each protein that has a pair, with its counts. ``own``: both chains are its own.

    With ``across``, a pair of two proteins counts for the one that ``pairs`` names. It is the top
    pair only if that protein's own chains show no hinge, or were not compared.
    """
    proteins = chains.select("chain", "protein")
    best = [_with_counts(pl.DataFrame(schema=schema("pairs")).select(*_TOP, own=True))]
    for piece in read_pieces(pairs, _TOP):
        sides = [
            pl.col(side).replace_strict(*proteins.get_columns(), default=None)
            for side in ("chain_a", "chain_b")
        ]
        piece = piece.drop_nulls("protein").with_columns(own=sides[0] == sides[1])
        best.append(_best(_with_counts(piece.filter(pl.col("own") | across))))
    return _best(pl.concat(best))


def _with_counts(pairs: pl.DataFrame) -> pl.DataFrame:
    is_hinge = (pl.col("verdict") == "hinge").cast(pl.Int64)
    return pairs.with_columns(n_pairs=pl.lit(1, pl.Int64), n_hinge_pairs=is_hinge)


def _best(pairs: pl.DataFrame) -> pl.DataFrame:
    pairs = pairs.with_columns(pl.col(_COUNTS).sum().over("protein"))
    order = pl.col("verdict") != "hinge", ~pl.col("own"), _RANK, -pl.col("score"), -pl.col("rmsd")
    return pairs.sort(*order, "pair", nulls_last=True).unique("protein", keep="first")
