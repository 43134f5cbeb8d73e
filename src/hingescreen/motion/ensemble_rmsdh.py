"""RMSDh(k) of many conformations at once: the k cuts that serve all of them best.

A segment's cost is the sum, over conformations, of its cost against one reference, each on the
residues that both have. Shibuya's programme then finds the best common cuts exactly, in time
linear in the number of conformations.
"""

from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats
from hingescreen.geometry.rmsdh.segments import IMPOSSIBLE, costs_from, prefix_moments
from hingescreen.geometry.simd.lanes import WIDTH, lesser, load, mul_add, store, where
from hingescreen.jit.compiler import kernel
from hingescreen.motion.conformations import Conformations, observed

_BAND_CELLS = 2_000_000
"""Segments are costed for a band of starts at a time, so memory does not grow as n squared."""


class CommonFit(NamedTuple):
    values: Floats
    """``values[r]`` is the RMSDh(r) in Å of all conformations against the reference."""
    cuts: list[tuple[int, ...]]
    """``cuts[r]`` are the r hinges, each as the first column after it."""


def common_rmsdh(
    conformations: Conformations, reference: Coordinates, k: int, weights: Floats
) -> CommonFit:
    """Fit all conformations to ``reference`` with the same 0 to ``k`` hinges, or n - 1 at most.

    Each conformation's squared deviations count by its weight. ``reference`` may have holes too.
    """
    n = len(reference)
    best = np.full((min(k, n - 1) + 1, n + WIDTH + 1), IMPOSSIBLE)
    last = np.zeros(best.shape)
    band = max(_BAND_CELLS // n, 1)
    for first in range(0, n, band):
        costs = np.zeros((min(band, n - first), best.shape[1]))
        _add_costs(costs, first, conformations, reference, weights)
        _offer_starts(costs, first, best, last)
    cuts = []
    for count in range(len(best)):
        ends = [n]
        for r in range(count, 0, -1):
            ends.append(int(last[r, ends[-1]]))
        cuts.append(tuple(ends[:0:-1]))
    residues = weights @ (observed(conformations) & observed(reference)).sum(axis=1)
    return CommonFit(np.sqrt(best[:, n] / (residues or 1.0)), cuts)


@kernel
def _add_costs(
    costs: Floats, first: int, conformations: Conformations, reference: Coordinates, weights: Floats
) -> None:
    """Add each conformation's cost of columns ``first + i`` to ``j - 1`` to ``costs[i, j]``."""
    n = len(reference)
    a, b, before = np.empty((n, 3)), np.empty((n, 3)), np.empty(n + 1, np.int64)
    for row in range(len(conformations)):
        shared = 0
        for column in range(n):
            before[column] = shared
            for axis in range(3):
                a[shared, axis] = reference[column, axis]
                b[shared, axis] = conformations[row, column, axis]
            shared += not np.isnan(a[shared, 0] + b[shared, 0])
        before[n] = shared
        if shared < 2 or weights[row] == 0:
            continue
        # A hole repeats the sums before it, so it adds nothing to any segment.
        packed = prefix_moments(a[:shared], b[:shared])
        prefix = np.empty((len(packed), n + WIDTH + 1))
        for moment in range(len(packed)):
            for column in range(prefix.shape[1]):
                prefix[moment, column] = packed[moment, before[min(column, n)]]
        for i in range(len(costs)):
            for end in range(first + i + 1, n + 1, WIDTH):
                cost = costs_from(prefix, first + i, end)
                cost = where(cost < IMPOSSIBLE, cost, 0.0)  # Nothing observed costs nothing.
                store(costs, i, end, mul_add(weights[row], cost, load(costs, i, end)))


@kernel
def _offer_starts(costs: Floats, first: int, best: Floats, last: Floats) -> None:
    """``best[r, j]`` is the least cost of j columns with r cuts, and ``last`` the last of those."""
    n = best.shape[1] - WIDTH - 1
    for start in range(first, first + len(costs)):
        for end in range(start + 1, n + 1, WIDTH):
            cost = load(costs, start - first, end)
            if start == 0:
                store(best, 0, end, cost)
            for r in range(1, min(len(best), start + 1)):
                total, so_far = cost + best[r - 1, start], load(best, r, end)
                store(last, r, end, where(total < so_far, start, load(last, r, end)))
                store(best, r, end, lesser(total, so_far))
