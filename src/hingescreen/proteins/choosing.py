"""Gathering each protein's chains into conformers, and choosing those to compare pair by pair.

The choice goes by the states under the default hinge settings, never the run's own, so that
changing those does not change which pairs are compared.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Integers
from hingescreen.geometry.ensemble.analysis import Analysis, Preferences, analyse, hidden_bend
from hingescreen.geometry.ensemble.spread import spread_out, survey
from hingescreen.geometry.motion.records import Rules
from hingescreen.proteins.columns import lay_out
from hingescreen.proteins.conformers import gather_conformers
from hingescreen.proteins.members import HAS_COMPANY, IS_ORIGINAL, members_of
from hingescreen.settings import Settings
from hingescreen.sharding import Shard
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import write_frame


def choose_conformers(
    catalogue_file: Path, arrays: Sequence[Path], shard: Shard, out: Path, settings: Settings
) -> None:
    """Write a row a chain, with its number as ``chain``, its ``representative`` and ``rmsd``.

    ``compared`` marks the chains that are paired with others. ``leads_state`` marks those of them
    that a search by shape starts from: one a state.
    """
    catalogue = Catalogue(catalogue_file, arrays)
    everyone = members_of(catalogue_file, shard, "resolution")
    chains = everyone.filter(HAS_COMPANY)
    numbers, lengths = chains["number"].to_numpy(), chains["length"].to_numpy().astype(np.int64)
    resolutions = chains["resolution"].fill_null(np.inf).to_numpy()
    representatives, rmsds = numbers.copy(), np.zeros(len(chains))
    compared, leads_state = np.zeros((2, len(chains)), bool)
    rules = Rules(rigid_rmsd=float(settings["rigid_rmsd"]))
    most, by_shape = settings["max_conformers"] or len(everyone), settings["match"] == "shape"

    for rows, conformations, _ in lay_out(catalogue, chains):
        profiles, order = surveyed = survey(conformations)
        order = order[np.lexsort((resolutions[rows][order], -lengths[rows][order]))]
        leaders, rmsds[rows] = gather_conformers(
            conformations, profiles, lengths[rows], order, rules.rigid_rmsd
        )
        if 1 < len(np.unique(leaders)) < len(leaders):
            # A slight motion may show only between the outermost chains of two conformers.
            apart = hidden_bend(conformations, surveyed, leaders, rules)
            leaders[apart], rmsds[rows][apart] = apart, 0.0
        representatives[rows] = numbers[rows][leaders]
        chosen = starts = np.unique(leaders)
        if len(chosen) > (1 if by_shape else most):
            analysis = analyse(
                conformations, rules, Preferences(leaders, np.ones(len(order), bool))
            )
            chosen = _choose(analysis, leaders, most) if len(chosen) > most else chosen
            starts = np.intersect1d([state.representative for state in analysis.states], chosen)
        compared[rows][chosen], leads_state[rows][starts] = True, True

    found = {"representative": representatives, "rmsd": rmsds}
    flags = {"compared": compared, "leads_state": leads_state}
    frame = everyone.join(pl.DataFrame({"original": numbers} | found | flags), "original", "left")
    write_frame(
        out,
        frame.select(
            pl.col("number").alias("chain"),
            pl.col("representative").fill_null(pl.col("original")),
            pl.col("rmsd").fill_null(0.0),
            pl.col(*flags).fill_null(value=True) & IS_ORIGINAL,
        ).sort("chain"),
    )


def _choose(analysis: Analysis, leaders: Integers, most: int) -> Integers:
    """The states' representatives and the extremes, and then conformers far from all those."""
    typical = [state.representative for state in analysis.states]
    extremes = leaders[analysis.extremes].tolist()
    # If there are more states than places, the widest motion still gets its pair.
    first = typical if len(typical) <= most else extremes[:2]
    chosen = list(dict.fromkeys([*first, *extremes[:2], *typical, *extremes]))[:most]
    profiles, order = analysis.survey
    rows = order[leaders[order] == order]
    return spread_out(profiles, rows, chosen, most, 0.0).centres
