"""Hinges and domains for a protein whose top pair is not two of its own chains, aligned as usual.

That is so when the pair's other chain is of another protein, or when a list compared ranges or
matched by number. The protein's own chains then show no such motion, and the pair describes it.
"""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from hingescreen.store.parquet import scan_frame
from hingescreen.tables.ordering import natural


def describe_by_top_pairs(
    tables: Mapping[str, pl.DataFrame], pair_tables: Mapping[str, Path]
) -> dict[str, pl.DataFrame]:
    """``tables`` with those proteins described by their top pairs, from their own chain's side."""
    chains, proteins = tables["conformers"], tables["proteins"]
    own = pl.col("own") & pl.col("protein").is_in(tables["protein_domains"]["protein"].implode())
    in_a = pl.col("protein") == pl.col("protein_a")
    tops = (
        proteins.filter(pl.col("verdict") == "hinge", ~own)
        .join(chains.select(chain_a="chain", protein_a="protein"), on="chain_a")
        .select("pair", "protein", "own", in_a=in_a, chain=_side(in_a, "chain_a", "chain_b"))
    )
    if tops.is_empty():
        return dict(tables)
    in_a = pl.col("in_a")
    hinges, domains = (
        scan_frame(pair_tables[name])
        .join(tops.lazy(), on="pair", maintain_order="left")
        .collect(engine="streaming")
        for name in ("hinges", "domains")
    )
    hinges = hinges.with_columns(
        residue=_side(in_a, "residue_a", "residue_b"),
        position=_side(in_a, "position_a", "position_b"),
        earliest=pl.when(in_a).then("earliest_a"),
        latest=pl.when(in_a).then("latest_a"),
        support=1,
        n_observed=1,
    )
    domains = _seen_from_own_chain(domains).with_columns(
        residues=_side(in_a, "residues_a", "residues_b"), extreme=_side(in_a, "chain_b", "chain_a")
    )
    moving = domains.filter(pl.col("domain") > 1)
    angles = (
        pl.concat(
            [
                moving.select("protein", "chain", "domain", angle=0.0),
                moving.filter("own").select(
                    "protein", pl.col("extreme").alias("chain"), "domain", "angle"
                ),
            ]
        )
        .join(chains.select("chain", "model"), on="chain")
        .with_columns(signed_angle="angle")
    )
    from_pairs = {
        "protein_hinges": hinges,
        "protein_domains": domains,
        "domain_angles": angles.sort(*natural("chain"), "domain"),
    }
    changed = pl.col("protein").is_in(tops["protein"].implode())
    found = {
        name: pl.concat(
            [tables[name].filter(~changed), rows.select(tables[name].columns)],
            how="vertical_relaxed",
        ).sort("protein", maintain_order=True)
        for name, rows in from_pairs.items()
    }
    largest = angles.group_by("chain").agg(pl.col("angle").max())

    def angle_of(chain: str) -> pl.Expr:
        return pl.col(chain).replace_strict(*largest.get_columns(), default=None)

    def replaced(column: str, value: pl.Expr | None) -> pl.Expr:
        return pl.when(changed).then(value).otherwise(column).alias(column)

    reference = pl.col("protein").replace_strict(tops["protein"], tops["chain"], default=None)
    return found | {
        "proteins": proteins.with_columns(
            replaced("reference", reference), replaced("at_junction", None)
        ),
        "conformers": chains.with_columns(replaced("angle", angle_of("chain"))),
        "states": tables["states"].with_columns(
            replaced("angle", angle_of("representative")),
            replaced("least_angle", None),
            replaced("greatest_angle", None),
        ),
    }


def _side(in_a: pl.Expr, a: str, b: str) -> pl.Expr:
    return pl.when(in_a).then(a).otherwise(b)


def _seen_from_own_chain(domains: pl.DataFrame) -> pl.DataFrame:
    """Where chain b is the protein's, take each axis to its frame, and reverse the motion."""

    def fixed(name: str) -> pl.Expr:
        return pl.col(name).first().over("pair")

    axis = [-pl.col(f"axis_{xyz}") for xyz in "xyz"]
    point = [pl.col(f"point_{xyz}") - fixed(f"translation_{xyz}") for xyz in "xyz"]
    return domains.with_columns(
        pl.when("in_a")
        .then(f"{name}_{xyz}")
        .otherwise(sum(fixed(f"rotation_{i + 1}{j + 1}") * vector[i] for i in range(3)))
        .alias(f"{name}_{xyz}")
        for name, vector in (("axis", axis), ("point", point))
        for j, xyz in enumerate("xyz")
    )
