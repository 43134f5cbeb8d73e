"""Gathering a protein's chains into conformers, and choosing those that are compared as pairs.

A conformer is a group of chains within ``rigid_rmsd`` of one representative, found by greedy
(leader) clustering. Nothing here depends on the hinge settings, so changing those does not change
which pairs are compared.
"""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.geometry.superposition import N_MOMENTS, add_point, fit_moments
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.conformations import Conformations, copy_row, even_sample
from hingescreen.motion.ensemble_domains import call_pair
from hingescreen.motion.profiles import Profiles, Survey, farthest_rows, most_typical
from hingescreen.motion.records import Rules
from hingescreen.states.distance import domain_frames, euclidean_distances, fit_metric
from hingescreen.states.tree import linkage_matrix

MAX_COMPARED = 12
"""The default of ``max_conformers``, and the most conformers whose pairs give a protein's
domains."""

_MIN_COVERAGE = 0.95
"""A representative must have this share of a member's residues, or it could hide a motion."""
_TRIED = 32
"""A chain is tried against this many of the first representatives and of the latest, so that the
cost is linear. At worst one conformer is listed as two."""
_FITTED = 4
"""Of those, only the nearest by profile are superposed."""
_PROFILE_LIMIT = 2.0
"""Chains are not superposed if the mean squared difference of their profiles exceeds this times
``rigid_rmsd`` squared. That difference is usually about two thirds of the squared RMSD."""
_CLUSTERED = 200
_OUTERMOST = 6
"""A slight hinge is sought among this many of the most distant chains."""


class Conformers(NamedTuple):
    """A value for each conformation of one protein."""

    leaders: Integers
    """The row that represents its conformer."""
    rmsds: Floats
    """Its RMSD from that row, in Å."""
    compared: Flags
    """Whether it is one of those that are compared pair by pair."""


def find_conformers(
    conformations: Conformations,
    surveyed: Survey,
    lengths: Integers,
    resolutions: Floats,
    rigid_rmsd: float,
    max_compared: int,
) -> Conformers:
    """Longer chains represent shorter ones, and then those of better resolution.

    ``lengths`` counts each chain's residues, including those that have no column.
    """
    order = surveyed.order
    order = order[np.lexsort((resolutions[order], -lengths[order]))]
    leaders, rmsds = gather_conformers(conformations, surveyed.profiles, lengths, order, rigid_rmsd)
    if 1 < len(np.unique(leaders)) < len(surveyed.distinct):
        for row in hidden_hinge(conformations, surveyed, leaders, Rules(rigid_rmsd=rigid_rmsd)):
            if surveyed.originals[leaders[row]] != row:
                copies = surveyed.originals == row
                leaders[copies], rmsds[copies] = row, 0.0
    compared = leaders == np.arange(len(leaders))
    if compared.sum() > max_compared:
        rows = surveyed.order[compared[surveyed.order]]
        compared[:] = False
        compared[_choose(conformations, surveyed.profiles, rows, max_compared)] = True
    return Conformers(leaders, rmsds, compared)


def hidden_hinge(
    conformations: Conformations, surveyed: Survey, leaders: Integers, rules: Rules
) -> list[int]:
    """Two chains that show a hinge although their conformers' representatives do not, or none.

    ``find_conformers`` makes each a representative, so that clustering does not hide the hinge.
    """
    distinct = surveyed.distinct
    typical = most_typical(surveyed.profiles, distinct)
    outermost = farthest_rows(
        surveyed.profiles, distinct, [typical], _OUTERMOST, rules.rigid_rmsd / 2
    )
    pairs = [(typical, row) for row in outermost[1:]]
    pairs += [(outermost[1], row) for row in outermost[2:3]]
    for a, b in pairs:
        if call_pair(conformations, a, b, rules):
            first, second = leaders[[a, b]].tolist()
            is_shown = (a, b) == (first, second) or call_pair(conformations, first, second, rules)
            return [] if is_shown else [a, b]
    return []


def _choose(
    conformations: Conformations, profiles: Profiles, rows: Integers, count: int
) -> list[int]:
    """The two extremes, the centres of the main clusters, and then those farthest from all these.

    So the widest motion has its pair, and each state has a typical chain among them.
    """
    from scipy.cluster.hierarchy import fcluster

    typical = most_typical(profiles, rows)
    farthest = farthest_rows(profiles, rows, [typical], 2)[-1]
    extremes = farthest_rows(profiles, rows, [farthest], 2)
    sample = np.array(list(dict.fromkeys([*even_sample(rows, _CLUSTERED).tolist(), *extremes])))
    points = conformations[sample]
    metric = fit_metric(points, domain_frames(points, np.zeros(points.shape[1], np.int64)).local)
    features = metric.features(metric.superpose(points))
    tree = linkage_matrix(euclidean_distances(features, features))
    clusters = fcluster(tree, max(count - 2 - count // 3, 1), "maxclust")
    centres = [
        most_typical(profiles, sample[clusters == c]) for c in dict.fromkeys(clusters.tolist())
    ]
    return farthest_rows(profiles, rows, list(dict.fromkeys([*extremes, *centres]))[:count], count)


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
    """
    m, limit = len(order), _PROFILE_LIMIT * profiles.shape[1] * rigid_rmsd**2
    representatives, rmsds = np.empty(m, np.int64), np.zeros(m)
    leaders, count, changes = np.empty(m, np.int64), 0, np.empty(2 * _TRIED)
    for chain in order:
        tried = min(count, 2 * _TRIED)
        for slot in range(tried):
            leader = leaders[slot if slot < _TRIED else count - tried + slot]
            changes[slot] = _profile_change(profiles, leader, chain, limit)
        representatives[chain] = chain
        for _ in range(min(_FITTED, tried)):
            slot = 0
            for other in range(tried):
                slot = other if changes[other] < changes[slot] else slot
            if changes[slot] > limit:
                break
            leader = leaders[slot if slot < _TRIED else count - tried + slot]
            rmsd = _rmsd(conformations, leader, chain, _MIN_COVERAGE * lengths[chain])
            if rmsd < rigid_rmsd:
                representatives[chain], rmsds[chain] = leader, rmsd
                break
            changes[slot] = np.inf
        if representatives[chain] == chain:
            leaders[count], count = chain, count + 1
    return representatives, rmsds


@inline
def _profile_change(profiles: Profiles, leader: int, chain: int, limit: float) -> float:
    """The sum of squared differences of two profiles, or something over ``limit``."""
    total = 0.0
    for i in range(profiles.shape[1]):
        square = (profiles[leader, i] - profiles[chain, i]) ** 2
        total += 0.0 if math.isnan(square) else square
        if total > limit:
            break
    return total


@kernel
def _rmsd(conformations: Conformations, leader: int, chain: int, min_shared: float) -> float:
    """Infinite if they share too few residues."""
    a, b = np.empty(conformations.shape[1:]), np.empty(conformations.shape[1:])
    copy_row(conformations, leader, a)
    copy_row(conformations, chain, b)
    moments, n = np.zeros(N_MOMENTS), 0
    for i in range(len(a)):
        if not math.isnan(a[i, 0] + b[i, 0]):
            add_point(moments, a, b, i, 1.0)
            n += 1
    if n < min_shared:
        return np.inf
    return math.sqrt(fit_moments(moments, float(n), np.empty((3, 3)), np.empty(3)) / n)
