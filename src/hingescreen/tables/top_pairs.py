"""Each protein's best pair, from a ``pairs`` table of any size."""

from pathlib import Path

import polars as pl

from hingescreen.geometry.motion.records import VERDICTS
from hingescreen.store.parquet import read_pieces
from hingescreen.tables.columns import schema

_TOP = ["protein", "verdict", "score", "angle", "rmsd", "pair", "chain_a", "chain_b"]
_COUNTS = ("n_pairs", "n_hinge_pairs")
_RANK = pl.col("verdict").cast(pl.Enum([*VERDICTS, "single"]))


def best_first(frame: pl.DataFrame, score: pl.Expr, tie_break: str) -> pl.DataFrame:
    return frame.sort(_RANK, -score, -pl.col("rmsd"), tie_break, nulls_last=True)


def top_pairs(pairs: Path, chains: pl.DataFrame, *, across: bool) -> pl.DataFrame:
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
