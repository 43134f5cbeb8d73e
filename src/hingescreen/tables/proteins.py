"""The ``proteins`` table: each protein's largest motion, and the hinges that its pairs agree on."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from hingescreen.store.parquet import read_pieces, scan_frame
from hingescreen.tables.columns import conform

_VERDICTS = ("hinge", "local", "complex", "rigid", "dissimilar", "unmatched")
_TOP = ["protein", "verdict", "score", "angle", "rmsd", "pair", "chain_a", "chain_b"]
_SAME_HINGE = 4
"""Calls this many residues from the most frequent one count for it."""
_LEAST_SUPPORT = 0.25


def summarise_proteins(chains: pl.DataFrame, pairs: Path, hinges: Path) -> pl.DataFrame:
    """``chains`` is the ``conformers`` table with titles. The other two are read in pieces."""
    proteins = chains.group_by("protein").agg(
        pl.col("title", "length").filter(pl.col("chain") == pl.col("protein")).first(),
        n_chains=pl.len(),
        n_conformers=pl.col("representative").n_unique(),
    )
    top, uses = _top_pairs(pairs)
    references = (
        uses.join(chains.select("protein", "chain"), on=["protein", "chain"], how="semi")
        .sort("uses", "chain", descending=[True, False])
        .unique("protein", keep="first")
        .rename({"chain": "reference"})
    )
    for columns in (top, references, _consensus(references, pairs, hinges)):
        proteins = proteins.join(columns, on="protein", how="left")
    proteins = proteins.with_columns(
        pl.col("n_pairs", "n_hinge_pairs").fill_null(0),
        pl.col("verdict").fill_null(
            pl.when(pl.col("n_chains") > pl.col("n_conformers"))
            .then(pl.lit("rigid"))
            .otherwise(pl.lit("single"))
        ),
    )
    return conform(_best_first(proteins, "protein"), "proteins")


def _best_first(frame: pl.DataFrame, tie_break: str) -> pl.DataFrame:
    rank = pl.col("verdict").cast(pl.Enum([*_VERDICTS, "single"]))
    return frame.sort(rank, -pl.col("score"), -pl.col("rmsd"), tie_break, nulls_last=True)


def _top_pairs(path: Path) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each protein's best pair and counts, and how many of its hinge pairs each chain is in."""
    is_hinge, counts = pl.col("verdict") == "hinge", ("n_pairs", "n_hinge_pairs")
    top = scan_frame(path).select(_TOP).head(0).collect()
    top = top.with_columns(pl.lit(0, pl.Int64).alias(name) for name in counts)
    uses = pl.DataFrame(schema={"protein": pl.String, "chain": pl.String, "uses": pl.Int64})
    for piece in read_pieces(path, _TOP):
        piece = piece.drop_nulls("protein").with_columns(
            n_pairs=pl.lit(1, pl.Int64), n_hinge_pairs=is_hinge.cast(pl.Int64)
        )
        top = top.vstack(piece).with_columns(pl.col(counts).sum().over("protein"))
        top = _best_first(top, "pair").unique("protein", keep="first")
        for side in ("chain_a", "chain_b"):
            uses.vstack(
                piece.filter(is_hinge).select("protein", chain=side, uses="n_pairs"), in_place=True
            )
        uses = uses.group_by("protein", "chain").sum()
    return top, uses


def _consensus(references: pl.DataFrame, pairs: Path, hinges: Path) -> pl.DataFrame:
    calls = []
    for side in "ab":
        chosen = references.lazy().select(
            "protein", "uses", pl.col("reference").alias(f"chain_{side}")
        )
        own = (
            scan_frame(pairs)
            .join(chosen, on=["protein", f"chain_{side}"])
            .select("pair", "protein", "uses")
        )
        found = (
            scan_frame(hinges)
            .filter(pl.col("kind") == "domain")
            .join(own.collect(engine="streaming").lazy(), on="pair")
        )
        columns = {"position": f"position_{side}", "residue": f"residue_{side}"}
        calls.append(found.select("protein", "uses", "pair", **columns).collect(engine="streaming"))
    by_protein = pl.concat(calls).sort("pair", "position").group_by("protein", "uses").all()
    rows = [(protein, *_agree(uses, *lists)) for protein, uses, *lists in by_protein.iter_rows()]
    return pl.DataFrame(
        rows, dict.fromkeys(("protein", "hinges", "support"), pl.String), orient="row"
    )


def _agree(
    total: int, pairs: Sequence[int], positions: Sequence[int], residues: Sequence[str]
) -> tuple[str, str]:
    """Take the most frequent call with its neighbours, and so on. The first is always kept."""
    names, callers = dict(zip(positions, residues, strict=True)), defaultdict(set)
    for pair, position in zip(pairs, positions, strict=True):
        callers[position].add(pair)
    support: dict[int, int] = {}
    for position in sorted(callers, key=lambda position: (-len(callers[position]), position)):
        if position in callers:
            near = range(position - _SAME_HINGE, position + _SAME_HINGE + 1)
            support[position] = len(set().union(*(callers.pop(other, ()) for other in near)))
    enough = min(_LEAST_SUPPORT * total, max(support.values()))
    kept = sorted(position for position, count in support.items() if count >= enough)
    return ", ".join(names[p] for p in kept), ", ".join(f"{support[p]} of {total}" for p in kept)
