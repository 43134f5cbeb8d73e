"""A cheap measure of how unlike two conformations are, and a few that are well spread by it.

A conformation's *profile* is the distance from each residue to one other, so it needs no
superposition, and a floppy end spoils only its own share of it.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.jit.compiler import kernel
from hingescreen.motion.conformations import Conformations, observed, thinned

Profiles: TypeAlias = NDArray[np.float32]
"""Shape (m, n), in Å. NaN where either residue is a hole."""

_GOLDEN = (math.sqrt(5) - 1) / 2
_SATURATION = 9.0
"""In Å². No distance counts for more, so many residues that move beat a few that move far."""
_FOR_A_MEDIAN = 65
_A_HOLE = 2.0
"""In Å²: what a missing residue counts against a conformation that is to stand for others."""


class Survey(NamedTuple):
    profiles: Profiles
    order: Integers
    """All rows, the most complete first, in an order that follows from their shapes alone."""


class Spread(NamedTuple):
    centres: Integers
    """Rows, each the farthest from those before it."""
    cells: Integers
    """For each row that was offered, the place in ``centres`` of the nearest."""
    nearest_first: Integers
    """Those rows by their distance from the first centre."""


def survey(conformations: Conformations) -> Survey:
    n = conformations.shape[1]
    # Steps of the golden ratio cover all separations evenly, in every part of the chain.
    partners = (np.arange(n) + 1 + (np.arange(n) * _GOLDEN % 1 * (n - 1)).astype(np.int64)) % n
    profiles, totals = _measure(conformations, partners)
    return Survey(profiles, np.lexsort((totals, -observed(conformations).sum(axis=1))))


def oddness(profiles: Profiles, rows: Integers) -> Floats:
    """How badly each of ``rows`` would stand for them all: by its holes, and against the median."""
    ranked = np.sort(profiles[thinned(rows, _FOR_A_MEDIAN)], axis=0)  # NaN goes last.
    counts = (~np.isnan(ranked)).sum(axis=0)
    median = ranked[np.maximum(counts - 1, 0) // 2, np.arange(len(counts))]
    return _unlikeness(profiles, rows, median, np.ones(len(median)), _A_HOLE)


def spread_out(
    profiles: Profiles, rows: Integers, first: list[int], most: int, least: float
) -> Spread:
    """After ``first``, take the farthest of ``rows`` until there are ``most``, or all are near.

    ``least`` is in Å, as the root mean square change of a profile.
    """
    base = profiles[first[0]]
    # What differs in nearly every conformation is a floppy part, and must not hide a rare motion.
    usual = np.nan_to_num((profiles[thinned(rows, _FOR_A_MEDIAN)] - base) ** 2)
    weights = 1 / (1 + np.minimum(usual, _SATURATION).mean(axis=0, dtype=np.float64) / 2)
    centres, cells, nearest = [*first], np.zeros(len(rows), np.int64), np.full(len(rows), np.inf)
    for cell, row in enumerate(centres):
        # With holes, a fragment would seem near to conformations that differ in what it lacks.
        centre = np.where(np.isnan(profiles[row]), base, profiles[row])
        unlike = _unlikeness(profiles, rows, centre, weights, 0.0)
        if cell == 0:
            nearest_first = rows[np.argsort(unlike, kind="stable")]
        cells[unlike < nearest] = cell
        nearest = np.minimum(nearest, unlike)
        if cell + 1 == len(centres) < most and nearest.max() > least**2:
            centres.append(int(rows[nearest.argmax()]))
    return Spread(np.array(centres), cells, nearest_first)


@kernel
def _measure(conformations: Conformations, partners: Integers) -> tuple[Profiles, Floats]:
    profiles = np.empty((len(conformations), len(partners)), np.float32)
    totals = np.zeros(len(conformations))
    for row in range(len(conformations)):
        points = conformations[row]
        for i in range(len(partners)):
            square = 0.0
            for axis in range(3):
                square += (points[i, axis] - points[partners[i], axis]) ** 2
            profiles[row, i] = math.sqrt(square)
            if not math.isnan(square):
                totals[row] += profiles[row, i]
    return profiles, totals


@kernel
def _unlikeness(
    profiles: Profiles, rows: Integers, centre: Profiles, weights: Floats, hole: float
) -> Floats:
    """In Å². ``hole`` is what a distance counts that either lacks."""
    means = np.zeros(len(rows))
    for place in range(len(rows)):
        own, total = profiles[rows[place]], 0.0
        for i in range(len(centre)):
            square = (own[i] - centre[i]) ** 2
            total += hole if math.isnan(square) else weights[i] * min(square, _SATURATION)
        means[place] = total / len(centre)
    return means
