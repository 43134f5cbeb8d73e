"""The cautions on a protein's hinge call, and the ``evidence`` by which they lower its rank."""

import polars as pl

CAUTIONS = {
    "hinge_in_gap": 0.8,
    "fusion_linker": 0.5,
    "low_resolution": 0.8,
    "single_chain": 0.9,
    "single_crystal_form": 0.8,
    "swapped_domain": 0.7,
    "predicted_model": 0.7,
    "other_protein": 0.8,
}
"""Each caution, and its factor on ``evidence``. The factors are a judgement, not a measurement:
lowest where the motion is likeliest to be no property of the protein."""

_LOW_RESOLUTION = 3.5
"""In Å. From about here on, a chain's register and its domains' places are often uncertain."""
_SMALL_MOTION = 15.0
"""In degrees. Packing commonly rotates domains by up to 7°, so twice that is still in doubt."""


def weigh_evidence(
    proteins: pl.DataFrame, chains: pl.DataFrame, hinges: pl.DataFrame
) -> pl.DataFrame:
    """Add ``cautions`` and ``evidence``."""
    bends = pl.col("verdict") == "hinge"
    gaps = hinges.filter("in_gap", kind="domain")["protein"].implode()
    titled = chains.filter(pl.col("title").str.contains(r"(?i)domain.swap|swapped"))["chain"]
    proteins = proteins.join(_weaker_end(proteins.filter(bends), chains), "protein", "left")
    applies = {
        "hinge_in_gap": pl.col("protein").is_in(gaps),
        "fusion_linker": pl.col("at_junction").fill_null(pl.col("uniprot").str.contains(",")),
        "low_resolution": pl.col("low_resolution"),
        "single_chain": pl.col("seen_once"),
        "single_crystal_form": pl.col("one_form") & (pl.col("angle") < _SMALL_MOTION),
        "swapped_domain": pl.any_horizontal(
            "swapped", pl.col("chain_a", "chain_b").is_in(titled.implode())
        ),
        "predicted_model": pl.col("only_predicted"),
        "other_protein": ~pl.col("own"),
    }
    names = [pl.when(bends & applies[name]).then(pl.lit(name)) for name in CAUTIONS]
    evidence = pl.lit(1.0)
    for name, factor in CAUTIONS.items():
        evidence *= pl.when(bends & applies[name]).then(factor).otherwise(1.0)
    cautions = pl.concat_str(names, separator=", ", ignore_nulls=True).replace("", None)
    return proteins.with_columns(cautions=cautions, evidence=evidence)


def _weaker_end(proteins: pl.DataFrame, chains: pl.DataFrame) -> pl.DataFrame:
    """Whether either end of a motion has one observation, only low resolution, or only predictions.

    The far end is the chains that have rotated by over half the largest angle, or the top pair's
    chain of another protein. A crystal form is one observation, and so is each chain without one.
    """
    qualities = ["resolution", "predicted", "crystal_form"]
    own = chains.join(proteins, on="protein", how="semi").drop_nulls("angle")
    far = pl.col("angle") > pl.col("angle").max().over("protein") / 2
    other_proteins = (
        proteins.filter(~pl.col("own"))
        .select("protein", chain=pl.concat_list("chain_a", "chain_b"))
        .explode("chain")
        .join(chains.select("chain", *qualities, of="protein"), on="chain")
        .filter(pl.col("of") != pl.col("protein"))
    )
    ends = pl.concat(
        [
            own.select("protein", *qualities, far=far),
            other_proteins.select("protein", *qualities, far=True),
        ]
    )
    form = pl.col("crystal_form")
    seen_once = form.drop_nulls().n_unique() + form.null_count() == 1
    return (
        ends.group_by("protein", "far")
        .agg(
            seen_once=seen_once,
            one_form=seen_once & (form.null_count() == 0),
            low_resolution=~(pl.col("resolution").fill_null(0) < _LOW_RESOLUTION).any(),
            only_predicted=pl.col("predicted").all(),
        )
        .drop("far")
        .group_by("protein")
        .agg(pl.all().any())
    )
