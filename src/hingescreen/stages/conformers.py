"""Gathering each protein's chains into conformers, and choosing those to compare pair by pair.

The choice goes by the states under the default hinge settings, never the run's own, so that
changing those does not change which pairs are compared.

Gathering the chains of one protein that are rigidly equal.
"""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.superposition import N_MOMENTS, add_point, fit_moments
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.conformations import Conformations
from hingescreen.motion.records import Rules
from hingescreen.motion.sampling import Profiles, spread_out, survey
from hingescreen.settings import Settings
from hingescreen.sharding import Shard
from hingescreen.states.analysis import Analysis, Preferences, analyse, hidden_bend
from hingescreen.states.reference_columns import HAS_COMPANY, IS_ORIGINAL, lay_out, members_of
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


_COVERED = 0.95
"""A representative must have this share of a member's residues, or it could hide a motion."""
_TRIED = 32
"""A chain is tried against so many of the first representatives and of the latest, so the cost is
linear. At worst one conformer is listed as two."""
_FITTED = 4
"""Of those, only the nearest by profile are superposed."""
_FAR = 2.0
"""Profiles differ by about two thirds of the squared RMSD, and hardly ever by this many times."""


@kernel
def gather_conformers(
    conformations: Conformations,
    profiles: Profiles,
    lengths: Integers,
    order: Integers,
    rigid_rmsd: float,
) -> tuple[Integers, Floats]:
    """Each chain's representative, and its RMSD from it.

    Chains are taken in ``order``, and join a representative that is close enough or become one.
    ``lengths`` counts their residues, with those that lie on no column.
    """
    m, limit = len(order), _FAR * profiles.shape[1] * rigid_rmsd**2
    representatives, rmsds = np.empty(m, np.int64), np.zeros(m)
    leaders, count, unlike = np.empty(m, np.int64), 0, np.empty(2 * _TRIED)
    for chain in order:
        tried = min(count, 2 * _TRIED)
        for slot in range(tried):
            leader = leaders[slot if slot < _TRIED else count - tried + slot]
            unlike[slot] = _change(profiles, leader, chain, limit)
        representatives[chain] = chain
        for _ in range(min(_FITTED, tried)):
            slot = 0
            for other in range(tried):
                slot = other if unlike[other] < unlike[slot] else slot
            if unlike[slot] > limit:
                break
            leader = leaders[slot if slot < _TRIED else count - tried + slot]
            rmsd = _rmsd(conformations, leader, chain, _COVERED * lengths[chain])
            if rmsd < rigid_rmsd:
                representatives[chain], rmsds[chain] = leader, rmsd
                break
            unlike[slot] = np.inf
        if representatives[chain] == chain:
            leaders[count], count = chain, count + 1
    return representatives, rmsds


@inline
def _change(profiles: Profiles, leader: int, chain: int, limit: float) -> float:
    """The sum of squared differences of two profiles, or something over ``limit``."""
    total = 0.0
    for i in range(profiles.shape[1]):
        square = (profiles[leader, i] - profiles[chain, i]) ** 2
        total += 0.0 if math.isnan(square) else square
        if total > limit:
            break
    return total


@kernel
def _rmsd(conformations: Conformations, leader: int, chain: int, fewest: float) -> float:
    """Infinite if they share too few residues."""
    a, b = np.empty(conformations.shape[1:]), np.empty(conformations.shape[1:])
    moments, n = np.zeros(N_MOMENTS), 0
    for i in range(len(a)):
        for axis in range(3):
            a[i, axis], b[i, axis] = conformations[leader, i, axis], conformations[chain, i, axis]
        if not math.isnan(a[i, 0] + b[i, 0]):
            add_point(moments, a, b, i, 1.0)
            n += 1
    if n < fewest:
        return np.inf
    return math.sqrt(fit_moments(moments, float(n), np.empty((3, 3)), np.empty(3)) / n)
