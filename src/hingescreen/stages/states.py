"""The states, common hinges and domains of one shard of the proteins, as parts of the tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.motion.records import Rules
from hingescreen.settings import Settings
from hingescreen.sharding import Shard
from hingescreen.states.analysis import Preferences, analyse
from hingescreen.states.annotation import identities, telling_ligands, with_sifts
from hingescreen.states.reference_columns import IS_ORIGINAL, lay_out, members_of
from hingescreen.states.state_rows import Findings
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame, write_frame

_COLUMNS = ("entry", "chain_id", "model", "protein_name", "uniprot", "ligands")


class Sources(NamedTuple):
    """The files that the states of a shard are found from."""

    catalogue: Path
    arrays: Sequence[Path]
    conformers: Path
    sifts: Path | None


def write_states(
    sources: Sources, shard: Shard, parts: Mapping[str, Path], settings: Settings
) -> None:
    """``parts`` has a path for each table of ``PROTEIN_TABLES``. Chains go by number in them."""
    catalogue = Catalogue(sources.catalogue, sources.arrays)
    conformers = read_frame(sources.conformers).rename({"chain": "number"})
    chains = members_of(sources.catalogue, shard, *_COLUMNS).filter(IS_ORIGINAL)
    chains = chains.join(conformers, on="number", how="left", maintain_order="left")
    chains = with_sifts(chains, sources.sifts)

    # Chains that are all rigidly equal are one state, and need no second look.
    varied = chains.filter(pl.col("representative").n_unique().over("protein") > 1)
    numbers, leaders = varied["number"].to_numpy(), varied["representative"].to_numpy()
    compared: Flags = varied["compared"].to_numpy()
    models: Integers = varied.select(pl.struct("entry", "model").rank("dense"))[:, 0].to_numpy()
    findings, rules = Findings(catalogue, varied), Rules.of(settings)
    for laid in lay_out(catalogue, varied):
        rows = laid.rows
        preferences = Preferences(np.searchsorted(numbers[rows], leaders[rows]), compared[rows])
        findings.add(laid, analyse(laid.conformations, rules, preferences), models[rows])

    frames = findings.frames()
    chains = chains.join(frames["conformers"], on="number", how="left").with_columns(
        pl.col("state").fill_null(1), pl.col("angle").fill_null(0.0).fill_nan(None)
    )
    frames["conformers"] = chains.select(
        "protein", "state", "angle", "representative", "rmsd", chain="number"
    )
    frames["states"] = _states(chains, frames["states"])
    firsts = frames["states"].filter(state=1).select("protein", "representative")
    frames["proteins"] = (
        identities(chains)
        .join(firsts, on="protein")
        .join(frames["proteins"], on="protein", how="left")
        .with_columns(pl.col("reference").fill_null(pl.col("representative")))
        .drop("representative")
    )
    for name, path in parts.items():
        order = [key for key in ("protein", "state", "chain") if key in frames[name].columns]
        write_frame(path, frames[name].sort(order, maintain_order=True))


def _states(chains: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    state = ["protein", "state"]
    states = chains.group_by(state).agg(
        n_chains=pl.len(),
        least_angle=pl.col("angle").min(),
        greatest_angle=pl.col("angle").max(),
        leader=pl.col("representative").first(),
    )
    return (
        states.join(found, on=state, how="left")
        .with_columns(
            pl.col("representative").fill_null(pl.col("leader")),
            pl.col("continuum").fill_null(value=False),
        )
        .drop("leader")
        .join(chains.select("angle", representative="number"), on="representative")
        .join(telling_ligands(chains), on=state, how="left")
    )
