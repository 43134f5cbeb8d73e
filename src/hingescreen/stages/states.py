"""The rule ``states``: the domains, hinges and states of one shard of the proteins."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Integers
from hingescreen.motion.magnification import apply_scales, remove_magnification
from hingescreen.motion.profiles import farthest_rows, survey
from hingescreen.motion.records import Rules
from hingescreen.settings import Settings
from hingescreen.sharding import Shard
from hingescreen.states.analysis import analyse
from hingescreen.states.annotation import identities, with_sifts
from hingescreen.states.conformers import Conformers, gather_conformers
from hingescreen.states.context import state_context, with_crystal_forms, with_partners
from hingescreen.states.reference_columns import IS_LONGEST_PIECE, ProteinLoader, members_of
from hingescreen.states.state_rows import StateRows
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame, write_frame

_COLUMNS = (
    *("entry", "chain_id", "model", "protein_name", "uniprot"),
    *("ligands", "partners", "space_group", "cell"),
)


class StateSources(NamedTuple):
    """The files that the states of a shard are found from."""

    catalogue: Path
    arrays: Sequence[Path]
    conformers: Path
    sifts: Path | None


def write_states(
    sources: StateSources, shard: Shard, parts: Mapping[str, Path], settings: Settings
) -> None:
    """``parts`` has a path for each table of ``PROTEIN_TABLES``. Chains go by number in them."""
    catalogue = Catalogue(sources.catalogue, sources.arrays)
    conformers = read_frame(sources.conformers).rename({"chain": "number"})
    chains = members_of(sources.catalogue, shard, *_COLUMNS).filter(IS_LONGEST_PIECE)
    chains = chains.join(conformers, on="number", how="left", maintain_order="left")
    chains = with_crystal_forms(with_partners(with_sifts(chains, sources.sifts), sources.catalogue))

    # A protein with one conformer has one state, and needs no analysis.
    varied = chains.filter(pl.col("representative").n_unique().over("protein") > 1)
    numbers, representatives, rmsds, compared, scales = (
        varied[name].to_numpy()
        for name in ("number", "representative", "rmsd", "compared", "scale")
    )
    found, rules = StateRows(catalogue, varied), Rules.of(settings)
    for protein in ProteinLoader(catalogue, varied):
        rows, conformations, _ = protein
        apply_scales(conformations, scales[rows])
        leaders = np.searchsorted(numbers[rows], representatives[rows])
        gathered = Conformers(leaders, rmsds[rows], compared[rows])
        found.add(
            protein,
            analyse(conformations, survey(conformations), gathered, rules, settings["n_states"]),
        )

    frames = found.frames()
    chains = (
        chains.drop("matching")
        .join(frames["conformers"], on="number", how="left")
        .with_columns(
            pl.col("state", "substate").fill_null(1),
            pl.col("angle").fill_null(0.0).fill_nan(None),
            pl.col("scale").replace(1.0, None),
        )
    )
    frames["conformers"] = chains.select(
        *("protein", "state", "substate", "angle", "representative", "rmsd"),
        *("pc1", "pc2", "scale", "crystal_form"),
        chain="number",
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
    naming = frames["proteins"]["protein"].to_numpy()
    frames["proteins"] = frames["proteins"].with_columns(sequence=_sequences(catalogue, naming))
    for name, path in parts.items():
        order = [key for key in ("protein", "state", "chain") if key in frames[name].columns]
        write_frame(path, frames[name].sort(order, maintain_order=True))


def _sequences(catalogue: Catalogue, numbers: Integers) -> pl.Series:
    sequences = []
    for some in np.array_split(numbers, 1 + len(numbers) // 2000) if len(numbers) else ():
        offsets, residues = catalogue.gather(some, coded=False).sequences
        text = residues.tobytes().decode().upper()
        sequences += [text[start:stop] for start, stop in pairwise(offsets.tolist())]
    return pl.Series(sequences, dtype=pl.String)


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
        .join(state_context(chains), on=state, how="left")
    )


def compile_states() -> None:
    """Compile the kernels of ``conformers`` and ``states``, but not those of the fits."""
    conformations = np.random.default_rng(0).normal(0, 3, (4, 30, 3)).astype(np.float32)
    conformations[0, 15] = np.nan
    remove_magnification(conformations)
    surveyed, rows = survey(conformations), np.arange(4)
    gather_conformers(conformations, surveyed.profiles, np.full(4, 30), surveyed.order, 0.5)
    farthest_rows(surveyed.profiles, rows, [0], 2)
    conformers = Conformers(rows, np.zeros(4), rows == 0)
    analyse(conformations, surveyed, conformers, Rules())
