"""What goes with a state: its ligands, its bound partners, and the crystal forms it was seen in.

A ligand or partner is named if the state's entries have it and the other states' mostly do not.
That is an association, and shows no cause.
"""

from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.store.parquet import read_frame
from hingescreen.structures.crystals import Crystal, crystal_forms

_ADDITIVES = (
    "1PE 2PE ACE ACT ACY BME BR CAC CL DMS DOD DTT EDO EOH EPE FMT GOL IMD IOD IPA MES MPD MRD NA "
    "NH2 NH4 NO3 P6G PE4 PEG PG4 PGE SCN SO4 TRS UNK UNL UNX"
)
"""Buffers, precipitants and cryoprotectants. They go with a crystal, and seldom cause a state."""
_MIN_CONTRAST = 0.4
"""By how much its share of a state's entries must exceed its share of the others'. A judgement."""
_MAX_NAMED = 5
_STATE = ["protein", "state"]


def with_partners(chains: pl.DataFrame, catalogue: Path) -> pl.DataFrame:
    """Replace ``partners`` by their names, and add ``neighbours``, their numbers in the catalogue.

    A partner that the run screened takes its protein's name, so that all its entries call it the
    same. Further copies of the chain's own protein are neighbours, but no partners.
    """
    contacts = chains.select("number", "protein", "entry", "model", "partners", own="protein_name")
    contacts = contacts.explode("partners").drop_nulls("partners").unnest("partners")
    if contacts.is_empty():
        none = {"partners": pl.String, "neighbours": pl.Int64}
        return chains.with_columns(
            **{name: pl.lit([], pl.List(kind)) for name, kind in none.items()}
        )
    known = read_frame(catalogue, ["name", "entry", "chain_id", "model", "protein", "protein_name"])
    known = known.with_columns(neighbour=pl.int_range(pl.len())).rename({"protein": "of"})
    place = ["entry", "chain_id", "model"]
    contacts = contacts.join(known.select(*place, "of", "neighbour"), on=place, how="left")
    names = (
        known.join(contacts, on="of", how="semi")
        .group_by("of")
        .agg(common=pl.col("protein_name").drop_nulls().mode().min())
    )
    names = names.with_columns(pl.col("common").fill_null(known["name"].gather(names["of"])))
    is_other = pl.coalesce(
        pl.col("of") != pl.col("protein"), pl.col("description") != pl.col("own"), True
    )
    # A strand is described by its sequence, which differs from entry to entry.
    is_strand = pl.col("kind").is_in(["DNA", "RNA"])
    name = pl.when(is_strand).then("kind").otherwise(pl.coalesce("common", "description", "kind"))
    found = (
        contacts.join(names, on="of", how="left")
        .group_by("number")
        .agg(partners=name.filter(is_other).unique(), neighbours=pl.col("neighbour").drop_nulls())
    )
    joined = chains.drop("partners").join(found, on="number", how="left", maintain_order="left")
    return joined.with_columns(pl.col("partners", "neighbours").fill_null([]))


def with_crystal_forms(chains: pl.DataFrame) -> pl.DataFrame:
    """Add ``crystal_form``, a number from 0 within each protein. It is null without a crystal."""
    forms = np.full(len(chains), -1)
    crystals = chains.with_row_index("row").drop_nulls(["space_group", "cell"])
    by_protein = crystals.group_by("protein").agg("row", "space_group", "cell")
    for _, rows, groups, cells in by_protein.iter_rows():
        forms[rows] = crystal_forms(list(map(Crystal, groups, map(tuple, cells))))
    return chains.with_columns(crystal_form=pl.Series(forms).replace(-1, None))


def state_context(chains: pl.DataFrame) -> pl.DataFrame:
    """Each state's ``ligands``, ``partners`` and ``n_crystal_forms``."""
    n_forms = pl.col("crystal_form").drop_nulls().n_unique()
    return (
        chains.group_by(_STATE)
        .agg(n_crystal_forms=n_forms)
        .join(_associated(chains, "ligands", _ADDITIVES.split(), ", "), on=_STATE, how="left")
        .join(_associated(chains, "partners", [], "; "), on=_STATE, how="left")
    )


def _associated(
    chains: pl.DataFrame, column: str, ignored: list[str], separator: str
) -> pl.DataFrame:
    """For each state, the items of a list column that set it apart, the most telling first.

    Entries are counted and not chains, so that a crystal with twelve copies counts once.
    """
    item, inside, everywhere = pl.col(column), pl.col("inside"), pl.col("everywhere")
    entries = chains.group_by(*_STATE, "entry").agg(item.list.explode().unique())
    entries = entries.with_columns(
        inside=pl.len().over(_STATE), everywhere=pl.len().over("protein")
    )
    elsewhere = pl.col("here").sum().over("protein", column) - pl.col("here")
    return (
        entries.filter(inside < everywhere)
        .explode(column)
        .filter(item.is_not_null(), ~item.is_in(ignored))
        .group_by(*_STATE, column, "inside", "everywhere")
        .len("here")
        .with_columns(contrast=pl.col("here") / inside - elsewhere / (everywhere - inside))
        .filter(pl.col("contrast") >= _MIN_CONTRAST)
        .sort("contrast", column, descending=[True, False])
        .group_by(_STATE)
        .agg(item.head(_MAX_NAMED).str.join(separator))
    )
