"""Gathering the chains of one protein that are rigidly equal."""

import math

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.ensemble.conformations import Conformations
from hingescreen.geometry.ensemble.spread import Profiles
from hingescreen.geometry.superposition import N_MOMENTS, add_point, fit_moments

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
