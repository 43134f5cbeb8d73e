"""What a protein is, and which ligands go with each of its states."""

import polars as pl

_ADDITIVES = (
    "1PE 2PE ACE ACT ACY BME BR CAC CL DMS DOD DTT EDO EOH EPE FMT GOL IMD IOD IPA MES MPD MRD NA "
    "NH2 NH4 NO3 P6G PE4 PEG PG4 PGE SCN SO4 TRS UNK UNL UNX"
)
"""Buffers, precipitants and cryoprotectants. They mark a crystal form, and seldom move it."""
_CONTRAST = 0.4
"""By how much a ligand's share of a state's entries must exceed its share of the others'."""
_MOST_LIGANDS = 5


def identities(chains: pl.DataFrame) -> pl.DataFrame:
    """For each protein, the ``name`` and ``uniprot`` that most of its chains have."""
    proteins = chains.select("protein").unique()
    texts = {"name": pl.col("protein_name"), "uniprot": pl.col("uniprot").list.join(", ")}
    for column, text in texts.items():
        commonest = (
            chains.select("protein", text.alias(column))
            .filter(pl.col(column) != "")
            .group_by("protein", column)
            .len()
            .sort("len", column, descending=[True, False])
            .unique("protein", keep="first")
        )
        proteins = proteins.join(commonest.drop("len"), on="protein", how="left")
    return proteins


def telling_ligands(chains: pl.DataFrame) -> pl.DataFrame:
    """For each state that has any, the ``ligands`` that set it apart, the most telling first.

    Entries are counted, not chains, so that a crystal with twelve copies is one witness.
    """
    state = ["protein", "state"]
    entries = chains.group_by(*state, "entry").agg(pl.col("ligands").list.explode().unique())
    entries = entries.with_columns(inside=pl.len().over(state), everywhere=pl.len().over("protein"))
    bound = (
        entries.filter(pl.col("inside") < pl.col("everywhere"))
        .explode("ligands")
        .filter(~pl.col("ligands").is_in(_ADDITIVES.split()))
        .group_by(*state, "ligands", "inside", "everywhere")
        .len("here")
    )
    elsewhere = pl.col("here").sum().over("protein", "ligands") - pl.col("here")
    contrast = pl.col("here") / pl.col("inside") - elsewhere / (
        pl.col("everywhere") - pl.col("inside")
    )
    return (
        bound.with_columns(contrast=contrast)
        .filter(pl.col("contrast") >= _CONTRAST)
        .sort("contrast", "ligands", descending=[True, False])
        .group_by(state)
        .agg(pl.col("ligands").head(_MOST_LIGANDS).str.join(", "))
    )
