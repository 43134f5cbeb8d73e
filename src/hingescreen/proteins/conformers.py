"""Gathering the chains of one protein that are rigidly equal."""

import math

import numpy as np

from hingescreen.compiling import kernel
from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.superposition import N_MOMENTS, add_point, fit_moments
from hingescreen.sequence.alignment import align
from hingescreen.sequence.batch import Chains, Letters

_COVERED = 0.95
"""A representative must have this share of a member's residues, or it could hide a motion."""
_PROBES = 24


@kernel
def gather_conformers(
    chains: Chains, sequences: Integers, bounds: Integers, rigid_rmsd: float
) -> tuple[Integers, Floats]:
    """Each chain's representative, and its RMSD from it.

    Protein p has the chains ``bounds[p]`` to ``bounds[p + 1]``, the best first. A chain joins the
    first representative that is close enough, or becomes one. ``sequences`` numbers the distinct
    sequences, and chains that share one follow each other.
    """
    representatives, rmsds = np.arange(len(sequences)), np.zeros(len(sequences))
    for protein in range(len(bounds) - 1):
        first, last = bounds[protein], bounds[protein + 1]
        centre = _letters(chains, first)
        # Chains are matched through the centre, so each sequence is aligned only once.
        leaders, count = np.empty(last - first, np.int64), 0
        columns = np.empty((last - first, len(centre)), np.int16)
        for chain in range(first, last):
            if chain == first or sequences[chain] != sequences[chain - 1]:
                own = _columns(centre, _letters(chains, chain))
            length = chains.offsets[chain + 1] - chains.offsets[chain]
            a, b = np.empty((length, 3)), np.empty((length, 3))
            for slot in range(count):
                twin = sequences[leaders[slot]] == sequences[chain]
                n = _shared_points(chains, leaders[slot], columns[slot], chain, own, twin, a, b)
                rmsd = (
                    _rmsd_if_under(a[:n], b[:n], rigid_rmsd) if n >= _COVERED * length else np.inf
                )
                if rmsd < rigid_rmsd:
                    representatives[chain], rmsds[chain] = leaders[slot], rmsd
                    break
            else:
                for column in range(len(own)):
                    columns[count, column] = own[column]
                leaders[count], count = chain, count + 1
    return representatives, rmsds


@kernel
def _letters(chains: Chains, chain: int) -> Letters:
    return chains.letters[chains.offsets[chain] : chains.offsets[chain + 1]]


@kernel
def _columns(centre: Letters, letters: Letters) -> Integers:
    """The residue matched to each of the centre's, or -1."""
    columns, blocks = np.full(len(centre), -1), align(centre, letters)
    for block in range(len(blocks)):
        for i in range(blocks[block, 2]):
            columns[blocks[block, 0] + i] = blocks[block, 1] + i
    return columns


@kernel
def _shared_points(
    chains: Chains,
    leader: int,
    leader_columns: Integers,
    chain: int,
    columns: Integers,
    twins: bool,
    a: Coordinates,
    b: Coordinates,
) -> int:
    n, start_a, start_b = 0, chains.offsets[leader], chains.offsets[chain]
    for column in range(len(a) if twins else len(columns)):
        i, j = (column, column) if twins else (np.int64(leader_columns[column]), columns[column])
        if i >= 0 and j >= 0:
            for axis in range(3):
                a[n, axis] = chains.coordinates[np.uint64(start_a + i), axis]
                b[n, axis] = chains.coordinates[np.uint64(start_b + j), axis]
            n += 1
    return n


@kernel
def _rmsd_if_under(a: Coordinates, b: Coordinates, limit: float) -> float:
    """The RMSD, or infinity if a few distances already show that it is over ``limit``.

    Two residues whose distance changes by d cost at least d² / 2 in any superposition.
    """
    n, bound = len(a), 0.0
    for i in range(0, n // 2, max(n // (2 * _PROBES), 1)):
        square_a = square_b = 0.0
        for axis in range(3):
            square_a += (a[i, axis] - a[i + n // 2, axis]) ** 2
            square_b += (b[i, axis] - b[i + n // 2, axis]) ** 2
        bound += (math.sqrt(square_a) - math.sqrt(square_b)) ** 2 / 2
    if bound > n * limit**2:
        return np.inf
    moments = np.zeros(N_MOMENTS)
    for i in range(n):
        add_point(moments, a, b, i, 1.0)
    return math.sqrt(fit_moments(moments, float(n), np.empty((3, 3)), np.empty(3)) / n)
