"""The rule ``conformers``: align each protein's chains, and gather them into conformers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.motion.magnification import remove_magnification
from hingescreen.motion.profiles import survey
from hingescreen.motion.records import Rules
from hingescreen.settings import Settings
from hingescreen.sharding import Shard
from hingescreen.states.analysis import analyse
from hingescreen.states.conformers import find_conformers
from hingescreen.states.reference_columns import IS_LONGEST_PIECE, ProteinLoader, members_of
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import write_frame


def choose_conformers(
    catalogue_file: Path, arrays: Sequence[Path], shard: Shard, out: Path, settings: Settings
) -> None:
    """Write a row for each chain: its number as ``chain``, its ``representative`` and ``rmsd``.

    ``scale`` is its uniform magnification. ``anchor`` is the chain that it was aligned to, and
    ``matching`` that alignment, which the rule ``states`` reuses.

    ``compared`` marks the chains that are paired with others. ``leads_state`` marks those of them
    that a search by shape starts from, one for each state under the default hinge settings.
    """
    everyone = members_of(catalogue_file, shard, "resolution")
    chains = everyone.filter(IS_LONGEST_PIECE & (IS_LONGEST_PIECE.sum().over("protein") > 1))
    numbers, lengths = chains["number"].to_numpy(), chains["length"].to_numpy().astype(np.int64)
    resolutions = chains["resolution"].fill_null(np.inf).to_numpy()
    representatives, rmsds, scales = numbers.copy(), np.zeros(len(chains)), np.ones(len(chains))
    compared, leads_state = np.zeros((2, len(chains)), bool)
    rules = Rules(rigid_rmsd=float(settings["rigid_rmsd"]))
    most = settings["max_conformers"] or len(everyone)

    proteins = ProteinLoader(Catalogue(catalogue_file, arrays), chains)
    for rows, conformations, _ in proteins:
        scales[rows] = remove_magnification(conformations)
        surveyed = survey(conformations)
        conformers = find_conformers(
            conformations, surveyed, lengths[rows], resolutions[rows], rules.rigid_rmsd, most
        )
        representatives[rows], rmsds[rows] = numbers[rows][conformers.leaders], conformers.rmsds
        compared[rows] = leads_state[rows] = conformers.compared
        if settings["match"] == "shape" and conformers.compared.sum() > 1:
            states = analyse(conformations, surveyed, conformers, rules).states
            typical = [state.representative for state in states]
            leads_state[rows] &= np.isin(np.arange(len(conformations)), typical)

    found = {
        "longest_piece": numbers,
        "representative": representatives,
        "rmsd": rmsds,
        "scale": scales,
    }
    flags = {"compared": compared, "leads_state": leads_state}
    frame = everyone.join(
        pl.DataFrame(found | flags | proteins.alignment_columns()), "longest_piece", "left"
    )
    write_frame(
        out,
        frame.select(
            pl.col("number").alias("chain"),
            pl.col("representative").fill_null(pl.col("longest_piece")),
            pl.col("rmsd").fill_null(0.0),
            pl.col(*flags).fill_null(value=True) & IS_LONGEST_PIECE,
            *("scale", "anchor", "matching"),
        ).sort("chain"),
    )
