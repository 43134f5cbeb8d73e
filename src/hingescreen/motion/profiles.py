"""Distance profiles: a cheap comparison of conformations that needs no superposition.

A conformation's profile holds the distance from each residue to one other residue. It is a sample
of its distance matrix, so a floppy end spoils only its own share of it. Profiles put conformations
in an order that does not depend on their names, and find copies, typical ones and extreme ones.
"""

import math
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.sampling import farthest_points
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.conformations import Conformations, even_sample

Profiles: TypeAlias = NDArray[np.float32]
"""Shape (m, n), in Å. NaN where either residue is missing."""

_SATURATION = 9.0
"""In Å². No distance counts for more, so many residues that move outweigh a few that move far."""
_MISSING = 2.0
"""In Å². What a missing residue counts against a conformation that is to represent others."""
_MEDIAN_SAMPLE = 65
_ROUNDING = 0.005
"""In Å. Coordinates are written to 0.001 Å, so the distances of two copies differ by less."""
_COPY_WINDOW = 64
"""How far back in ``Survey.order`` a copy is sought. It is nearly always the previous row."""


class Survey(NamedTuple):
    """What ``survey`` learns of m conformations."""

    profiles: Profiles
    order: Integers
    """All rows, the most complete first, in an order that follows from their shapes alone."""
    originals: Integers
    """For each row, the first row that has the same coordinates in any frame. Mostly itself."""

    @property
    def distinct(self) -> Integers:
        """``order`` without the copies."""
        return np.asarray(self.order[self.originals[self.order] == self.order])


def survey(conformations: Conformations) -> Survey:
    profiles, totals, counts = _measure(conformations, profile_partners(conformations.shape[1]))
    order = np.lexsort((totals, -counts))
    return Survey(profiles, order, _find_copies(profiles, order))


@lru_cache(1024)
def profile_partners(n: int) -> Integers:
    """The other end of each residue's distance. Golden-ratio steps cover all separations evenly."""
    residues = np.arange(n)
    steps = (residues * (math.sqrt(5) - 1) / 2 % 1 * (n - 1)).astype(np.int64)
    return np.asarray((residues + 1 + steps) % n)


def profiles_on(conformations: Conformations, columns: Integers) -> Profiles:
    """The profiles that the conformations would have if they had only these columns."""
    return _measure(conformations.take(columns, axis=1), profile_partners(len(columns)))[0]


def most_typical(profiles: Profiles, rows: Integers) -> int:
    """The one of ``rows`` that is nearest to their median, and lacks the fewest residues."""
    if len(rows) <= 2:
        return int(rows[0])
    ranked = np.sort(profiles[even_sample(rows, _MEDIAN_SAMPLE)], axis=0)  # NaN goes last.
    counts = (~np.isnan(ranked)).sum(axis=0)
    median = ranked[np.maximum(counts - 1, 0) // 2, np.arange(len(counts))]
    return int(rows[_distances(profiles, rows, median, np.ones(len(median)), _MISSING).argmin()])


def farthest_rows(
    profiles: Profiles, rows: Integers, first: list[int], count: int, min_distance: float = 0.0
) -> list[int]:
    """Extend ``first`` to ``count`` of ``rows`` by farthest-point sampling. Distances are in Å."""
    base = profiles[first[0]]
    # What differs in nearly every conformation is a floppy part, and must not hide a rare motion.
    usual = np.fmax((profiles[even_sample(rows, _MEDIAN_SAMPLE)] - base) ** 2, 0)
    weights = 1 / (1 + np.minimum(usual, _SATURATION).mean(axis=0, dtype=np.float64) / 2)

    def distances(place: int, others: Integers) -> Floats:
        # Unfilled, a fragment would seem near to conformations that differ in what it lacks.
        profile = profiles[rows[place]]
        filled = np.where(np.isnan(profile), base, profile)
        return _distances(profiles, rows[others], filled, weights, 0.0)

    places = [int((rows == row).argmax()) for row in first]
    return list(rows[farthest_points(distances, len(rows), places, count, min_distance)].tolist())


def bridging_rows(
    profiles: Profiles, rows: Integers, outliers: Integers, sample: Integers
) -> Integers:
    """For each outlier, another of ``rows`` that lies about halfway from it to the sample."""
    weights, bridges = np.ones(profiles.shape[1]), outliers.copy()
    others = rows[~np.isin(rows, np.r_[outliers, sample])]
    for index, profile in enumerate(profiles[outliers] if len(others) else ()):
        nearest = sample[_distances(profiles, sample, profile, weights, _MISSING).argmin()]
        halfway = (profile + profiles[nearest]) / 2
        bridges[index] = others[_distances(profiles, others, halfway, weights, _MISSING).argmin()]
    return bridges


@kernel
def _measure(conformations: Conformations, partners: Integers) -> tuple[Profiles, Floats, Integers]:
    """The profiles, the sum of each, and each conformation's number of residues."""
    profiles = np.empty((len(conformations), len(partners)), np.float32)
    totals, counts = np.zeros(len(conformations)), np.zeros(len(conformations), np.int64)
    for row in range(len(conformations)):
        points = conformations[row]
        for i in range(len(partners)):
            square = 0.0
            for axis in range(3):
                square += (points[i, axis] - points[partners[i], axis]) ** 2
            profiles[row, i] = math.sqrt(square)
            counts[row] += not math.isnan(points[i, 0])
            if not math.isnan(square):
                totals[row] += profiles[row, i]
    return profiles, totals, counts


@kernel
def _find_copies(profiles: Profiles, order: Integers) -> Integers:
    groups, firsts = np.empty_like(order), np.empty_like(order)
    for place, row in enumerate(order):
        groups[row] = firsts[row] = row
        for before in range(place - 1, max(place - _COPY_WINDOW, -1), -1):
            if _are_equal(profiles, row, order[before]):
                groups[row] = groups[order[before]]
                firsts[groups[row]] = min(firsts[groups[row]], row)
                break
    for row in range(len(order)):
        groups[row] = firsts[groups[row]]
    return groups


@inline
def _are_equal(profiles: Profiles, a: int, b: int) -> bool:
    n_compared = 0
    for i in range(profiles.shape[1]):
        p, q = profiles[a, i], profiles[b, i]
        if abs(p - q) > _ROUNDING or math.isnan(p) != math.isnan(q):
            return False
        n_compared += not math.isnan(p)
    return n_compared > 0


@kernel
def _distances(
    profiles: Profiles, rows: Integers, centre: Profiles, weights: Floats, missing: float
) -> Floats:
    """The RMS difference in Å from ``centre``. ``missing`` is the square for an absent distance."""
    distances = np.zeros(len(rows))
    for place in range(len(rows)):
        profile, total = profiles[rows[place]], 0.0
        for i in range(len(centre)):
            square = (profile[i] - centre[i]) ** 2
            total += missing if math.isnan(square) else weights[i] * min(square, _SATURATION)
        distances[place] = math.sqrt(total / len(centre))
    return distances
