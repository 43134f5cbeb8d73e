"""What each protein's hinge call rests on, and how much that lowers its rank."""

import polars as pl

CAUTIONS = {
    "hinge_in_gap": 0.8,
    "fusion_linker": 0.5,
    "low_resolution": 0.8,
    "single_chain": 0.9,
    "swapped_domain": 0.7,
    "predicted_model": 0.7,
    "other_protein": 0.8,
}
"""Each caution, and its factor on ``evidence``. The factors are a judgement, not a measurement:
lowest where the motion is likeliest to be no property of the protein."""

_LOW_RESOLUTION = 3.5
"""In Å. From about here on, a chain's register and its domains' places are often uncertain."""


def weigh_evidence(
    proteins: pl.DataFrame, chains: pl.DataFrame, hinges: pl.DataFrame
) -> pl.DataFrame:
    """Add ``cautions`` and ``evidence``."""
    bends = pl.col("verdict") == "hinge"
    gaps = hinges.filter("in_gap", kind="domain")["protein"].implode()
    titled = chains.filter(pl.col("title").str.contains(r"(?i)domain.swap|swapped"))[
        "chain"
    ].implode()
    proteins = proteins.join(_weaker_side(proteins.filter(bends), chains), "protein", "left")
    applies = {
        "hinge_in_gap": pl.col("protein").is_in(gaps),
        "fusion_linker": pl.col("at_junction").fill_null(pl.col("uniprot").str.contains(",")),
        "low_resolution": pl.col("blurred"),
        "single_chain": pl.col("alone"),
        "swapped_domain": pl.any_horizontal("swapped", pl.col("chain_a", "chain_b").is_in(titled)),
        "predicted_model": pl.col("only_predicted"),
        "other_protein": ~pl.col("own"),
    }
    names = [pl.when(bends & applies[name]).then(pl.lit(name)) for name in CAUTIONS]
    evidence = pl.lit(1.0)
    for name, factor in CAUTIONS.items():
        evidence *= pl.when(bends & applies[name]).then(factor).otherwise(1.0)
    cautions = pl.concat_str(names, separator=", ", ignore_nulls=True).replace("", None)
    return proteins.with_columns(cautions=cautions, evidence=evidence)


def _weaker_side(proteins: pl.DataFrame, chains: pl.DataFrame) -> pl.DataFrame:
    """Whether either side of a protein's motion has one chain, only blurred ones, or only models.

    The far side is the chains that have turned by half the largest angle, or the top pair's chain
    of another protein.
    """
    qualities = ["resolution", "predicted"]
    own = chains.join(proteins, on="protein", how="semi").drop_nulls("angle")
    far = pl.col("angle") > pl.col("angle").max().over("protein") / 2
    strangers = (
        proteins.filter(~pl.col("own"))
        .select("protein", chain=pl.concat_list("chain_a", "chain_b"))
        .explode("chain")
        .join(chains.select("chain", *qualities, of="protein"), on="chain")
        .filter(pl.col("of") != pl.col("protein"))
    )
    sides = pl.concat(
        [
            own.select("protein", *qualities, far=far),
            strangers.select("protein", *qualities, far=True),
        ]
    )
    sharp = pl.col("resolution").fill_null(0) < _LOW_RESOLUTION
    return (
        sides.group_by("protein", "far")
        .agg(alone=pl.len() == 1, blurred=~sharp.any(), only_predicted=pl.col("predicted").all())
        .group_by("protein")
        .agg(pl.col("alone", "blurred", "only_predicted").any())
    )
